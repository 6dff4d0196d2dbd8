// Package cholesky factors a symmetric matrix that gains and loses rows. gonum's
// factor can grow but not shrink, and active-set methods do both all the time.
package cholesky

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// LeastPivot is the smallest squared pivot, relative to its diagonal entry.
const LeastPivot = 1e-13

// A Factor is the lower factor L of a matrix LLᵀ.
type Factor struct {
	Rows [][]float64 // row i has i + 1 entries
}

// Complete turns the rows from first on, which hold the matrix's own entries,
// into rows of the factor. It takes a few at a time, so that each earlier row
// is read from memory once for all of them.
func (c *Factor) Complete(first int) {
	const group = 16
	for lo := first; lo < len(c.Rows); lo += group {
		hi := min(lo+group, len(c.Rows))
		for k := c.eliminate(lo, hi); k < hi; k++ {
			above := c.Rows[k]
			if k >= lo {
				rest := above[k] - kernel.Dot(above[:k], above[:k])
				above[k] = math.Sqrt(max(rest, LeastPivot*above[k]))
			}
			for _, row := range c.Rows[max(lo, k+1):hi] {
				row[k] = (row[k] - kernel.Dot(above[:k], row[:k])) / above[k]
			}
		}
	}
}

// eliminate finishes the first entries of the rows from lo to hi, and returns how many.
// It puts the rows side by side, so that one call multiplies them all.
func (c *Factor) eliminate(lo, hi int) int {
	if hi-lo < 4 {
		return 0
	}
	var arena scratch.Arena
	defer arena.Release()
	stride := (lo+7)&^7 | 8 // an odd number of cache lines
	panel, sums, start := arena.Floats((hi-lo)*stride), arena.Floats(hi-lo), make([]int, hi-lo)
	for r, row := range c.Rows[lo:hi] {
		start[r] = r * stride
		copy(panel[start[r]:], row[:lo])
	}
	for k, above := range c.Rows[:lo] {
		kernel.MulTrans(sums, panel, start, nil, above[:k])
		for r, at := range start {
			panel[at+k] = (panel[at+k] - sums[r]) / above[k]
		}
	}
	for r, row := range c.Rows[lo:hi] {
		copy(row[:lo], panel[start[r]:])
	}
	return lo
}

// Remove deletes row and column k of the matrix. Each later row of the factor
// then has one entry too many, which plane rotations fold into the others.
func (c *Factor) Remove(k int) {
	c.Rows = slices.Delete(c.Rows, k, k+1)
	cos, sin := make([]float64, 0, len(c.Rows)-k), make([]float64, 0, len(c.Rows)-k)
	for i := k; i < len(c.Rows); i++ {
		tail := c.Rows[i][k:]
		carry := tail[0]
		for m := range cos {
			next := tail[m+1]
			tail[m], carry = cos[m]*carry+sin[m]*next, cos[m]*next-sin[m]*carry
		}
		last := tail[len(cos)+1]
		length := math.Hypot(carry, last)
		tail[len(cos)] = length
		cos, sin = append(cos, carry/length), append(sin, last/length)
		c.Rows[i] = c.Rows[i][:i+1]
	}
}

// Solve overwrites b with the solution of LLᵀx = b.
func (c *Factor) Solve(b []float64) {
	for i, row := range c.Rows {
		b[i] = (b[i] - kernel.Dot(row[:i], b[:i])) / row[i]
	}
	for i, row := range slices.Backward(c.Rows) {
		b[i] /= row[i]
		kernel.Axpy(-b[i], row[:i], b[:i])
	}
}
