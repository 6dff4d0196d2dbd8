package interior

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

const (
	mostSteps = 300
	// patience is the number of steps, once μ is as small as needed, that may fail to halve the gap.
	patience = 8
	// margin is the share of the tolerance that is solved for, which leaves room to set coefficients to 0.
	margin = 0.01
	// perfect is the share of the first objective at which the rows count as separated, and no model as the best.
	perfect = 1e-30
)

// vanishing lists the tests for a coefficient that is 0 at the optimum, from the boldest on: the most
// that is left of it after μ has fallen a hundredfold. It falls as μ does, or at worst as √μ.
var vanishing = []float64{0.3, 0.03}

// A restricted problem has only the held features, which it numbers by their places.
type restricted struct {
	// whole has all features, and single the held ones for one output.
	whole, single *problem.Problem
	held          *problem.Held
	rows          *block.Block
	loss          *loss // only for its values
	empty         *problem.Empty
}

func newRestricted(p *problem.Problem, held *problem.Held, empty *problem.Empty) *restricted {
	r := &restricted{whole: p, single: held.Restricted(), held: held, rows: held.Block(), empty: empty}
	r.loss = newLoss(p, r.rows, 1, 1)
	r.single.Lambda, r.single.Norm = p.Lambda, nil
	if p.Norm != nil {
		r.single.Norm = p.Norm.Restrict(held.Features)
	}
	return r
}

// A solution is what following the path gave.
type solution struct {
	*problem.Record
	// theta is the dual point of the bound, or nil.
	theta []float64
	// trail has each iterate.
	trail []iterate
}

type iterate struct {
	gap          float64 // the complementarity
	coefficients []float64
}

// solve follows the central path of the problem on some of the held features.
func (r *restricted) solve(ctx context.Context, features []int32, tolerance float64) (*solution, error) {
	p, err := r.start(ctx, features)
	if err != nil {
		return nil, err
	}
	s := &solution{Record: r.whole.NewRecord(margin * tolerance)}
	first := r.loss.mean(p.withOffsets())
	for step, idle, least := 0, 0, math.Inf(1); step < mostSteps && idle < patience; step++ {
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		p.prepare()
		gap, _ := p.complementarity(0)
		if math.IsNaN(gap + kernel.Sum(p.v)) {
			break
		}
		s.trail = append(s.trail, iterate{gap, p.coefficients(p.v)})
		before := s.Objective
		if err := r.judge(ctx, s, p, features); err != nil || s.Certified() {
			return s, err
		}
		if s.Objective < perfect*first {
			break
		}
		if gap+p.departure < s.Tolerance*s.Objective {
			idle++
		}
		if s.Gap() < least/2 || s.Objective < (1-tolerance)*before {
			least, idle = s.Gap(), 0
		}
		if !p.step() {
			break
		}
	}
	return s, nil
}

// start returns the first iterate, which has no features. Its μ is so large that no term of a better model exceeds it.
func (r *restricted) start(ctx context.Context, features []int32) (*path, error) {
	first := r.whole.NewRecord(0)
	for _, intercept := range []float64{0, r.empty.Point.Intercept} {
		r.offer(first, slices.Repeat([]pass.Point{{Intercept: intercept}}, r.whole.Frame.Outputs()))
	}
	mu := first.Objective
	slope := mu / r.whole.Scale
	d, err := newDesign(ctx, r.single, r.rows, features, weights(r.single, features, slope, mu))
	if err != nil {
		return nil, err
	}
	d.loss = newLoss(r.whole, r.rows, slope, mu)
	d.penalty = newPenalty(r.single, features, d.loss.outputs, slope, mu)
	p := &path{design: d, v: make([]float64, d.variables())}
	if d.loss.outputs == 1 { // an offset common to all classes changes nothing
		p.offsets, p.v[0] = r.rows.Offset, first.Best.Intercept
	}
	for _, c := range d.penalty.cones {
		p.v[d.firstLevel()+c.level] = d.penalty.height(c)
	}
	return p, nil
}

