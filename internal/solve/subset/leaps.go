package subset

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/solve/basis"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/route"
	"github.com/fewpass/fewpass/internal/solve/subset/branch"
	"github.com/fewpass/fewpass/internal/solve/subset/relax"
)

// leaps is the last resort of a proof: a depth-first search that knows only that no subset fits
// better than the set itself (Furnival and Wilson, "Regressions by leaps and bounds"). Each fit is
// an ordinary convex problem, so it has a well-conditioned basis and the interior-point method
// behind it. The tree of package branch has neither, but its nodes are far cheaper.
type leaps struct {
	// data has the rows themselves, and no Gram matrix in their place.
	data  *problem.Problem
	empty *problem.Empty
	terms *relax.Terms
	rules *rules
	// record has its model over data's features. Publish is called after each fit.
	record  *problem.Record
	publish func()
}

// A supersetFit is the best model on all groups that are not out.
type supersetFit struct {
	*problem.Record
	out []bool
}

// nearlyCollinear returns the features on which the tree's bounds cannot be trusted, since they nearly
// cancel and nothing holds them back. Quick is the same problem, perhaps on a stand-in for its rows.
func nearlyCollinear(ctx context.Context, data, quick *problem.Problem, groups int32) ([]int32, error) {
	quality := basis.Adequate
	if groups > plan.LeapsGroups {
		quality = basis.Measurable
	}
	return basis.NearlyCollinear(ctx, data, quick, quality, func(p *problem.Problem, j int32) bool {
		c := &p.Columns[j]
		return p.Faint(j) && math.IsInf(c.Upper-c.Lower, 1)
	})
}

// prove improves the record until it is certified, or a fit cannot be. With distrust, it
// takes only the support of the record's model, and not its objective.
func (l *leaps) prove(ctx context.Context, distrust bool) error {
	ctx = resume.Record(ctx, nil)
	if all := problem.Sequence(len(l.data.Columns)); !l.data.Local && len(all) <= plan.InteriorFeatures(l.data.Size(), l.data.Budget) {
		held := l.data.Hold(all)
		if err := held.FetchRows(ctx); err != nil {
			return err
		}
		l.data = held.Restricted()
	}
	if distrust {
		if err := l.refit(ctx); err != nil {
			return err
		}
	}
	bound, err := l.search(ctx, nil, supersetFit{})
	if err == nil {
		l.record.Raise(bound)
		l.publish()
	}
	return err
}

// refit replaces the record's model by the best on its groups.
func (l *leaps) refit(ctx context.Context) error {
	out := make([]bool, l.terms.Groups())
	for g, weight := range l.terms.Weight {
		out[g] = weight > 0
	}
	for _, g := range l.terms.Support(l.record.Best.Features) {
		out[g] = false
	}
	f, err := l.fit(ctx, out)
	if err == nil {
		l.record.Objective = math.Inf(1)
		l.offer(f)
	}
	return err
}

// search returns a lower bound for the models that agree with the choices. It is below the cutoff
// only if a fit could not be certified, and then the search has ended early.
func (l *leaps) search(ctx context.Context, choices []branch.Choice, f supersetFit) (bound float64, err error) {
	r := l.rules.region(l.terms, choices)
	if f.Record != nil && f.Bound+r.fixed >= l.cutoff() {
		return f.Bound + r.fixed, nil
	}
	leftOut := make([]bool, len(r.states))
	for g, s := range r.states {
		leftOut[g] = s == out
	}
	if f.Record == nil || !slices.Equal(leftOut, f.out) {
		if f, err = l.fit(ctx, leftOut); err != nil {
			return 0, err
		}
		l.offer(f)
	}
	own, g := f.Bound+r.fixed, l.rules.mainFirst(r.states, largestUndecided(r, f.Best))
	if own >= l.cutoff() || g == none {
		return own, nil
	}
	bound = math.Inf(1)
	for _, in := range []bool{true, false} {
		below, err := l.search(ctx, append(slices.Clip(choices), branch.Choice{Item: g, In: in}), f)
		if err != nil || below < l.cutoff() {
			return own, err
		}
		bound = min(bound, below)
	}
	return max(own, bound), nil
}

// cutoff returns the bound from which a set of models needs no search.
func (l *leaps) cutoff() float64 {
	r := l.record
	return r.Objective - 0.99*r.Tolerance*math.Abs(r.Objective+r.Constant)
}

// largestUndecided returns the group of x's largest term that the region leaves open, or none.
func largestUndecided(r *region, x pass.Point) (g int32) {
	g, largest := none, 0.0
	for k, j := range x.Features {
		if s, size := r.states[r.Of[j]], math.Abs(x.Values[k])*r.Spread[j]; (s == free || s == limited) && size >= largest {
			g, largest = r.Of[j], size
		}
	}
	return g
}

func (l *leaps) fit(ctx context.Context, out []bool) (supersetFit, error) {
	p := *l.data
	p.Columns = slices.Clone(p.Columns)
	for j, g := range l.terms.Of {
		if out[g] {
			p.Columns[j].Spread = 0
		}
	}
	r := p.NewRecord(min(l.record.Tolerance/10, fitTolerance))
	r.Offer(l.empty.Point, l.empty.Objective)
	err := route.Solve(ctx, &p, l.empty, &pass.Excerpt{}, []*problem.Record{r}, problem.Options{})
	l.record.Nodes++
	return supersetFit{r, out}, err
}

// offer enters a fit's model, unless it has too many groups.
func (l *leaps) offer(f supersetFit) {
	if x := l.rules.enforceHierarchy(l.terms, f.Best); l.rules.Most == 0 || countOf(l.terms, x) <= l.rules.Most {
		l.record.Offer(x, f.Objective+l.rules.costOf(l.terms, x))
	}
	l.publish()
}

// proveOrLeap runs a tree where its bounds can be trusted, and leaps where they cannot, or where
// the tree leaves a small problem uncertified.
func proveOrLeap(r *problem.Record, groups int32, tree func() error, leap func(distrust bool) error) error {
	if len(r.Collinear) > 0 {
		return leap(true)
	}
	if err := tree(); err != nil || r.Certified() || groups > plan.LeapsGroups {
		return err
	}
	return leap(false)
}
