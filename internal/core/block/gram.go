package block

import (
	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

const (
	// gramBatch is the number of rows copied side by side for the dense kernel.
	gramBatch = 256
	// gramStride keeps the columns of a batch from sharing sets of the cache.
	gramStride = gramBatch + 8
	// heavyShare is the share of nonzeros from which a sparse column is cheaper
	// in the dense kernel than in products of single entries.
	heavyShare = 0.2
)

// Triangle returns the length of a packed lower triangle of order n, which is
// also the position at which its row n would begin.
func Triangle(n int) int { return n * (n + 1) >> 1 }

// Gram returns Aᵀ·diag(weight)·A as a packed lower triangle, where A is a column
// of ones followed by the selection. Rows of weight zero cost next to nothing.
// The caller may pass the result to scratch.Recycle.
func (s *Selection) Gram(weight []float64) []float64 {
	var arena scratch.Arena
	defer arena.Release()
	g := newGram(s, weigh(weight[:s.rows], &arena), &arena)
	g.allocate(&arena)
	heavy := len(g.row)
	out, dense, mixed := scratch.Take(Triangle(1+s.slots)), arena.Zeros(Triangle(heavy)), arena.Zeros(len(g.light)*heavy)
	for lo := 0; lo < len(g.rows); lo += gramBatch {
		hi := min(lo+gramBatch, len(g.rows))
		g.packBatch(lo, hi)
		kernel.Gram(dense, g.batch, gramStride, hi-lo, heavy)
		g.addLight(out, mixed, lo, hi)
	}
	for j, a := range g.targets {
		var line []float64
		if j < heavy {
			line = dense[Triangle(j):Triangle(j+1)]
		} else {
			line = mixed[(j-heavy)*heavy:][:heavy]
		}
		for k, sum := range line {
			b := g.targets[k]
			out[Triangle(int(max(a, b)))+int(min(a, b))] = sum
		}
	}
	return out
}

// addLight adds the products of rows[lo:hi] that involve a light column. Those of two go to their
// place in the result, and the others to mixed, which is by light and then by heavy column.
func (g *gram) addLight(out, mixed []float64, lo, hi int) {
	targets := g.targets[len(g.row):]
	var places []int32
	for i := lo; i < hi && len(g.light) > 0; i++ {
		columns, values := g.lightRow(i)
		if len(columns) == 0 {
			continue
		}
		heavy := g.heavyRow(i - lo)
		places = places[:0]
		for e, column := range columns {
			places = append(places, targets[column])
			line, v := out[Triangle(int(places[e])):], values[e]
			addScaled(mixed[int(column)*len(heavy):], v, heavy)
			values := values[:len(places)]
			for k, place := range places {
				line[place] += v * values[k]
			}
		}
	}
}

// addScaled adds v·x to the start of a line.
func addScaled(line []float64, v float64, x []float64) {
	if len(x) >= 8 {
		kernel.Axpy(v, x, line)
		return
	}
	for k, value := range x {
		line[k] += v * value
	}
}
