package pass

import (
	"context"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
)

// A Batch is several requests in one pass.
type Batch struct{ Requests []task.Request }

// Results holds the result of each request of a Batch.
type Results struct{ Partials []task.Partial }

// Apply implements task.Request.
func (batch *Batch) Apply(ctx context.Context, number int, shard task.Shard) (task.Partial, error) {
	return tryView(shard, func(b *block.Block) (task.Partial, error) {
		results := &Results{}
		for _, request := range batch.Requests {
			if ctx.Err() != nil {
				return nil, context.Cause(ctx)
			}
			partial, err := request.Apply(ctx, number, task.AtHand{Block: b})
			if err != nil {
				return nil, err
			}
			results.Partials = append(results.Partials, partial)
		}
		return results, nil
	})
}

// Merge implements task.Partial.
func (r *Results) Merge(next task.Partial) {
	for k, partial := range next.(*Results).Partials {
		r.Partials[k].Merge(partial)
	}
}
