package pass

import (
	"context"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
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
		out := c.blank()
		if len(c.Vectors) > 0 {
			c.fill(out, 0, c.resultWidth(), []*block.Correlator{c.correlator(number, b, &arena)})
		}
		return out
	})
}

// Joins implements task.Joint.
func (c *Correlate) Joins(rows int) bool { return len(c.Vectors) > 0 && wide(c.resultWidth(), rows) }

// ApplyJointly implements task.Joint.
func (c *Correlate) ApplyJointly(ctx context.Context, first int, blocks []*block.Block) (task.Partial, error) {
	var arena scratch.Arena
	defer arena.Release()
	out, shards := c.blank(), make([]*block.Correlator, len(blocks))
	for k, b := range blocks {
		shards[k] = c.correlator(first+k, b, &arena)
	}
	return out, eachShare(ctx, c.resultWidth(), func(from, to int) { c.fill(out, from, to, shards) })
}

// blank returns a result with arbitrary content, in buffers that may be recycled.
func (c *Correlate) blank() *Correlations {
	var kept scratch.Arena
	out := &Correlations{make([][]float64, len(c.Vectors))}
	for v := range out.Values {
		out.Values[v] = kept.Floats(c.resultWidth())
	}
	return out
}

func (c *Correlate) correlator(number int, b *block.Block, arena *scratch.Arena) *block.Correlator {
	byRow := make([][]float64, len(c.Vectors))
	from, to := c.Held.span(number)
	for v, vector := range c.Vectors {
		byRow[v] = arena.Zeros(b.Rows)
		for k, row := range c.Held.Rows[from:to] {
			byRow[v][row] = vector[from+k]
		}
	}
	return b.Correlator(byRow)
}

// fill computes the places from to to of the result, over a subtree of shards.
func (c *Correlate) fill(out *Correlations, from, to int, shards []*block.Correlator) {
	const (
		tileValues = 8 << 10 // in a partial, a few of which must fit the cache
		leastWidth = 256     // fewer columns are over before the prefetcher is up to speed
		skew       = 8       // keeps the vectors from sharing sets of the cache
	)
	var arena scratch.Arena
	defer arena.Release()
	width := min(max(tileValues/len(c.Vectors)&^(leastWidth-1), leastWidth), to-from)
	stride, stack := width+skew, make([][]float64, task.Depths(len(shards)))
	for depth := range stack {
		stack[depth] = arena.Floats(stride * len(c.Vectors))
	}
	var features []int32
	if c.Some {
		features = c.Only
	}
	var tile block.Tile
	for ; from < to; from += width {
		end := min(from+width, to)
		tile.Set(from, end, features, c.Centers)
		task.Walk(len(shards),
			func(shard, depth int) { shards[shard].Correlate(stack[depth], stride, &tile) },
			func(depth int) { add(stack[depth], stack[depth+1]) })
		for v, values := range out.Values {
			copy(values[from:end], stack[0][v*stride:])
		}
	}
}

// Merge implements task.Partial.
func (c *Correlations) Merge(next task.Partial) {
	for v, values := range next.(*Correlations).Values {
		add(c.Values[v], values)
		scratch.Recycle(values)
	}
}
