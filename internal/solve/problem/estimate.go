package problem

import "github.com/fewpass/fewpass/internal/core/pass"

// An Estimate is an approximate solution, as one solver hands it to the next.
//
// Every value is complete, the zero value too. Where no solver has given a dual point,
// θ = 0 stands in: it is feasible in every problem, correlates with no feature, and
// proves the bound 0.
type Estimate struct {
	Point pass.Point
	// Smoothing is the ε of the smoothed problem that Point nearly solves.
	Smoothing float64
	// Theta is the dual point of the best bound, row by row, or nil for θ = 0. It is
	// kept only if the data is held in this process.
	Theta []float64
	Band  Band

	// Settled is set if Newton's last step was short enough to lower the smoothing.
	Settled bool
	// Distances counts the rows by their distance from the kink, once Newton's method has made a pass.
	Distances *pass.Histogram

	correlation []float64
	dual        Dual
}

// Correlation returns the correlation of each of p's features with a dual point near the estimate.
func (e *Estimate) Correlation(p *Problem) []float64 { return p.orZeros(e.correlation) }

// SetCorrelation sets what Correlation returns.
func (e *Estimate) SetCorrelation(correlation []float64) { e.correlation = correlation }

// Dual returns the dual point of the best bound that Newton's method found for p.
func (e *Estimate) Dual(p *Problem) Dual {
	d := e.dual
	d.Correlation = p.orZeros(d.Correlation)
	return d
}

// SetDual sets what Dual returns.
func (e *Estimate) SetDual(d Dual) { e.dual = d }

// orZeros returns the correlations, or those of θ = 0 if there are none.
func (p *Problem) orZeros(correlation []float64) []float64 {
	if len(correlation) == 0 {
		return make([]float64, len(p.Columns))
	}
	return correlation
}

// A SavedEstimate is an Estimate as a checkpoint keeps it.
type SavedEstimate struct {
	Point              pass.Point
	Smoothing          float64
	Correlation, Theta []float64
	Band               Band
	Settled            bool
	Distances          *pass.Histogram
	Dual               Dual
}

// Save returns the estimate in the form for a checkpoint.
func (e *Estimate) Save() SavedEstimate {
	return SavedEstimate{e.Point, e.Smoothing, e.correlation, e.Theta, e.Band, e.Settled, e.Distances, e.dual}
}

// Restore returns the estimate that was saved.
func (s *SavedEstimate) Restore() Estimate {
	return Estimate{s.Point, s.Smoothing, s.Theta, s.Band, s.Settled, s.Distances, s.Correlation, s.Dual}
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
	// Conditioned is set if the unpenalised features are known to need no other basis.
	Conditioned bool
	// Aliased lists those of them that were left at 0, since others make them up.
	Aliased []int32
}

// Estimate returns the empty model as a start.
func (e *Empty) Estimate(p *Problem) Estimate {
	return Estimate{Point: e.Point, Smoothing: coldSmoothing * p.Scale, correlation: e.Dual.Correlation}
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
