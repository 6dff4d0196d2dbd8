package main

import (
	"strings"
	"testing"
)

func TestAWorkerSendsOneWorkingSet(t *testing.T) {
	t.Parallel()
	o, ours := options{cache: t.TempDir()}, product{commands: commands(t)}
	load := workload{data: corpusFile{Rows: 40_000, Features: 100_000, Words: 16, Seed: 1}, loss: "logistic", workers: 4}
	data, err := load.data.prepare(t.Context(), o, false)
	if err != nil {
		t.Fatal(err)
	}
	link, err := newMeter(0)
	if err != nil {
		t.Fatal(err)
	}
	tolls, err := ours.tolls(t.Context(), load, data, load.workers, link)
	link.close()
	// A worker has about half of the features. The margins leave room for the heartbeats
	// of a busy machine, but not for a second result, nor for the zeros.
	if some, all := tolls[0], tolls[1]; err != nil || some.in < some.worth/2 || some.in > 1.25*some.worth || all.in > 0.75*all.worth {
		t.Errorf("got %+v, %v", tolls, err)
	}
	if f, err := throttled(20*megabyte)(t.Context(), o, ours, load, data); err != nil || f.met != "yes" || !strings.Contains(f.measured, " 0 workers lost") {
		t.Errorf("got %+v, %v", f, err)
	}
}
