package block

import (
	"slices"

	"github.com/fewpass/fewpass/internal/num/kernel"
)

// A Correlator multiplies a block's columns, less their centres, with some vectors
// over its rows. Unlike a [Selection], it goes by tiles of features and not by
// ranges of rows, so it prepares nothing as long as a row. Any number of
// goroutines may use it at once.
type Correlator struct {
	block   *Block
	vectors [][]float64
	totals  []float64
	bundle  *kernel.Bundle
	byRow   []float64 // the vectors side by side, if they are many and a part is sparse
}

// Correlator keeps the vectors, which must not change. There must be at least one.
func (b *Block) Correlator(vectors [][]float64) *Correlator {
	c := &Correlator{block: b, vectors: vectors, totals: make([]float64, len(vectors)), bundle: kernel.NewBundle(vectors)}
	for v, vector := range vectors {
		for _, value := range vector {
			c.totals[v] += value
		}
	}
	if len(vectors) >= manyVectors && slices.ContainsFunc(b.Parts, func(p Part) bool { return !p.dense() }) {
		c.byRow = sideBySide(make([]float64, b.Rows*len(vectors)), vectors, 0, b.Rows)
	}
	return c
}

// Correlate stores the product of vector v with the tile's k-th feature in
// out[v*stride+k], and zeros in the rest of out. The bits of a product do not
// depend on the tile that its feature is in.
func (c *Correlator) Correlate(out []float64, stride int, t *Tile) {
	clear(out)
	// Every column is first centred in the algebra. Dense ones then overwrite that.
	for v, total := range c.totals {
		for slot, center := range t.shift {
			out[v*stride+slot] -= total * center
		}
	}
	for i := range c.block.Parts {
		if p := &c.block.Parts[i]; len(p.F32) > 0 {
			correlatePart(c, p, p.F32, out, stride, t)
		} else {
			correlatePart(c, p, p.F64, out, stride, t)
		}
	}
}

func correlatePart[T kernel.Float](c *Correlator, p *Part, x []T, out []float64, stride int, t *Tile) {
	rows := c.block.Rows
	lo, hi := within(p.Features, t.from, t.to)
	switch {
	case lo == hi:
	case !p.dense():
		sums := zeros(&t.own, len(c.vectors))
		t.each(p.Features, func(column, slot int) {
			sparseProducts(c, p, x, column, sums, t)
			for v, sum := range sums {
				out[v*stride+slot] += sum
			}
		})
	case hi-lo == t.width() && hi-lo == int(t.to-t.from):
		if t.shift != nil {
			clear(out)
		}
		kernel.MulTransBundle(out, stride, x[lo*rows:], t.evenly(hi-lo, rows), t.shift, c.bundle)
	default:
		t.start, t.slots, t.values = t.start[:0], t.slots[:0], t.values[:0]
		t.each(p.Features, func(column, slot int) {
			t.start, t.slots = append(t.start, column*rows), append(t.slots, int32(slot))
			if t.shift != nil {
				t.values = append(t.values, t.shift[slot])
			}
		})
		n, shift := len(t.slots), t.values
		if t.shift == nil {
			shift = nil
		}
		own := zeros(&t.own, n*len(c.vectors))
		kernel.MulTransBundle(own, n, x, t.start, shift, c.bundle)
		for v := range c.vectors {
			for k, slot := range t.slots {
				out[v*stride+int(slot)] = own[v*n+k]
			}
		}
	}
}

// sparseProducts stores a sparse column's product with each vector in sums.
func sparseProducts[T kernel.Float](c *Correlator, p *Part, x []T, column int, sums []float64, t *Tile) {
	from, to := p.Start[column], p.Start[column+1]
	if c.byRow != nil {
		t.start, t.values = p.combine(sums, c.byRow, from, to, 0, t.start, t.values)
		return
	}
	index, values, r := p.Index[from:to], entries(x, from, to), c.vectors
	for ; len(r) >= 3; sums, r = sums[3:], r[3:] {
		*(*[3]float64)(sums) = kernel.SparseDot3(index, values, (*[3][]float64)(r))
	}
	for v, vector := range r {
		sums[v] = kernel.SparseDot(index, values, vector)
	}
}
