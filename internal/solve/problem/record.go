package problem

import (
	"math"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/plan"
)

// A Record is the certificate in progress at one strength: the best model and the best lower
// bound seen so far. Both are valid at any moment, so a solver can be stopped.
type Record struct {
	Lambda float64
	// L0 and L2 are the strengths of a best-subset problem, whose path varies them.
	L0, L2    float64
	Tolerance float64
	// Constant is what the user's objective has beyond the solvers' own.
	Constant float64

	Best      pass.Point
	Objective float64
	Bound     float64

	// Begun is set once a solver has taken up this strength.
	Begun bool
	// Methods are those that have worked on it.
	Methods plan.Methods
	// Searched is set once a local search has ended, and no proof is to follow.
	Searched bool
	// Nodes counts the relaxations that branch and bound has solved. Crowded is set
	// if it gave up because they need more features than it can hold.
	Nodes   int64
	Crowded bool
	// Band is the number of rows that are held or near the margin.
	Band int64
	// WantedBudget, if set, is a budget that would have allowed a far faster route.
	WantedBudget int64
	// Safe tests showed that so many features are 0, and so many rows off the margin.
	ScreenedFeatures, ScreenedRows int
	// Aliased lists the features that were left at 0 because others make them up, but for the
	// data's rounding. Collinear lists those that nearly make each other up.
	Aliased, Collinear []int32
}

// NewRecord returns a record that has seen no model. Its bound is 0, since no
// loss or penalty is negative.
func (p *Problem) NewRecord(tolerance float64) *Record {
	return &Record{Lambda: p.Lambda, Tolerance: tolerance, Constant: p.Least, Objective: math.Inf(1)}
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

// Gap returns the distance from the bound to the objective, relative to the objective.
func (r *Record) Gap() float64 {
	if r.Objective <= r.Bound {
		return 0
	}
	// The floor keeps the gap finite where the user's objective passes through 0.
	return (r.Objective - r.Bound) / max(math.Abs(r.Objective+r.Constant), 1e-100)
}

// Certified reports whether the gap is within the tolerance.
func (r *Record) Certified() bool { return r.Gap() <= r.Tolerance }

// Done reports whether the solver has got what it was asked for.
func (r *Record) Done() bool { return r.Searched || r.Certified() }

// Uncertified returns the records that are not certified yet.
func Uncertified(records []*Record) []*Record {
	var open []*Record
	for _, r := range records {
		if !r.Certified() {
			open = append(open, r)
		}
	}
	return open
}

// Enter notes that a method takes up those of the records that are not done.
func Enter(records []*Record, methods ...plan.Method) {
	for _, r := range records {
		if !r.Done() {
			r.Methods.Add(methods...)
		}
	}
}

// Copies returns the records as a checkpoint keeps them.
func Copies(records []*Record) []Record {
	copies := make([]Record, len(records))
	for k, r := range records {
		copies[k] = *r
	}
	return copies
}

// Restore sets the records to what Copies returned.
func Restore(records []*Record, copies []Record) {
	for k := range min(len(records), len(copies)) {
		*records[k] = copies[k]
	}
}
