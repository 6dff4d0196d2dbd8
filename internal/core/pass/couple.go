package pass

import (
	"context"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/pkg/objective"
)

// Couple asks for Hessian-vector products: those of the Hessian at Point, over all features,
// with each of the Changes. Its result is a Correlations.
type Couple struct {
	Frame
	Point     Point
	Smoothing float64
	Changes   []Point
}

// Apply implements task.Request.
func (c *Couple) Apply(_ context.Context, _ int, shard task.Shard) (task.Partial, error) {
	return c.view(shard, func(b *block.Block, loss objective.Loss) task.Partial {
		var arena scratch.Arena
		defer arena.Release()
		at, curvature, row := c.scorer(b, c.Point, &arena), arena.Zeros(b.Rows), Smoothed(loss, c.Smoothing)
		at.score(0, b.Rows)
		for i, z := range at.z {
			if w := b.RowWeight(i); w > 0 {
				_, _, h := row(b.Label[i], z)
				curvature[i] = w * h
			}
		}
		out, byRow := make([][]float64, len(c.Changes)), make([][]float64, len(c.Changes))
		for k, change := range c.Changes {
			out[k], byRow[k] = scratch.Take(c.Features), arena.Floats(b.Rows)
			c.change(b, change, byRow[k])
			for i, h := range curvature {
				byRow[k][i] *= h
			}
		}
		columns := b.All(c.Features, c.Centers)
		eachChunk(b, func(lo, hi int) { columns.MulTransMany(out, lo, hi, byRow) })
		return &Correlations{Values: out}
	})
}

// Demand implements task.Checked.
func (c *Couple) Demand(shape task.Shape) (task.Demand, error) {
	demand, err := c.demand(shape, 1+len(c.Changes))
	demand.Fixed += float64(len(c.Changes)) * float64(c.Features)
	return demand, err
}

// Verify implements task.Checked.
func (c *Couple) Verify(partial task.Partial) error {
	return verifyAs(partial, func(r *Correlations) bool {
		return len(r.Values) == len(c.Changes) && allOfLength(r.Values, c.Features)
	})
}
