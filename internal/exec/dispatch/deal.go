package dispatch

import (
	"math/bits"
	"slices"

	"github.com/fewpass/fewpass/pkg/proto"
)

// A deal is one way to give each worker its share of a layout's shards.
type deal struct {
	held     map[proto.ID][]int
	moved    int // shards that are new to their worker
	subtrees int // results in a pass
}

// shares divides the shards as evenly as whole grains allow, the largest share first.
// The last of the larger shares has the grain that is cut short.
func shares(shards, workers, grain int) []int {
	grains := (shards + grain - 1) / grain
	shares := make([]int, workers)
	for k := range shares {
		shares[k] = (grains + workers - 1 - k) / workers * grain
	}
	shares[(grains-1)%workers] -= grains*grain - shards
	return shares
}

// deal leaves each worker what it holds, up to its share, and fills the shares with
// whole subtrees. The largest are dealt first, before smaller ones can break them up.
func (l *layout) deal(workers []proto.ID, shares []int) deal {
	d := deal{held: make(map[proto.ID][]int, len(workers)), moved: l.shards}
	taken := make([]bool, l.shards)
	for k, id := range workers {
		d.held[id] = slices.Clone(l.held[id][:min(shares[k], len(l.held[id]))])
		d.moved -= len(d.held[id])
		for _, shard := range d.held[id] {
			taken[shard] = true
		}
	}
	for size := 1 << bits.Len(uint(l.shards)); size > 0; size /= 2 {
		k := 0
		for first := 0; first+size <= l.shards; first += size {
			for k < len(workers) && shares[k]-len(d.held[workers[k]]) < size {
				k++
			}
			if k == len(workers) || slices.Contains(taken[first:first+size], true) {
				continue
			}
			for shard := first; shard < first+size; shard++ {
				d.held[workers[k]], taken[shard] = append(d.held[workers[k]], shard), true
			}
		}
	}
	for _, held := range d.held {
		d.subtrees += subtrees(slices.Sorted(slices.Values(held)), l.shards)
	}
	return d
}

// subtrees counts the largest whole subtrees that some ascending shards make.
func subtrees(work []int, shards int) (count int) {
	for ; len(work) > 0; count++ {
		size := 0
		for level := bits.Len(uint(shards - 1)); size == 0; level-- {
			size = covered(proto.Subtree{First: work[0], Level: level}, work, shards)
		}
		work = work[size:]
	}
	return count
}
