package subset

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/solve/pairs"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/subset/branch"
	"github.com/fewpass/fewpass/internal/solve/subset/relax"
	"github.com/fewpass/fewpass/pkg/objective"
)

// SolvePairs finds the best subset of a catalog's terms under strong hierarchy, for a record that
// holds a model to start from. A main effect costs the record's L0, and a pair l0Pairs. Box is as for
// Catalog.Work.
func SolvePairs(ctx context.Context, c *pairs.Catalog, empty *problem.Empty, r *problem.Record, l0Pairs, box float64, o Options) error {
	p := &pairSearch{catalog: c, record: r, empty: empty, box: box}
	p.explorer = explorer{&solver{Rules: rules{L0: r.L0, L0Pairs: l0Pairs}}, c.Mains().Data, o.Shards}
	p.unit = objective.ElasticNet{L2: r.L2, Lower: -cmp.Or(box, math.Inf(1)), Upper: cmp.Or(box, math.Inf(1))}
	p.Terms, r.Begun = c.WithMains(slices.Concat(c.First(), r.Best.Features)), true
	ctx, frame, resumed, err := resume.Open(ctx, "pair tree", &p.pairState)
	if err != nil {
		return err
	}
	c.Reference = p.Reference
	if !resumed {
		if err := p.stepwise(resume.Record(ctx, nil)); err != nil || !o.Exact {
			r.Searched = err == nil
			return cmp.Or(err, p.remeasure(ctx))
		}
	}
	if err := p.prepare(resume.Record(ctx, nil)); err != nil {
		return err
	}
	tree := func() error { return p.prove(ctx, frame, o) }
	if !c.Few() {
		return tree()
	}
	groups := p.solver.Terms.Groups()
	collinear, err := nearlyCollinear(ctx, p.working.Problem, p.solver.problem, groups)
	if err != nil {
		return err
	}
	r.Collinear = collinear // with few terms, all are at hand in their own order
	return proveOrLeap(r, groups, tree, func(distrust bool) error { return p.leap(ctx, o, distrust) })
}

// prove runs branch and bound.
func (p *pairSearch) prove(ctx context.Context, frame *resume.Frame, o Options) error {
	r := p.record
	if p.Tree == nil {
		best := branch.Incumbent{Point: p.working.Point(r.Best), Objective: r.Objective, Tolerance: r.Tolerance}
		if q := p.solver.Quadratic; q != nil {
			best.Rounding = q.Rounding(best.Point)
		}
		p.Tree = branch.New(branch.Node{Warm: warm(best.Point, 0)}, best, o.TreeBudget)
	}
	if p.solver.Quadratic != nil && p.Complete() {
		p.solver.shiftDiagonal()
	}
	err := p.grow(ctx, frame, p, math.MaxInt64, func() {
		t := p.Tree
		r.Best, r.Objective, r.Nodes, r.Crowded, p.Reference = p.working.Model(t.Best.Point), t.Best.Objective, t.Nodes, t.Full, p.catalog.Reference
		r.Raise(t.Bound() - t.Best.Rounding)
		o.Progress()
	})
	if err != nil {
		return err
	}
	return p.remeasure(ctx)
}

// leap runs leaps and bounds, once all terms are at hand.
func (p *pairSearch) leap(ctx context.Context, o Options, distrust bool) error {
	w, own := p.working, *p.record
	empty, err := w.Empty(ctx, p.empty)
	if err != nil {
		return err
	}
	own.Best = w.Point(own.Best)
	l := &leaps{data: w.Problem, empty: empty, terms: relax.NewTerms(w.Problem, nil, 0), rules: &p.solver.Rules, record: &own, publish: func() {
		*p.record = own
		p.record.Best = w.Model(own.Best)
		o.Progress()
	}}
	return l.prove(ctx, distrust)
}

// A pairSearch implements branch.Problem. Its features are the terms at hand.
type pairSearch struct {
	explorer
	pairState
	catalog *pairs.Catalog
	record  *problem.Record
	empty   *problem.Empty
	box     float64
	// unit is the convex penalty of any term, in the units of the catalog's correlations.
	unit    objective.ElasticNet
	working *pairs.Working
}

