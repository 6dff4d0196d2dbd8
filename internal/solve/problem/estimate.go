package problem

import "github.com/fewpass/fewpass/internal/core/pass"

// An Estimate is an approximate solution, as one solver hands it to the next.
type Estimate struct {
	Point pass.Point
	// Smoothing is the ε of the smoothed problem that Point nearly solves.
	Smoothing float64
	// Correlation holds each feature's correlation with a nearby dual point.
	Correlation []float64
	// Theta is the dual point of the best bound, row by row. It is kept only
	// if the data is held in this process.
	Theta []float64
	Band  Band

	// The rest is set by Newton's method.

	// Settled is set if the last step was short enough to lower the smoothing.
	Settled bool
	// Distances counts the rows by their distance from the kink.
	Distances *pass.Histogram
	// Dual is the dual point of the best bound.
	Dual Dual
}

// A Band says which rows a linear program is to hold.
type Band struct {
	// Width is the distance from the kink within which a row may yet change sides.
	Width float64
	// MostRows is the number of rows beyond which the program is given up.
	MostRows int64
}

// The smoothings, in units of the problem's Scale, at which solvers start.
const (
	coldSmoothing = 0.5  // from the empty model
	nearSmoothing = 0.1  // from a sample's solution, or one that lacked features
	pathSmoothing = 0.02 // from the solution at a neighbouring strength
)

// Near reports whether the estimate is settled at a fine enough smoothing to start another
// solver from.
func (e *Estimate) Near(p *Problem) bool { return e.Settled && e.Smoothing <= nearSmoothing*p.Scale }

// Loosen widens the smoothing by a factor, after a change of the problem has moved
// its solution. It goes no further than a rough start needs.
func (e *Estimate) Loosen(p *Problem, factor float64) {
	e.Smoothing = max(e.Smoothing, min(e.Smoothing*factor, nearSmoothing*p.Scale))
}

// ForNextStrength returns the estimate as a start for the next λ of a path.
func (e Estimate) ForNextStrength(p *Problem) Estimate {
	e.Smoothing = pathSmoothing * p.Scale
	return e
}

// Empty is the best model without penalised features, where every route begins.
type Empty struct {
	Point     pass.Point
	Objective float64
	Dual      Dual
	// Exact is set if the model came from a formula, and has no features.
	Exact bool
}

// Estimate returns the empty model as a start.
func (e *Empty) Estimate(p *Problem) Estimate {
	return Estimate{Point: e.Point, Smoothing: coldSmoothing * p.Scale, Correlation: e.Dual.Correlation}
}

// Options say how to solve, and change no optimum.
type Options struct {
	Method Method
	Screen bool // apply safe tests
	// Start, if set, is a model that is near the solution at the first strength.
	Start *pass.Point
}

// First returns the estimate that a route begins with.
func (o *Options) First(p *Problem, empty *Empty) Estimate {
	e := empty.Estimate(p)
	if o.Start != nil {
		e.Point, e.Smoothing = *o.Start, pathSmoothing*p.Scale
	}
	return e
}

// A Method says which solver finishes the job.
type Method int

// The methods.
const (
	Auto   Method = iota // the linear program where it applies and is small
	Newton               // Newton's method alone
	Colgen               // the linear program, with as many rows as the budget allows
)
