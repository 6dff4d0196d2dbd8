package dispatch

import (
	"cmp"
	"slices"

	"github.com/fewpass/fewpass/pkg/proto"
)

// A layout assigns each shard to one worker. Moving a shard means reading it
// again, so shards stay where they are for as long as the shares are even.
type layout struct {
	shards int
	// held lists each worker's shards in the order that it got them. A worker
	// gives up its newest first, so one that returns gets back what it still has.
	held map[proto.ID][]int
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
	for _, id := range ranked {
		for _, shard := range offers[id] {
			if !taken[shard] && len(l.held[id])*len(workers) < l.shards {
				l.held[id], taken[shard] = append(l.held[id], shard), true
			}
		}
	}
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

// balance spreads the shards over the workers, until their shares differ by at
// most one. Free shards are dealt in consecutive runs, which fold into few
// subtrees. With no workers it changes nothing.
func (l *layout) balance(workers []proto.ID) {
	if len(workers) == 0 {
		return
	}
	// The larger shares go to those that hold most, which moves the fewest shards.
	ranked := slices.Clone(workers)
	slices.SortStableFunc(ranked, func(a, b proto.ID) int { return cmp.Compare(len(l.held[b]), len(l.held[a])) })
	share := make(map[proto.ID]int, len(workers))
	held := make(map[proto.ID][]int, len(workers))
	taken := make([]bool, l.shards)
	for rank, id := range ranked {
		share[id] = l.shards / len(workers)
		if rank < l.shards%len(workers) {
			share[id]++
		}
		held[id] = l.held[id][:min(share[id], len(l.held[id]))]
		for _, shard := range held[id] {
			taken[shard] = true
		}
	}
	shard := 0
	for _, id := range workers {
		for ; len(held[id]) < share[id]; shard++ {
			if !taken[shard] {
				held[id] = append(held[id], shard)
			}
		}
	}
	l.held = held
}
