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
		if share[id] = l.shards / len(workers); rank < l.shards%len(workers) {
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
