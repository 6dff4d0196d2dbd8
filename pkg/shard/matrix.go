package shard

import "gonum.org/v1/gonum/mat"

// A Matrix is a table of numbers in memory. It is read on all cores at once, and
// must not change until the call that it was given to returns, or while a [Plan] of it is in use.
//
// Each slice but Names is nil, or has one value for each row. It makes one more column, named
// as the field is unless [Options.Label], [Options.Weight] or [Options.Offset] gives it a name.
type Matrix struct {
	// X has a row for each observation. NaN is a missing value. Every element is
	// visited, so wide sparse data is better given as Arrow vectors or in a file.
	X mat.Matrix
	// Names names the columns of X. If nil, they are named by position from 1,
	// and a matrix to score must have the same columns in the same order.
	Names []string
	// Labels holds quantities, or classes by number. None may be NaN or infinite.
	Labels []float64
	// Classes takes the place of Labels, for classes by name. None may be empty.
	Classes []string
	// Weights are 0 or more. A row of weight 0 is left out.
	Weights []float64
	// Offsets are added to the rows' scores.
	Offsets []float64
}
