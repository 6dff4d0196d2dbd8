package reduce

import (
	"context"
	"fmt"
	"runtime/debug"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/pkg/shard"
)

// Run reads each shard of a plan, applies a function to its rows, and merges the results as
// [Fold] does. It holds one shard for each core, so the data may be larger than memory.
// To make many passes over data that fits, keep what [shard.Plan.Read] returns, and call Fold.
func Run[T any](ctx context.Context, plan *shard.Plan, apply func(rows []shard.Row) (T, error), merge func(left, right T) T) (T, error) {
	return Fold(ctx, plan.Shards(), func(number int) (result T, err error) {
		rows, err := plan.Read(ctx, number)
		if err != nil {
			return result, err
		}
		return apply(rows)
	}, merge)
}

// Fold calls apply for each shard's number, from 0 to shards − 1, and merges the results along
// the fixed tree: 0 with 1, 2 with 3, those two with each other, and so on. A result without a
// partner moves up unchanged. If both functions are deterministic, so is every bit of the outcome.
//
// Both are called on all cores at once. The shards of left come just before those of right, so
// merge need not be commutative. It owns its arguments, and may change and return either.
//
// If shards fail, the error is that of the first of them. A panic in either function is
// returned as an error. Once the context ends, no more shards are begun.
func Fold[T any](ctx context.Context, shards int, apply func(number int) (T, error), merge func(left, right T) T) (T, error) {
	var zero T
	if shards < 1 {
		return zero, fault.Inputf("cannot reduce %d shards; give 1 or more", shards)
	}
	tree := task.NewTree(shards)
	_, err := task.Each(ctx, shards, func(number int) (err error) {
		// Left to task.Each, the caller's panic would be reported as a bug of fewpass.
		defer func() {
			if r := recover(); r != nil {
				err = fmt.Errorf("shard %d: panic: %v\n%s", number, r, debug.Stack())
			}
		}()
		value, err := apply(number)
		if err == nil {
			tree.Add(task.Subtree{First: number, Partial: &partial[T]{value, merge}})
		}
		return err
	})
	if err != nil {
		return zero, err
	}
	return tree.Subtrees()[0].Partial.(*partial[T]).value, nil
}

// A partial lets the tree merge values of any type.
type partial[T any] struct {
	value T
	merge func(left, right T) T
}

func (p *partial[T]) Merge(next task.Partial) { p.value = p.merge(p.value, next.(*partial[T]).value) }
