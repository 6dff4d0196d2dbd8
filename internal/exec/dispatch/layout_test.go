package dispatch

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/fewpass/fewpass/pkg/proto"
)

func TestLayoutThroughALossAndAReturn(t *testing.T) {
	l := layout{shards: 10}
	for _, step := range []struct {
		workers []proto.ID
		want    string
	}{
		{[]proto.ID{1, 2, 3}, "map[1:[0 1 2 3] 2:[4 5 6] 3:[7 8 9]]"},
		{nil, "map[1:[0 1 2 3] 2:[4 5 6] 3:[7 8 9]]"},
		{[]proto.ID{1, 3}, "map[1:[0 1 2 3 4] 3:[7 8 9 5 6]]"},
		{[]proto.ID{1, 3, 2}, "map[1:[0 1 2 3] 2:[4 5 6] 3:[7 8 9]]"},
	} {
		l.balance(step.workers)
		if fmt.Sprint(l.held) != step.want {
			t.Fatalf("on %v: got %v, want %s", step.workers, l.held, step.want)
		}
	}
}

func TestLayoutIsEvenCompleteAndStable(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for shards := 1; shards < 40; shards++ {
		l := layout{shards: shards}
		for range 20 {
			var workers []proto.ID
			for _, id := range random.Perm(8)[:1+random.IntN(8)] {
				workers = append(workers, proto.ID(id))
			}
			l.balance(workers)
			var all []int
			for _, id := range workers {
				if extra := len(l.held[id]) - shards/len(workers); extra < 0 || extra > 1 {
					t.Fatalf("uneven: %v", l.held)
				}
				all = append(all, l.held[id]...)
			}
			slices.Sort(all)
			if len(all) != shards || len(slices.Compact(all)) != shards {
				t.Fatalf("not each of %d shards once: %v", shards, l.held)
			}
			before := fmt.Sprint(l.held)
			l.balance(workers)
			if fmt.Sprint(l.held) != before {
				t.Fatalf("moved from %s to %v for no reason", before, l.held)
			}
		}
	}
}

func TestCovered(t *testing.T) {
	for _, c := range []struct {
		first, level int
		work         []int
		want         int
	}{
		{4, 1, []int{4, 5, 9}, 2},
		{8, 3, []int{8, 9, 10}, 3}, // cut off at the last shard
		{4, 2, []int{4, 5, 6, 9}, 0},
		{4, 2, []int{4, 5}, 0},
		{5, 1, []int{5, 6}, 0},
		{5, 0, []int{4, 5}, 0},
		{0, -1, []int{0}, 0},
		{0, 64, []int{0}, 0},
		{0, 0, nil, 0},
	} {
		if got := covered(proto.Subtree{First: c.first, Level: c.level}, c.work, 11); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}
