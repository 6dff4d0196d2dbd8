package problem

import (
	"context"
	"slices"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
)

// Restricted returns the problem on the held rows and features alone, whose
// passes run in this process. Its feature k is h.Features[k].
func (h *Held) Restricted() *Problem {
	sub := *h.problem
	sub.Rows, sub.Weight, sub.Columns = int64(h.Rows()), 0, make([]Column, len(h.Features))
	for _, w := range h.Weight {
		sub.Weight += w
	}
	entries := 0
	for k, j := range h.Features {
		sub.Columns[k] = h.problem.Columns[j]
		entries += len(h.Columns[k].Index)
	}
	sub.Removed = nil
	if sub.Norm != nil {
		sub.Norm = sub.Norm.Restrict(h.Features)
	}
	sub.Frame.Features, sub.Frame.Centers = len(sub.Columns), centers(sub.Columns)

	// Several blocks use several cores, but each adds a Hessian to be merged.
	// Their number must not depend on the machine, or the sums would.
	count := max(1, min(entries/100_000, h.Rows()/400, 8, max(2, entries/(50*len(h.Features)+1))))
	blocks := make(pass.Blocks, count)
	if _, err := task.Each(context.Background(), count, func(k int) error {
		blocks[k] = h.block(k*h.Rows()/count, (k+1)*h.Rows()/count)
		return nil
	}); err != nil {
		panic(err) // of a panic on another goroutine, where no caller could have recovered it
	}
	sub.Data, sub.Local, sub.Held = blocks, true, h
	return &sub
}

func (h *Held) block(lo, hi int) *block.Block {
	b := &block.Block{Rows: hi - lo, Label: h.Label[lo:hi], Weight: h.Weight[lo:hi]}
	if len(h.Offset) > 0 {
		b.Offset = h.Offset[lo:hi]
	}
	columns := slices.Clone(h.Columns)
	for k := range columns {
		c := &columns[k]
		from, _ := slices.BinarySearch(c.Index, int32(lo))
		to, _ := slices.BinarySearch(c.Index, int32(hi))
		c.Values = c.Values[from:to]
		if to-from == b.Rows {
			c.Sparse, c.Index = false, nil
			continue
		}
		c.Index = slices.Clone(c.Index[from:to])
		for e := range c.Index {
			c.Index[e] -= int32(lo)
		}
	}
	b.Parts = block.Pack(b.Rows, columns)
	return b
}

// Narrow returns x as a point of the restricted problem.
func (h *Held) Narrow(x pass.Point) pass.Point {
	return NewPoint(x.Intercept, Sequence(len(h.Features)), Coefficients(x, h.Features))
}

// Widen returns a point of the restricted problem as a point of the whole.
func (h *Held) Widen(x pass.Point) pass.Point {
	features := make([]int32, len(x.Features))
	for k, slot := range x.Features {
		features[k] = h.Features[slot]
	}
	return NewPoint(x.Intercept, features, x.Values)
}

// NarrowEstimate returns an estimate as one of the restricted problem.
func (h *Held) NarrowEstimate(e Estimate) Estimate {
	whole, correlation := e.Correlation(h.problem), make([]float64, len(h.Features))
	for k, j := range h.Features {
		correlation[k] = whole[j]
	}
	e.Point, e.correlation, e.dual = h.Narrow(e.Point), correlation, Dual{}
	return e
}

// Sampled returns the problem on a sample of rows that came with all features,
// or nil if the sample is empty. Its passes run in this process.
func (p *Problem) Sampled(sample *pass.Excerpt) *Problem {
	// Each block adds a Hessian and vectors over all features to be merged, so
	// very many or very wide ones are joined first.
	const mostBlocks, mostSums = 64, 1 << 20
	if pieces := len(sample.Pieces); pieces > mostBlocks || pieces > 0 && (p.Frame.Classes > 0 || pieces*len(p.Columns) > mostSums) {
		single := *p
		single.Columns = p.Features()
		held := single.Hold(Sequence(len(single.Columns)))
		held.AddRows(sample)
		sub := held.Restricted()
		sub.Frame, sub.Columns = p.Frame, p.Columns
		return sub
	}
	sub := *p
	sub.Rows, sub.Weight, sub.Removed = 0, 0, nil
	var blocks pass.Blocks
	for _, piece := range sample.Pieces {
		blocks = append(blocks, piece.Block)
		sub.Rows += int64(piece.Block.Rows)
		for i := range piece.Block.Rows {
			sub.Weight += piece.Block.RowWeight(i)
		}
	}
	sub.Data, sub.Local = blocks, true
	if sub.Rows == 0 {
		return nil
	}
	return &sub
}

// Block returns all the held rows, whose feature k is h.Features[k].
func (h *Held) Block() *block.Block { return h.block(0, h.Rows()) }
