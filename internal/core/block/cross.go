package block

import (
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// A Square is the pairs j < k with j among the Side features from Low on, and k among those
// from High on. Low and High are multiples of Side, which is one of kernel.CrossMultiple.
type Square struct{ Low, High, Side int32 }

// Cross adds Σ_i weight[i]·x_ij·x_ik to out[(k − High)·Side + j − Low] for the square's pairs.
// What it adds for j ≥ k has no meaning.
func (b *Block) Cross(out []float64, s Square, weight []float64) {
	// A product of two entries costs about as much as thirty in the dense kernel.
	const denseFrom = 1.0 / 30
	low, lowEntries := b.run(s.Low, s.Side)
	high, highEntries := b.run(s.High, s.Side)
	var arena scratch.Arena
	defer arena.Release()
	switch rows := float64(b.Rows); {
	case lowEntries == 0 || highEntries == 0:
	case lowEntries*highEntries < denseFrom*rows*rows*float64(len(low)*len(high)):
		b.crossSparse(out, int(s.Side), low, high, weight, &arena)
	default:
		b.crossDense(out, s, low, high, weight, &arena)
	}
}

// run returns the columns of count features from the first on, up to the last that is
// stored, and the number of their entries.
func (b *Block) run(first, count int32) (columns []stored, entries float64) {
	columns = make([]stored, count)
	end := 0
	for i := range b.Parts {
		p := &b.Parts[i]
		k, _ := slices.BinarySearch(p.Features, first)
		for ; k < len(p.Features) && p.Features[k]-first < count; k++ {
			c := p.column(k, b.Rows)
			columns[p.Features[k]-first], entries, end = c, entries+float64(c.to-c.from), max(end, int(p.Features[k]-first)+1)
		}
	}
	return columns[:end], entries
}

func (b *Block) crossDense(out []float64, s Square, low, high []stored, weight []float64, arena *scratch.Arena) {
	const batchRows, strip = 384, 4 * kernel.CrossMultiple
	low, high, side := low[:padded(len(low))], high[:padded(len(high))], int(s.Side)
	batches := (b.Rows + batchRows - 1) / batchRows
	// An odd number of cache lines keeps the columns from sharing sets of the cache.
	stride := ((b.Rows+batches-1)/batches+7)&^7 | 8
	left, right := arena.Floats(len(high)*stride), arena.Floats(len(low)*stride)
	for lo := 0; lo < b.Rows; lo += stride {
		rows := min(stride, b.Rows-lo)
		for k, c := range high {
			c.spread(left[k*stride:][:rows], lo, 1, weight[lo:])
		}
		for j, c := range low {
			c.spread(right[j*stride:][:rows], lo, 1, nil)
		}
		for j := 0; j < len(low); j += strip {
			k := 0
			if s.Low == s.High {
				k = j
			}
			kernel.Cross(out[k*side+j:], side, left[k*stride:], right[j*stride:], stride, rows, len(high)-k, min(strip, len(low)-j))
		}
	}
}

// crossSparse lays the low columns out by row, and runs down each of the high ones.
func (b *Block) crossSparse(out []float64, side int, low, high []stored, weight []float64, arena *scratch.Arena) {
	next := make([]int, b.Rows+2)
	for _, c := range low {
		c.each(func(row int, _ float64) { next[row+2]++ })
	}
	for i := 2; i < len(next); i++ {
		next[i] += next[i-1]
	}
	columns, values := arena.Indices(next[b.Rows+1]), arena.Floats(next[b.Rows+1])
	for j, c := range low {
		c.each(func(row int, v float64) {
			columns[next[row+1]], values[next[row+1]] = int32(j), v
			next[row+1]++
		})
	}
	for k, c := range high {
		line := out[k*side:][:side]
		c.each(func(row int, v float64) {
			if from, to := next[row], next[row+1]; from < to {
				kernel.SparseAxpy(weight[row]*v, columns[from:to], values[from:to], line)
			}
		})
	}
}

// each visits the column's nonzeros.
func (c stored) each(visit func(row int, v float64)) {
	for e := c.from; e < c.to; e++ {
		if v := c.value(e); v != 0 && c.dense() {
			visit(int(e-c.from), v)
		} else if v != 0 {
			visit(int(c.Index[e]), v)
		}
	}
}
