package pass

import (
	"context"

	"github.com/fewpass/fewpass/internal/block"
	"github.com/fewpass/fewpass/internal/scratch"
	"github.com/fewpass/fewpass/internal/task"
)

// Correlate asks for the products of the features with several vectors over the
// rows. It prices the solutions at many λ values in one pass, when the
// coordinator holds all rows and so knows each dual point.
type Correlate struct {
	Frame
	Held    RowSet
	Vectors [][]float64 // each beside Held.Rows, and zero on other rows
	// With Some, only the features in Only are read.
	Some bool
	Only []int32
}

// Correlations holds the products for each vector: by feature, or beside Only.
type Correlations struct{ Values [][]float64 }

// Apply implements task.Request.
func (c *Correlate) Apply(_ context.Context, number int, shard task.Shard) (task.Partial, error) {
	return view(shard, func(b *block.Block) task.Partial {
		var arena scratch.Arena
		defer arena.Release()
		var columns *block.Selection
		width := len(c.Only)
		if c.Some {
			columns = b.Select(c.Only, c.Centers)
		} else {
			columns, width = b.All(c.Features, c.Centers), c.Features
		}
		out, byRow := make([][]float64, len(c.Vectors)), make([][]float64, len(c.Vectors))
		from, to := c.Held.span(number)
		for v, vector := range c.Vectors {
			out[v], byRow[v] = scratch.Take(width), arena.Zeros(b.Rows)
			for k, row := range c.Held.Rows[from:to] {
				byRow[v][row] = vector[from+k]
			}
		}
		eachChunk(b, func(lo, hi int) { columns.MulTransMany(out, lo, hi, byRow) })
		return &Correlations{out}
	})
}

// Merge implements task.Partial.
func (c *Correlations) Merge(next task.Partial) {
	for v, values := range next.(*Correlations).Values {
		add(c.Values[v], values)
		scratch.Recycle(values)
	}
}