// pairState is what a checkpoint keeps. Terms are only ever appended, each after its main effects.
type pairState struct {
	Growing
	Terms     []int32
	Reference pairs.Reference
}

// prepare makes the solver for the terms at hand, unless it is there.
func (p *pairSearch) prepare(ctx context.Context) error {
	if p.working != nil && len(p.working.Terms) == len(p.Terms) {
		return nil
	}
	w, err := p.catalog.Work(ctx, p.Terms, p.box)
	if err != nil {
		return err
	}
	s := &solver{Terms: relax.NewTerms(w.Problem, nil, 0), Rules: p.solver.Rules, problem: w.Problem, Priced: !p.catalog.Few()}
	s.Rules.Needs, s.Curvature = p.needs(nil), typicalCurvature(w.Problem)
	if w.Loss.Spec().Quadratic {
		s.Quadratic, err = w.ExactModel(ctx, p.empty.Point.Intercept)
	} else {
		remote := *w.Problem
		remote.Local = false // unless Condense makes the columns once and for all
		var condensed *problem.Condensed
		if condensed, err = remote.Condense(ctx, 0); err == nil {
			s.problem = condensed.Problem
		}
	}
	if err == nil {
		p.working, p.solver = w, s
	}
	return err
}

// needs returns the places of each term's main effects, among those at hand and then the others.
func (p *pairSearch) needs(others []pairs.Entry) [][2]int32 {
	terms, place := slices.Clip(p.Terms), make([]int32, p.catalog.Pairs)
	for _, e := range others {
		terms = append(terms, e.Term)
	}
	for k, term := range terms {
		if term < int32(p.catalog.Pairs) {
			place[term] = int32(k)
		}
	}
	needs := p.catalog.Pairs.AllEnds(terms)
	for k, ends := range needs {
		needs[k] = [2]int32{place[ends[0]], place[ends[1]]}
	}
	return needs
}

// take appends terms, with their main effects, as far as there is room. It reports whether
// there was any.
func (p *pairSearch) take(ctx context.Context, terms []int32) (grown bool, err error) {
	all := p.catalog.WithMains(slices.Concat(p.Terms, terms))
	all = all[:min(len(all), plan.LargestHessian)]
	grown, p.Terms = len(all) > len(p.Terms), all
	return grown, p.prepare(ctx)
}

// remeasure takes the objective of the record's model from the rows, if a Gram matrix lost its digits.
func (p *pairSearch) remeasure(ctx context.Context) error {
	r := p.record
	if p.working == nil || ctx.Err() != nil {
		return nil
	}
	x := p.working.Point(r.Best)
	if q := p.solver.Quadratic; q == nil || q.Trusts(r.Objective, x) {
		return nil
	}
	d, err := p.working.Dual(ctx, x)
	if err == nil {
		r.Objective = p.working.Objective(x, d.Loss) + p.solver.Rules.costOf(p.solver.Terms, x)
	}
	return err
}

// Price implements branch.Problem.
func (p *pairSearch) Price(ctx context.Context, nodes []*branch.Node, best *branch.Incumbent) (branch.Growth, error) {
	var wanted []int32
	for _, n := range nodes {
		violators, err := p.price(ctx, n, best)
		if err != nil {
			return branch.Enough, err
		}
		wanted = append(wanted, violators...)
	}
	if len(wanted) == 0 {
		return branch.Enough, nil
	}
	if grown, err := p.take(ctx, wanted); !grown || err != nil {
		return branch.Full, err
	}
	return branch.Grown, nil
}

