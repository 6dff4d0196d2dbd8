package dispatch

import (
	"slices"
	"testing"

	"github.com/fewpass/fewpass/pkg/proto"
)

func TestRoster(t *testing.T) {
	var got []string
	r := newRoster(func(line string) { got = append(got, line) })
	hear := func(kind proto.Kind, name string) {
		r.Handle(proto.Message{From: proto.ID(name[0]), Kind: kind, Data: proto.Status{Name: name}.Encode()})
	}
	hear(proto.Here, "a")
	hear(proto.Here, "b")
	hear(proto.Here, "a")
	for range 3 {
		r.tick(2)
		hear(proto.Chunk, "b") // Any message is a sign of life.
	}
	hear(proto.Here, "a")
	hear(proto.Bye, "b")
	hear(proto.Here, "b") // overtaken by the Bye
	want := []string{
		"worker a joined (1 connected)",
		"worker b joined (2 connected)",
		"worker a lost: no heartbeat (1 connected)",
		"worker a joined (2 connected)",
		"worker b left (1 connected)",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q\nwant %q", got, want)
	}
}
