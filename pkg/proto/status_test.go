package proto

import (
	"reflect"
	"slices"
	"strings"
	"testing"
)

func TestAStatusFitsTheSmallestPayload(t *testing.T) {
	small := Status{Name: "host/1", Cores: 8, Memory: 1 << 40, Jobs: 1, Shards: 2, Kept: 3, Draining: true, Runs: [][3]int{{9, 4, 3}}}
	if got, err := DecodeStatus(small.Encode()); err != nil || !reflect.DeepEqual(got, small) {
		t.Errorf("got %+v, %v", got, err)
	}
	large := small
	large.Name, large.Runs = strings.Repeat("<", 200), slices.Repeat(small.Runs, 1000)
	here := Message{Kind: Here, Data: large.Encode()}
	if got, err := DecodeStatus(here.Data); err != nil || len(here.Encode()) > 512 || !got.Draining || got.Kept != 3 {
		t.Errorf("got %+v in %d bytes, %v", got, len(here.Encode()), err)
	}
	for _, bad := range []string{"", "host/1", `{"cores":"many"}`, `{"name":"` + strings.Repeat("a", 500) + `"}`} {
		if _, err := DecodeStatus([]byte(bad)); err == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}
