package pass

import (
	"context"
	"errors"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
)

// Combinations show the data with further columns, each a linear combination of its own.
// Those are made in each pass, with compensated sums.
type Combinations struct {
	// Features is the number of the data's own, and so that of the first new column.
	Features int
	Centers  block.Vector
	// Columns holds, for each new column, the model whose scores it is.
	Columns []Point
}

// On returns an executor that runs requests on the data and the combinations.
func (c Combinations) On(data task.Executor) task.Executor {
	if len(c.Columns) == 0 {
		return data
	}
	return wrapper{data, func(r task.Request) task.Request { return &Combined{c, r} }}
}

// Extend returns the block with the new columns, whose values are stored in the given space.
func (c *Combinations) Extend(b *block.Block, space []float64) *block.Block {
	out := &block.Block{Rows: b.Rows, Label: b.Label, Weight: b.Weight, Offset: b.Offset, Parts: b.Parts}
	if b.Rows == 0 || len(c.Columns) == 0 {
		return out
	}
	part := block.Part{F64: space[:len(c.Columns)*b.Rows]}
	clear(part.F64)
	for k, x := range c.Columns {
		part.Features = append(part.Features, int32(c.Features+k))
		b.Combine(part.F64[k*b.Rows:], x.Intercept, x.Vector, c.Centers)
	}
	out.Parts = append(slices.Clip(b.Parts), part)
	return out
}

// reshape checks the combinations against the data's shape, and returns that with the new columns.
func (c *Combinations) reshape(shape task.Shape) (task.Shape, error) {
	if c.Features != shape.Features {
		return shape, errors.New("its combinations are not of the data's features")
	}
	shape.Features += len(c.Columns)
	return shape, nil
}

// Combined is a request on data with combinations.
type Combined struct {
	Combinations Combinations
	Request      task.Request
}

// Apply implements task.Request.
func (r *Combined) Apply(ctx context.Context, number int, shard task.Shard) (task.Partial, error) {
	return tryView(shard, func(b *block.Block) (task.Partial, error) {
		var arena scratch.Arena
		defer arena.Release()
		extended := r.Combinations.Extend(b, arena.Floats(len(r.Combinations.Columns)*b.Rows))
		return r.Request.Apply(ctx, number, task.AtHand{Block: extended})
	})
}

// Demand implements task.Checked.
func (r *Combined) Demand(shape task.Shape) (task.Demand, error) { return nested(r, shape, 0) }

// Verify implements task.Checked.
func (r *Combined) Verify(partial task.Partial) error { return verifyPart(r.Request, partial) }
