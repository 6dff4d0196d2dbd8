package problem

import "github.com/fewpass/fewpass/internal/pass"

// An Estimate is an approximate solution, as one solver hands it to the next.
type Estimate struct {
	Point pass.Point
	// Smoothing is the ε of the smoothed problem that Point nearly solves.
	Smoothing float64
	// Correlation holds each feature's correlation with a nearby dual point.
	Correlation []float64

	Band Band

	// The rest is set by Newton's method.

	// Settled is set if the last step was short enough to lower the smoothing.
	Settled bool
	// Distances counts the rows by their distance from the kink.
	Distances *pass.Histogram
	// Dual holds the sums of the dual point of the best bound.
	Dual *pass.DualSums
	// Theta is the dual point of the best bound, row by row. It is kept only
	// if the data is held in this process.
	Theta []float64
}

// A Band says which rows a linear program is to hold, if not all.
type Band struct {
	// Width is the distance from the kink within which a row may yet change sides.
	Width float64
	// MostRows is the number of rows beyond which the program is given up.
	MostRows int64
}
