package problem

import (
	"math"

	"github.com/fewpass/fewpass/internal/pass"
)

// A Record keeps the best model and the best lower bound that were seen, so a
// solver can be stopped at any moment.
type Record struct {
	Tolerance float64
	Best      pass.Point
	Objective float64
	Bound     float64
	// Constant is what the user's objective has beyond the solvers' own.
	Constant float64

	// Observe, if set, is called after each pass with the number of rows that
	// are held or near the margin.
	Observe func(band int64)
}

// NewRecord returns a record that has seen no model. Its bound is 0, since no
// loss or penalty is negative.
func NewRecord(tolerance float64) *Record {
	return &Record{Tolerance: tolerance, Objective: math.Inf(1)}
}

// Offer keeps x, whose objective over all rows is given, if it is the best so far.
func (r *Record) Offer(x pass.Point, objective float64) {
	if objective < r.Objective {
		r.Best, r.Objective = x, objective
	}
}

// Raise keeps a lower bound if it is the best so far.
func (r *Record) Raise(bound float64) {
	if bound > r.Bound {
		r.Bound = bound
	}
}

// Passed marks the end of a pass.
func (r *Record) Passed(band int64) {
	if r.Observe != nil {
		r.Observe(band)
	}
}

// Gap returns the distance from the bound to the objective, relative to the objective.
func (r *Record) Gap() float64 {
	if r.Objective <= r.Bound {
		return 0
	}
	return (r.Objective - r.Bound) / math.Abs(r.Objective+r.Constant)
}

// Certified reports whether the gap is within the tolerance.
func (r *Record) Certified() bool { return r.Gap() <= r.Tolerance }
