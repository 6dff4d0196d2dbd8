package plan

import "math"

// The head is the block of the Hessian that the quasi-Newton method forms.

// Frequent reports whether a column with so many entries counts as dense.
func Frequent(entries, rows int64) bool { return float64(entries) >= sparseShare*float64(rows) }

// HeadSizes returns how many coefficients the head may have, and how many if the further ones are
// frequent. A diagonal stands in badly for those, so they are worth more.
func HeadSizes(d Data, budget int64) (rare, frequent int) {
	affordable := math.Sqrt(float64(budget) / headBytes)
	size := math.Sqrt(headShare * float64(d.Entries) * float64(max(1, d.Classes)))
	return int(min(max(size, leastHead), mostHead, affordable)), int(min(mostDenseHead, affordable))
}

// LaneSeconds estimates a pass of the quasi-Newton method for so many models.
func LaneSeconds(d Data, lanes int) float64 {
	outputs := float64(max(1, d.Classes))
	return outputs * (float64(d.Entries)*entrySeconds*(2+float64(lanes)/3) + float64(lanes)*rowSeconds*float64(d.Rows))
}

// HeadSeconds estimates what a head adds to a pass. Its columns have so many entries in all. A row
// costs the square of its nonzeros among them, or less in the dense kernel.
func HeadSeconds(d Data, size int, entries int64) float64 {
	n, rows := float64(size), float64(d.Rows)
	nonzeros := float64(entries) / rows
	coupled := min(1, coupledClasses/float64(max(1, d.Classes)))
	return coupled*coupled*rows*min(entrySeconds*nonzeros*nonzeros, flopSeconds*n*n/2) + mergeSeconds*n*n
}
