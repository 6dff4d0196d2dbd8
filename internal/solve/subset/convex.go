package subset

import (
	"context"
	"math"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/solve/newton"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/subset/branch"
	"github.com/fewpass/fewpass/internal/solve/subset/relax"
)

// fitTolerance is the gap to which a model is fitted on its own support, at least.
const fitTolerance = 1e-7

// A solution is the minimum of a relaxation, or of a fit, on the features at hand.
type solution struct {
	branch.Warm
	envelope  *relax.Envelope
	x         []float64 // the point's coefficients, for every feature
	objective float64
	dual      problem.Dual
	noise     float64
	// last is the latest quadratic problem that was solved. Its group k is lastGroups[k],
	// or k if that is nil.
	last       *relax.Descent
	lastGroups []int32
}

func warm(x pass.Point, smoothing float64) branch.Warm {
	return branch.Warm{Point: x, Smoothing: smoothing}
}

// minimize solves the loss plus an envelope to a relative tolerance, or until enough
// accepts an objective and a bound.
func (s *solver) minimize(ctx context.Context, e *relax.Envelope, start branch.Warm, tolerance float64, enough func(objective, bound float64) bool) (solution, error) {
	out, x := solution{Warm: start, envelope: e}, e.Admit(start.Point)
	if q := s.Quadratic; q != nil {
		d := relax.NewDescent(q, e, e.Dense(x))
		d.Minimize(ctx, func() bool { return d.Gap <= tolerance*d.Objective || enough(d.Objective, d.Objective-d.Gap) })
		out.Point, out.x, out.objective, out.noise, out.last = q.Point(d.X), d.X, d.Objective, q.Noise, d
		out.dual = problem.Dual{Value: q.Value(d.X, d.C) + kernel.Dot(d.C, d.X), Correlation: d.C}
		return out, context.Cause(ctx)
	}
	p := *s.problem
	p.Custom, e.Noise = e, p.Noise
	record, estimate := p.NewRecord(tolerance), problem.Estimate{Point: x, Smoothing: start.Smoothing}
	estimate.SetCorrelation(s.Correlation)
	estimate.Loosen(&p, 25)
	estimate, err := newton.Solve(ctx, &p, record, estimate, func(*problem.Estimate) bool { return enough(record.Objective, record.Bound) })
	out.dual = estimate.Dual(&p)
	out.Point, out.Smoothing, out.Theta = record.Best, estimate.Smoothing, estimate.Theta
	out.x, out.objective, out.noise = e.Dense(record.Best), record.Objective, p.Noise(out.dual.Size)
	out.last, out.lastGroups = e.Last, e.LastGroups
	return out, err
}

// fit returns the best model on the groups, and its objective. It stops short if that cannot
// be below the ceiling.
func (s *solver) fit(ctx context.Context, groups []int32, start branch.Warm, tolerance, ceiling float64) (pass.Point, float64, error) {
	e, cost := &relax.Envelope{Terms: s.Terms, Cost: make([]float64, s.Terms.Groups())}, 0.0
	for g, weight := range s.Terms.Weight {
		if weight > 0 {
			e.Cost[g] = math.Inf(1)
		}
	}
	for _, g := range groups {
		e.Cost[g], cost = 0, cost+s.Rules.cost(s.Terms, g)
	}
	fitted, err := s.minimize(ctx, e, start, tolerance, func(_, bound float64) bool { return bound+cost >= ceiling })
	x := s.Rules.enforceHierarchy(s.Terms, fitted.Point)
	return x, fitted.objective + s.Rules.costOf(s.Terms, x), err
}