// judge enters the iterate's model, and its bound on the problem with only some of the held features.
func (r *restricted) judge(ctx context.Context, s *solution, p *path, features []int32) error {
	r.offer(s.Record, p.models(p.v))
	theta := p.dual()
	for k := range theta { // a term's θ carries its row's share of the weight
		theta[k] *= r.whole.Weight / r.held.Weight[k%r.rows.Rows]
	}
	dual, err := r.dual(ctx, theta, append([]int32{}, r.held.Features...))
	if err != nil {
		return err
	}
	kept := r.single.Members(features)
	for k, j := range r.held.Features {
		if !kept(int32(k)) {
			dual.Correlation[j] = 0
		}
	}
	if bound, _ := r.whole.Bound(dual, s.Best); bound >= s.Bound {
		s.Bound, s.theta = bound, theta
	}
	return nil
}

// offer moves each output's model within the bounds, and enters the result with its exact objective.
func (r *restricted) offer(record *problem.Record, models []pass.Point) {
	scores := make([]float64, len(models)*r.rows.Rows)
	for output, x := range models {
		values := make([]float64, len(x.Values))
		for k, j := range x.Features {
			c := &r.single.Columns[j]
			values[k] = min(max(x.Values[k], c.Lower), c.Upper)
		}
		models[output] = problem.NewPoint(x.Intercept, x.Features, values)
		r.rows.Combine(scores[output*r.rows.Rows:], x.Intercept, models[output].Vector, r.single.Frame.Centers)
	}
	if len(models) == 1 {
		kernel.Axpy(1, r.rows.Offset, scores)
	}
	for k, x := range models {
		models[k] = r.held.Widen(x)
	}
	x := r.whole.Join(models)
	record.Offer(x, r.whole.Objective(x, r.loss.mean(scores)*r.whole.Weight))
}

// dual returns the balanced dual point for a θ by output and row. It has the correlations of
// the given features, which are held, or of all if those are nil. That may take a pass.
func (r *restricted) dual(ctx context.Context, theta []float64, only []int32) (problem.Dual, error) {
	if r.whole.Frame.Classes > 0 {
		return r.whole.BalanceClasses(r.held, theta), nil
	}
	theta, dual := r.held.Balance(theta)
	correlations, err := r.held.Correlate(ctx, [][]float64{theta}, only)
	if err == nil {
		dual.Correlation = correlations[0]
	}
	return dual, err
}

// purify returns the solution without the coefficients that vanish along the path. If setting them
// to 0 costs too much, as it may with a kinked loss, it fits the others again.
func (r *restricted) purify(ctx context.Context, s *solution, shrink, tolerance float64) (*problem.Record, error) {
	last, earlier := s.trail[len(s.trail)-1], s.trail[0]
	for _, it := range s.trail {
		if it.gap >= 100*last.gap {
			earlier = it
		}
	}
	models, support := r.whole.Outputs(s.Best), []int32{}
	for output, x := range models {
		values := problem.Coefficients(x, r.held.Features)
		for k := range values {
			at := output*len(values) + k
			if math.Abs(last.coefficients[at]) < shrink*math.Abs(earlier.coefficients[at]) {
				values[k] = 0
			} else {
				support = append(support, int32(k))
			}
		}
		models[output] = problem.NewPoint(x.Intercept, problem.Sequence(len(values)), values)
	}
	sparse := r.whole.NewRecord(tolerance)
	sparse.Bound = s.Bound
	r.offer(sparse, slices.Clone(models))
	if sparse.Certified() || len(models) > 1 || len(support) == len(r.held.Features) {
		return sparse, nil
	}
	refit, err := r.solve(ctx, support, tolerance)
	if err != nil {
		return nil, err
	}
	return refit.Record, nil
}
