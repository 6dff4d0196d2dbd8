package pdhg

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

func (s *solver) raiseBound(end *pass.EpochEnd, x pass.Point) {
	bound, _ := s.Bound(s.Balance(&end.Dual), x)
	s.record.Raise(bound)
}

// improveBound polishes the dual point, if the gap is mostly the fault of its violations.
//
// Without a ridge term, a bound shrinks all of θ by its worst violation of |Xᵀ(w∘θ)| ≤ λ, so it
// lags far behind the objective. Steps toward feasibility alone converge much faster than those
// toward the optimum, and move θ little (Applegate and others, "PDLP: a practical first-order
// method for large-scale linear programming"). The method goes on from the θ that it had.
func (s *solver) improveBound(ctx context.Context, end *pass.EpochEnd) error {
	// A rough polish keeps the gap telling. It is short, and may move any row.
	const roughSteps, roughAbove, roughGain = 32, 1e-2, 30
	if s.record.Certified() || s.L2 > 0 && !slices.ContainsFunc(s.Columns, unpenalised) {
		return nil
	}
	gap, hoped := s.record.Gap(), math.Abs(1-s.feasibleValue(end)/s.record.Objective)
	rough := gap > roughAbove && gap > roughGain*hoped && s.Steps > max(2*s.Polished, 4*roughSteps)
	if fine := hoped < s.record.Tolerance && 10*s.Steps > 13*s.Polished; !rough && !fine {
		return nil
	}
	e := s.newEpoch()
	e.seekFeasibility()
	e.mostSteps = max(roughSteps, s.Steps/10)
	if rough {
		e.mostSteps, e.request.Reach = roughSteps, math.Inf(1)
	}
	polished, err := s.run(ctx, e)
	if err == nil {
		s.Polished = s.Steps
		s.raiseBound(polished, s.Point)
	}
	return err
}

func unpenalised(c problem.Column) bool { return c.Strength == 0 }

// feasibleValue estimates the bound from the nearest feasible θ. To first order, each violation
// costs as much as its coefficient is large.
func (s *solver) feasibleValue(end *pass.EpochEnd) float64 {
	value := end.Dual.Value[0] + end.Dual.Value[1] - s.Point.Intercept*s.Correlation[len(s.Columns)]
	for k, j := range s.Point.Features {
		c, beta := s.Correlation[j], s.Point.Values[k]
		value -= max(0, c*beta-s.Weight*s.Penalty(j).Value(beta))
	}
	return value / s.Weight
}

// seekFeasibility turns the epoch into one whose saddle points are all feasible θ, with β = 0.
func (e *epoch) seekFeasibility() {
	e.request.Feasibility, e.request.Key = true, ^e.request.Key
	clear(e.anchor)
	for k := range e.penalties {
		// A bound on a coefficient lifts the constraint on that side of its correlation, and a ridge term on both.
		penalty := &e.penalties[k]
		if penalty.L2 > 0 || !math.IsInf(penalty.Lower, 0) {
			penalty.Lower = 0
		}
		if penalty.L2 > 0 || !math.IsInf(penalty.Upper, 0) {
			penalty.Upper = 0
		}
	}
}

// prune replaces a certified model by the sparsest of a few roundings that the bound also
// certifies. The steps leave small coefficients that would vanish only in the limit.
func (s *solver) prune(ctx context.Context) error {
	best, batch := s.record.Best, &pass.Batch{}
	var roundings []pass.Point
	for _, least := range []float64{1e-2, 1e-3, 1e-4, 1e-6} { // effect on a score, as a share of the scale
		values := slices.Clone(best.Values)
		for k, j := range best.Features {
			if s.Penalty(j).L1 > 0 && math.Abs(values[k])*s.units[j] < least*s.Scale {
				values[k] = 0
			}
		}
		if x := problem.NewPoint(best.Intercept, best.Features, values); len(x.Features) < len(best.Features) {
			at := pass.Iterate{Points: []pass.Point{x}, At: pass.Stage{Smoothing: s.Scale, Settled: s.Scale}}
			roundings = append(roundings, x)
			batch.Requests = append(batch.Requests, &pass.Derive{Frame: s.Frame, Iterate: at, Diagonal: true})
		}
	}
	if len(roundings) == 0 {
		return nil
	}
	results, err := task.Run[*pass.Results](ctx, s.Data, batch)
	if err != nil {
		return err
	}
	for k, x := range roundings {
		candidate := *s.record
		candidate.Best, candidate.Objective = x, s.Objective(x, results.Partials[k].(*pass.Derivatives).Loss)
		if candidate.Certified() {
			*s.record = candidate
			break
		}
	}
	return nil
}
