package dispatch

import (
	"cmp"
	"slices"

	"github.com/fewpass/fewpass/pkg/proto"
)

// A share may exceed the even one by one part in slack, if that saves moves or results.
const slack = 8

// A layout assigns each shard to one worker. Moving a shard means reading it
// again, so shards stay where they are for as long as the shares are nearly even.
type layout struct {
	shards int
	// held lists each worker's shards in the order that it got them. A worker
	// gives up its newest first, so one that returns gets back what it still has.
	held map[proto.ID][]int
	// balanced lists the workers of the latest balance.
	balanced []proto.ID
	// pinned overrides held, for shards that have failed on some worker.
	pinned map[int]proto.ID
	// loadedOn names the worker that last worked each shard of the current dataset.
	loadedOn map[int]proto.ID
}

// seed starts a layout from the shards that workers have kept from earlier jobs.
// Those that have kept fewest choose first, since they have no others to offer.
func (l *layout) seed(kept map[proto.ID][][3]int, workers []proto.ID) {
	offers := map[proto.ID][]int{}
	for _, id := range workers {
		for _, run := range kept[id] {
			if of, first, count := run[0], run[1], run[2]; of == l.shards && first >= 0 && count > 0 && count <= of-first {
				for shard := first; shard < first+count; shard++ {
					offers[id] = append(offers[id], shard)
				}
			}
		}
	}
	ranked := slices.Clone(workers)
	slices.SortStableFunc(ranked, func(a, b proto.ID) int { return cmp.Compare(len(offers[a]), len(offers[b])) })
	l.held = map[proto.ID][]int{}
	taken := make([]bool, l.shards)
	even, most := l.limits(len(workers))
	for _, limit := range []int{even, most} {
		for _, id := range ranked {
			for _, shard := range offers[id] {
				if !taken[shard] && len(l.held[id]) < limit {
					l.held[id], taken[shard] = append(l.held[id], shard), true
				}
			}
		}
	}
}

// limits returns the largest share of an even deal, and the largest that is allowed.
func (l *layout) limits(workers int) (even, most int) {
	even = (l.shards + workers - 1) / workers
	return even, even + even/slack
}

// of returns a worker's shards, ascending.
func (l *layout) of(worker proto.ID) []int {
	shards := slices.DeleteFunc(slices.Clone(l.held[worker]), func(shard int) bool {
		_, pinned := l.pinned[shard]
		return pinned
	})
	for shard, id := range l.pinned {
		if id == worker {
			shards = append(shards, shard)
		}
	}
	slices.Sort(shards)
	return shards
}

// balance spreads the shards over the workers. With none it changes nothing.
//
// A worker sends a result for each whole subtree that it holds: five for 61 shards, and one
// for 64. So shards may be dealt in grains of 2, 4, 8 and so on. The grain that moves the fewest
// shards is chosen, then that with the fewest subtrees, and then the finest.
func (l *layout) balance(workers []proto.ID) {
	if len(workers) == 0 || slices.Equal(workers, l.balanced) {
		return
	}
	// The larger shares go to those that hold most, which moves the fewest shards.
	ranked := slices.Clone(workers)
	slices.SortStableFunc(ranked, func(a, b proto.ID) int { return cmp.Compare(len(l.held[b]), len(l.held[a])) })
	_, most := l.limits(len(workers))
	best := l.deal(ranked, shares(l.shards, len(workers), 1))
	for grain := 2; grain*(len(workers)-1) < l.shards && grain <= l.shards; grain *= 2 {
		if shares := shares(l.shards, len(workers), grain); shares[0] <= most {
			if d := l.deal(ranked, shares); cmp.Or(cmp.Compare(d.moved, best.moved), cmp.Compare(d.subtrees, best.subtrees)) < 0 {
				best = d
			}
		}
	}
	l.held, l.balanced = best.held, slices.Clone(workers)
}
