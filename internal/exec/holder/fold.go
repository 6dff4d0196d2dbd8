package holder

import (
	"context"
	"time"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/exec/memory/spill"
	"github.com/fewpass/fewpass/internal/sys/observe"
)

// Fold applies a request to the ascending shards of the current dataset, and
// returns the largest whole subtrees of the results. It fails as task.Tree.Fold does.
func (h *Holder) Fold(ctx context.Context, numbers []int, request task.Request) ([]task.Subtree, error) {
	tree := task.NewTree(h.dataset.Shards())
	if joint, ok := request.(task.Joint); ok {
		var err error
		if numbers, err = h.foldJointly(ctx, tree, numbers, joint); err != nil {
			return nil, err
		}
	}
	meter := task.MeterOf(ctx)
	meter.Begin(len(numbers))
	err := tree.Fold(ctx, numbers, func(number int) (task.Partial, error) {
		defer meter.Add(1)
		return h.Apply(ctx, number, request)
	})
	return tree.Subtrees(), err
}

// foldJointly works the blocks that are in memory, if that pays, and returns the
// shards that are left. The others take turns, as the budget allows.
func (h *Holder) foldJointly(ctx context.Context, tree *task.Tree, numbers []int, request task.Joint) (left []int, err error) {
	var joined []int
	var shards []task.BlockShard
	for _, number := range numbers {
		held := h.get(number)
		_, spilled := held.shard.(*spill.Shard)
		if shard, ok := held.shard.(task.BlockShard); ok && !spilled && held.epoch == h.epoch {
			joined, shards = append(joined, number), append(shards, shard)
		} else {
			left = append(left, number)
		}
	}
	start := time.Now()
	err = viewAll(shards, nil, func(blocks []*block.Block) error {
		if !task.Joins(request, blocks) {
			joined, left = nil, numbers
		}
		return tree.FoldJointly(ctx, joined, blocks, request)
	})
	elapsed := time.Since(start).Seconds()
	for _, number := range joined {
		observe.ShardSeconds.Observe(elapsed / float64(len(joined)))
		if err == nil {
			err = h.reclaim(number, h.get(number))
		}
	}
	return left, err
}

// viewAll nests the views, since a block is valid only inside its own.
func viewAll(shards []task.BlockShard, blocks []*block.Block, use func([]*block.Block) error) error {
	if len(shards) == 0 {
		return use(blocks)
	}
	return shards[0].View(func(b *block.Block) error { return viewAll(shards[1:], append(blocks, b), use) })
}
