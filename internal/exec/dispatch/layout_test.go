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
		{[]proto.ID{1, 2, 3}, "map[1:[0 1 2 3] 2:[4 5 6 7] 3:[8 9]]"},
		{nil, "map[1:[0 1 2 3] 2:[4 5 6 7] 3:[8 9]]"},
		{[]proto.ID{1, 3}, "map[1:[0 1 2 3 6] 3:[8 9 4 5 7]]"},
		{[]proto.ID{1, 3, 2}, "map[1:[0 1 2 3] 2:[6 7] 3:[8 9 4 5]]"}, // It still has both.
	} {
		l.balance(step.workers)
		if fmt.Sprint(l.held) != step.want {
			t.Fatalf("on %v: got %v, want %s", step.workers, l.held, step.want)
		}
	}
}

func TestLayoutIsEvenCompleteAndStable(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for shards := 1; shards < 200; shards++ {
		l := layout{shards: shards}
		for range 20 {
			var workers []proto.ID
			for _, id := range random.Perm(8)[:1+random.IntN(8)] {
				workers = append(workers, proto.ID(id))
			}
			l.balance(workers)
			var all []int
			for _, id := range workers {
				even := (shards + len(workers) - 1) / len(workers)
				if share := len(l.held[id]); 8*share > 9*even || share == 0 && shards >= len(workers) {
					t.Fatalf("uneven: %v", l.held)
				}
				all = append(all, l.held[id]...)
			}
			slices.Sort(all)
			if len(all) != shards || len(slices.Compact(all)) != shards {
				t.Fatalf("not each of %d shards once: %v", shards, l.held)
			}
			before := fmt.Sprint(l.held)
			l.balanced = nil
			l.balance(workers)
			if fmt.Sprint(l.held) != before {
				t.Fatalf("moved from %s to %v for no reason", before, l.held)
			}
		}
	}
}

func firstWorkers(count int) (workers []proto.ID) {
	for id := range proto.ID(count) {
		workers = append(workers, id)
	}
	return workers
}

func TestWorkersHoldFewSubtrees(t *testing.T) {
	for _, c := range []struct{ shards, workers, most int }{
		{16, 2, 1}, {16, 5, 1}, {16, 3, 2}, {64, 32, 1}, {250, 8, 2}, {6112, 100, 1}, {7750, 100, 2}, {56, 8, 3},
	} {
		l := layout{shards: c.shards}
		l.balance(firstWorkers(c.workers))
		for id := range l.held {
			if got := subtrees(l.of(id), c.shards); got > c.most {
				t.Errorf("%+v: worker %d has %d subtrees in %v", c, id, got, l.of(id))
			}
		}
	}
}

func TestALossMovesOnlyTheShardsThatWereLost(t *testing.T) {
	for shards := 1; shards < 300; shards++ {
		l, workers := layout{shards: shards}, firstWorkers(12)
		for ; len(workers) > 0; workers = workers[1:] {
			before := l.held
			l.balance(workers)
			for _, id := range workers {
				if held := l.held[id]; len(held) < len(before[id]) || !slices.Equal(held[:len(before[id])], before[id]) {
					t.Fatalf("%d shards: a worker went from %v to %v", shards, before[id], held)
				}
			}
		}
	}
}

func TestALaterJobFindsAnUnevenLayoutInPlace(t *testing.T) {
	first, later, workers := layout{shards: 90}, layout{shards: 90}, firstWorkers(3)
	first.balance(workers)
	kept := map[proto.ID][][3]int{}
	for id, held := range first.held {
		for _, shard := range held {
			kept[id] = append(kept[id], [3]int{90, shard, 1})
		}
	}
	later.seed(kept, workers)
	later.balance(workers)
	if len(first.held[0]) != 32 || fmt.Sprint(later.held) != fmt.Sprint(first.held) {
		t.Errorf("it went from %v to %v", first.held, later.held)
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
