package newton

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/kernel"
)

// leastPivot is the smallest squared pivot, relative to its diagonal entry.
const leastPivot = 1e-13

// A cholesky is the lower factor L of a matrix LLᵀ that gains and loses rows.
// gonum's can grow but not shrink, and the active set does both all the time.
type cholesky struct {
	rows [][]float64 // row i has i + 1 entries
}

// complete turns the rows from first on, which hold the matrix's own entries,
// into rows of the factor. It takes a few at a time, so that each earlier row
// is read from memory once for all of them.
func (c *cholesky) complete(first int) {
	const group = 16
	for lo := first; lo < len(c.rows); lo += group {
		hi := min(lo+group, len(c.rows))
		for k, above := range c.rows[:hi] {
			if k >= lo {
				rest := above[k] - kernel.Dot(above[:k], above[:k])
				above[k] = math.Sqrt(max(rest, leastPivot*above[k]))
			}
			for _, row := range c.rows[max(lo, k+1):hi] {
				row[k] = (row[k] - kernel.Dot(above[:k], row[:k])) / above[k]
			}
		}
	}
}

// remove deletes row and column k of the matrix. Each later row of the factor
// then has one entry too many, which plane rotations fold into the others.
func (c *cholesky) remove(k int) {
	c.rows = slices.Delete(c.rows, k, k+1)
	cos, sin := make([]float64, 0, len(c.rows)-k), make([]float64, 0, len(c.rows)-k)
	for i := k; i < len(c.rows); i++ {
		tail := c.rows[i][k:]
		carry := tail[0]
		for m := range cos {
			next := tail[m+1]
			tail[m], carry = cos[m]*carry+sin[m]*next, cos[m]*next-sin[m]*carry
		}
		last := tail[len(cos)+1]
		length := math.Hypot(carry, last)
		tail[len(cos)] = length
		cos, sin = append(cos, carry/length), append(sin, last/length)
		c.rows[i] = c.rows[i][:i+1]
	}
}

// solve overwrites b with the solution of LLᵀx = b.
func (c *cholesky) solve(b []float64) {
	for i, row := range c.rows {
		b[i] = (b[i] - kernel.Dot(row[:i], b[:i])) / row[i]
	}
	for i, row := range slices.Backward(c.rows) {
		b[i] /= row[i]
		kernel.Axpy(-b[i], row[:i], b[:i])
	}
}
