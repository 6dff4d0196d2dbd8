package subset

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/subset/branch"
	"github.com/fewpass/fewpass/internal/solve/subset/relax"
)

// A proof is branch and bound for one record. It implements branch.Problem.
type proof struct {
	*pool
	explorer
	rules rules
	// confined says that the features at hand are the only ones to search.
	confined bool
	proofState
}

// proofState is the state of a proof, as a checkpoint keeps it.
type proofState struct {
	Growing
	// Features are those held. Ceiling is the objective of the first incumbent.
	Features  []int32
	Ceiling   float64
	Reference reference
}

// prove runs branch and bound from the record's model, for at most mostNodes nodes.
func (s *searcher) prove(ctx context.Context, r *problem.Record, mostNodes int64) error {
	// Beyond so many features, a node is cheaper on a few of them, with pricing.
	const mostAtHand = 300
	own := *s
	p := &proof{pool: own.everything(), rules: rules{L0: r.L0, Most: s.Most}}
	p.Features, p.Ceiling = s.essential(r.Best), r.Objective
	ctx, frame, _, err := resume.Open(ctx, "tree", &p.proofState)
	if err != nil {
		return err
	}
	own.terms = relax.NewTerms(s.whole.Problem, s.Labels, p.Ceiling)
	p.restrictedTerms = own.terms
	if s.wide || s.whole.Local && s.whole.Gram == nil && len(s.whole.Columns) > mostAtHand {
		if p.pool, err = own.hold(ctx, p.Features); err != nil {
			return err
		}
	}
	return p.run(ctx, frame, r, r.Tolerance, mostNodes)
}

// swapMany improves the record until no exchange of up to Swaps groups helps, with a
// refit of all. The groups to add come from those with the largest estimated gains.
func (s *searcher) swapMany(ctx context.Context, r *problem.Record) error {
	const tolerance = 1e-6
	for ctx = resume.Record(ctx, nil); ; {
		x, before := r.Best, r.Objective
		p := &proof{pool: s.everything(), rules: rules{L0: r.L0, Most: s.Most, Swaps: s.Swaps}, confined: true}
		if len(s.whole.Columns) > len(x.Features)+2*spare && hasRoomForColumns(s.whole.Problem) && s.whole.Gram == nil {
			search := &localSearch{Problem: s.whole.Problem, terms: s.terms, searchOptions: searchOptions{l0: r.L0}, onModel: func(pass.Point, float64) {}}
			if err := search.moveTo(ctx, x); err != nil {
				return err
			}
			substitutes, err := search.substitutes(ctx)
			if err != nil {
				return err
			}
			features := slices.Concat(s.essential(x), s.terms.Features(substitutes), search.ranked(spare, x))
			if p.pool, err = s.hold(ctx, s.terms.Features(s.terms.Support(features))); err != nil {
				return err
			}
		}
		p.rules.Near = make([]bool, p.restrictedTerms.Groups())
		for _, g := range p.restrictedTerms.Support(p.narrow(x).Features) {
			p.rules.Near[g] = true
		}
		if err := p.run(ctx, nil, r, tolerance, math.MaxInt64); err != nil || r.Objective >= before*(1-tolerance) {
			return err
		}
	}
}

// prepare makes the solver for the features at hand.
func (p *proof) prepare(ctx context.Context) (err error) {
	p.explorer = explorer{&solver{Terms: p.restrictedTerms, Rules: p.rules, problem: p.restricted, Priced: p.held != nil && !p.confined}, p.data.Data, p.Shards}
	p.Features = nil
	if p.held != nil {
		p.Features = p.held.Features
	}
	if !p.restricted.Loss.Spec().Quadratic || !p.restricted.Local || len(p.restricted.Columns) > plan.LargestHessian {
		p.solver.Correlation = p.empty.Dual.Correlation
		if p.held != nil {
			start := p.held.NarrowEstimate(p.empty.Estimate(p.whole.Problem))
			p.solver.Correlation = start.Correlation(p.restricted)
		}
		return nil
	}
	p.solver.Quadratic, err = p.restricted.ExactModel(ctx, p.empty.Point.Intercept)
	if err == nil && p.Complete() {
		p.solver.shiftDiagonal()
	}
	return err
}

// shiftDiagonal tightens the relaxation of a quadratic that has all features.
func (s *solver) shiftDiagonal() {
	terms := *s.Terms
	terms.Each, s.Terms = slices.Clone(terms.Each), &terms
	relax.ShiftDiagonal(s.Quadratic, &terms)
	s.Enumerable = enumerable(&terms)
}

// run makes the rounds, and keeps the record up to date.
func (p *proof) run(ctx context.Context, frame *resume.Frame, r *problem.Record, tolerance float64, mostNodes int64) error {
	if err := p.prepare(ctx); err != nil {
		return err
	}
	if p.Tree == nil {
		best := branch.Incumbent{Point: p.narrow(r.Best), Objective: r.Objective, Tolerance: tolerance}
		if q := p.solver.Quadratic; q != nil {
			best.Rounding = q.Rounding(best.Point)
		}
		p.Tree = branch.New(branch.Node{Warm: warm(best.Point, searchSmoothing*p.whole.Scale)}, best, p.TreeBudget)
	}
	if err := p.grow(ctx, frame, p, mostNodes, func() { p.publish(r) }); err != nil {
		return err
	}
	r.Crowded = p.Tree.Full
	return p.remeasure(ctx, r)
}

// publish enters the tree's incumbent and bound in the record.
func (p *proof) publish(r *problem.Record) {
	t := p.Tree
	best := p.widen(t.Best.Point)
	if g := p.whole.Gram; g != nil {
		// In an older checkpoint, the incumbent on a Gram matrix lacks its intercept.
		best = g.Point(problem.Coefficients(best, g.Features))
	}
	r.Offer(best, t.Best.Objective)
	if !p.confined {
		r.Nodes = t.Nodes
		r.Raise(t.Bound() - t.Best.Rounding)
	}
	p.Progress()
}

// remeasure evaluates the record's model on the restricted problem, if the tree took its
// objective from a quadratic.
func (p *proof) remeasure(ctx context.Context, r *problem.Record) error {
	if p.solver.Quadratic == nil {
		return nil
	}
	search := &localSearch{Problem: p.restricted, terms: p.restrictedTerms, searchOptions: searchOptions{l0: r.L0}, onModel: func(_ pass.Point, objective float64) { r.Objective = objective }}
	return search.moveTo(ctx, p.narrow(r.Best))
}