// price raises a node's bound by its dual point on all terms. It returns the terms not at hand
// that keep the bound low.
func (p *pairSearch) price(ctx context.Context, n *branch.Node, best *branch.Incumbent) (violators []int32, err error) {
	rules, working := &p.solver.Rules, len(p.Terms)
	d, err := p.working.Dual(ctx, n.Point)
	if err != nil {
		return nil, err
	}
	threshold := p.breakEven(rules.L0Pairs)
	others, err := d.Others(ctx, threshold, false)
	if err != nil {
		return nil, err
	}
	r := rules.region(p.solver.Terms, n.Choices)
	m := r.closureProblem(d.Correlation, r.Dense(n.Point), p.working.Noise(d.Size))
	within := m.bound(d.Value, r.fixed)
	m.needs, m.states = p.needs(others.Entries), append(m.states, make([]state, len(others.Entries))...)
	for k, e := range others.Entries {
		cost := rules.L0Pairs
		if m.needs[working+k][0] == m.needs[working+k][1] {
			cost = rules.L0
		}
		m.surplus = append(m.surplus, p.unit.Conjugate(e.Value)-cost)
	}
	surplus, mains := m.best()
	if others.Rest > threshold {
		surplus += float64(p.catalog.Pairs.Count()) * (p.unit.Conjugate(others.Rest) - rules.L0Pairs)
	}
	bound := r.fixed + max(0, d.Value-surplus)
	// An open node is worth more terms only if they matter to how it will branch.
	n.Bound = max(n.Bound, bound)
	if n.Bound >= best.Cutoff() || within-bound <= max(0, best.Cutoff()-within)/8 {
		return nil, nil
	}
	var found []pairs.Entry
	for k, e := range others.Entries {
		has := func(main int32) bool {
			return m.states[main] != out && (mains == nil || mains[main] || m.states[main] == in)
		}
		if needs := m.needs[working+k]; m.surplus[working+k] > 0 && has(needs[0]) && has(needs[1]) {
			found = append(found, e)
		}
	}
	return strongest(found, spare), nil
}

// breakEven returns the correlation from which a term's gain is above a cost.
func (p *pairSearch) breakEven(cost float64) float64 {
	if free := math.Sqrt(2 * cost * p.unit.L2); p.box == 0 || free < p.unit.L2*p.box {
		return free
	}
	return cost/p.box + p.unit.L2*p.box/2
}

// strongest returns the terms of the entries with the largest correlations.
func strongest(entries []pairs.Entry, count int) (terms []int32) {
	slices.SortStableFunc(entries, func(a, b pairs.Entry) int { return cmp.Compare(math.Abs(b.Value), math.Abs(a.Value)) })
	for _, e := range entries[:min(len(entries), count)] {
		terms = append(terms, e.Term)
	}
	return terms
}

// stepwise is the local search. In turn it improves the record on the terms at hand, and takes
// in those that correlate best with what the model leaves.
func (p *pairSearch) stepwise(ctx context.Context) error {
	for first := true; ; first = false {
		if err := p.prepare(ctx); err != nil {
			return err
		}
		x, objective, err := p.solver.stepwise(ctx, p.working.Point(p.record.Best), p.record.Objective)
		moved := objective < p.record.Objective
		p.record.Offer(p.working.Model(x), objective)
		if err != nil || p.catalog.Few() || !moved && !first {
			return err
		}
		wanted, err := p.promising(ctx, x)
		if err != nil {
			return err
		}
		if grown, err := p.take(ctx, wanted); !grown || err != nil {
			return err
		}
	}
}

// promising returns the strongest features, the strongest pairs, and the pairs among x's features.
func (p *pairSearch) promising(ctx context.Context, x pass.Point) ([]int32, error) {
	const count, mostMains = spare / 2, 24
	d, err := p.working.Dual(ctx, x)
	if err != nil {
		return nil, err
	}
	others, err := d.Others(ctx, 2.6*d.Noise(), false)
	if err != nil {
		return nil, err
	}
	numbers := p.catalog.Pairs
	isPair := func(e pairs.Entry) bool { return e.Term >= int32(numbers) }
	singles := slices.DeleteFunc(slices.Clone(others.Entries), isPair)
	wanted := slices.Concat(strongest(others.Entries[len(singles):], count), strongest(singles, count))
	mains := slices.DeleteFunc(p.working.Model(x).Features, func(term int32) bool { return term >= int32(numbers) })
	for k, high := range mains[:min(len(mains), mostMains)] {
		for _, low := range mains[:k] {
			wanted = append(wanted, numbers.Term(low, high))
		}
	}
	return wanted, nil
}
