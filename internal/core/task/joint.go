package task

import (
	"context"
	"math/bits"

	"github.com/fewpass/fewpass/internal/core/block"
)

// A Joint request can work a whole subtree of blocks at once. On wide data a
// partial is about as large as its shard, so that writing and merging partials
// costs more than computing them. A joint request merges them a few features at a
// time, while those are in the cache.
//
// The result has the very bits that Apply and Merge give along the [Tree]. So a
// host may choose either way by its cores and its memory.
type Joint interface {
	Request
	// Joins reports whether that pays for blocks of so many rows in all.
	Joins(rows int) bool
	// ApplyJointly works on all cores. The blocks are those of the shards from first on.
	ApplyJointly(ctx context.Context, first int, blocks []*block.Block) (Partial, error)
}

// Joins reports whether a request should be applied to the blocks jointly.
func Joins(request Request, blocks []*block.Block) bool {
	rows := 0
	for _, b := range blocks {
		rows += b.Rows
	}
	joint, ok := request.(Joint)
	return ok && len(blocks) > 0 && joint.Joins(rows)
}

// Walk goes through the tree over so many shards, with a stack of partials that
// the caller keeps. Leaf must put a shard's partial at the given depth, and merge
// must merge the one at depth+1 into that at depth. The root is left at depth 0.
func Walk(shards int, leaf func(shard, depth int), merge func(depth int)) {
	walk(0, shards, 0, leaf, merge)
}

// Depths returns the height of the stack that [Walk] needs.
func Depths(shards int) int { return bits.Len(uint(shards)) }

func walk(first, count, depth int, leaf func(shard, depth int), merge func(depth int)) {
	if count == 1 {
		leaf(first, depth)
		return
	}
	left := 1 << (bits.Len(uint(count-1)) - 1)
	walk(first, left, depth, leaf, merge)
	walk(first+left, count-left, depth+1, leaf, merge)
	merge(depth)
}

// FoldJointly adds a joint request's results on some shards to the tree, in the
// largest whole subtrees that they make. The blocks run beside the ascending numbers.
func (t *Tree) FoldJointly(ctx context.Context, numbers []int, blocks []*block.Block, request Joint) error {
	for len(numbers) > 0 {
		s, count := Subtree{First: numbers[0]}, 1
		for 1<<s.Level < t.shards && s.First&(1<<s.Level) == 0 {
			twice := min(2<<s.Level, t.shards-s.First)
			if twice > len(numbers) || numbers[twice-1] != s.First+twice-1 {
				break
			}
			s.Level, count = s.Level+1, twice
		}
		_, err := Each(ctx, 1, func(int) (err error) {
			s.Partial, err = request.ApplyJointly(ctx, s.First, blocks[:count])
			return err
		})
		if err != nil {
			return failure(s.First, err)
		}
		t.Add(s)
		numbers, blocks = numbers[count:], blocks[count:]
	}
	return nil
}

// ApplyAll returns a request's result on a whole subtree: the blocks of the shards
// from first on.
func ApplyAll(ctx context.Context, request Request, first int, blocks []*block.Block) (Partial, error) {
	if Joins(request, blocks) {
		return request.(Joint).ApplyJointly(ctx, first, blocks)
	}
	return FoldAll(ctx, len(blocks), func(k int) (Partial, error) {
		return request.Apply(ctx, first+k, AtHand{blocks[k]})
	})
}

// AtHand makes a shard of a block that is in view.
type AtHand struct{ Block *block.Block }

// View implements BlockShard.
func (s AtHand) View(use func(*block.Block) error) error { return use(s.Block) }

// Close implements Shard.
func (AtHand) Close() error { return nil }
