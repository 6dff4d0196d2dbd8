package pairs

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/solve/interior"
	"github.com/fewpass/fewpass/internal/solve/newton"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/objective"
)

// A Strength sets the strength of the L1 penalty on the pairs to Fixed + Ratio·λ. One of the
// two is 0.
type Strength struct{ Fixed, Ratio float64 }

// At returns the pairs' strength at one λ.
func (s Strength) At(lambda float64) float64 { return s.Fixed + s.Ratio*lambda }

// First returns the terms to begin with.
func (c *Catalog) First() []int32 {
	if c.Few() {
		return problem.Sequence(c.Pairs.Count())
	}
	return nil
}

// LambdaMax returns the λ from which on the model is empty.
func (c *Catalog) LambdaMax(ctx context.Context, empty *problem.Empty, s Strength) (float64, error) {
	w, err := c.Work(ctx, c.First(), 0)
	if err != nil {
		return 0, err
	}
	d, err := w.Dual(ctx, empty.Point)
	if err != nil {
		return 0, err
	}
	others, err := d.Others(ctx, s.At(c.mains.LambdaMax(empty.Dual.Correlation)), false)
	if err != nil {
		return 0, err
	}
	terms, correlation := w.join(d, others)
	for k, term := range terms {
		if term >= int32(c.Pairs) {
			correlation[k] = max(0, math.Abs(correlation[k])-s.Fixed)
		}
	}
	lambda := objective.Hierarchy(c.Pairs.AllEnds(terms), s.Ratio).Dual(correlation)
	// Pairs that the list had no room for must be below their own strength, or be borne by their features.
	if s.Ratio > 0 {
		return max(lambda, others.Rest/s.Ratio), nil
	}
	return lambda + max(0, others.Rest-s.Fixed)*float64(c.Pairs)/2, nil
}

// Plan returns a record for each λ, which holds what the empty model proves. LambdaMax is
// infinite if it is not known.
func (c *Catalog) Plan(empty *problem.Empty, lambdas []float64, lambdaMax, tolerance float64) []*problem.Record {
	records := make([]*problem.Record, len(lambdas))
	for k, lambda := range lambdas {
		r := c.mains.At(lambda).NewRecord(tolerance)
		// The optimum is concave in λ, and not negative at 0.
		r.Offer(empty.Point, empty.Objective)
		if empty.Exact && lambda < lambdaMax {
			r.Bound = empty.Objective * lambda / lambdaMax
		} else if empty.Exact {
			r.Bound = empty.Objective
		}
		r.Begun, records[k] = r.Certified(), r
	}
	return records
}

// join returns the working terms and the others, and their correlations in the penalty's units.
func (w *Working) join(d *Dual, others *List) (terms []int32, correlation []float64) {
	terms, correlation = slices.Clone(w.Terms), w.InNormUnits(d.Correlation)
	for _, e := range others.Entries {
		terms, correlation = append(terms, e.Term), append(correlation, e.Value)
	}
	return terms, correlation
}

// Solve minimises the loss plus
//
//	λ Σ_j max(|β_j|, max_k |θ_jk|) + s.At(λ)·‖θ‖₁ + the ridge term
//
// for each record, in falling order of λ. Their points are over all terms, and not centred.
// So is the start, which may be nil.
//
// Newton's method solves on the working terms, by proximal gradient steps on its quadratic
// model. Then a proximal step on all terms shows which are missing, and gives the bound.
func (c *Catalog) Solve(ctx context.Context, empty *problem.Empty, start *pass.Point, records []*problem.Record, s Strength, progress func()) error {
	g := &generator{Catalog: c, strength: s, empty: empty}
	g.stage = stage{Terms: c.First(), Model: empty.Point, Reference: c.Reference}
	if start != nil {
		g.Terms, g.Model = c.WithMains(slices.Concat(g.Terms, start.Features)), *start
	}
	ctx, path, err := problem.OpenPath(ctx, "pairs", records, &g.stage, &g.Records)
	if err != nil {
		return err
	}
	c.Reference = g.stage.Reference
	return path.Follow(ctx, func(ctx context.Context) (ended bool, err error) {
		if g.Next == len(records) {
			return true, nil
		}
		if r := records[g.Next]; !r.Certified() {
			ctx = resume.Record(ctx, nil)
			if err := g.solve(ctx, r); err != nil {
				return false, err
			}
			if err := g.lastResort(ctx, r); err != nil {
				return false, err
			}
		}
		g.Next, g.stage.Reference = g.Next+1, c.Reference
		progress()
		return false, nil
	})
}

// A stage is the state between two strengths, as a checkpoint keeps it.
type stage struct {
	Records []problem.Record
	Next    int
	Terms   []int32
	// Model is the last solution, and Correlation that of each working term there, if known.
	Model       pass.Point
	Correlation []float64
	Reference   Reference
}

// A generator solves a path by column generation over the terms.
type generator struct {
	*Catalog
	strength Strength
	empty    *problem.Empty
	stage

	// working is the problem on the terms, and condensed the same in this process if it fits.
	working   *Working
	condensed *problem.Condensed
}

func (g *generator) prepare(ctx context.Context) (err error) {
	if g.working != nil && slices.Equal(g.working.Terms, g.Terms) {
		return nil
	}
	if g.working, err = g.Work(ctx, g.Terms, 0); err != nil {
		return err
	}
	g.condensed = &problem.Condensed{Problem: g.working.Problem}
	if !g.working.Local {
		g.condensed, err = g.working.Condense(ctx, g.empty.Point.Intercept)
	}
	return err
}

// solve works on one record until it is certified, or nothing helps.
func (g *generator) solve(ctx context.Context, r *problem.Record) error {
	r.Begun = true
	ratio := g.strength.At(r.Lambda) / r.Lambda
	for tolerance, gap := r.Tolerance/4, math.Inf(1); r.Lambda > 0 && tolerance > 1e-16; {
		if err := g.prepare(ctx); err != nil {
			return err
		}
		norm := objective.Hierarchy(g.Pairs.AllEnds(g.Terms), ratio)
		x, own, err := g.solveWorking(ctx, r, norm, tolerance)
		if err != nil {
			return err
		}
		if g.Few() && g.condensed.Trusts(own.Objective, x) {
			r.Offer(g.Model, own.Objective)
			r.Raise(own.Bound)
			return nil
		}
		d, err := g.working.Dual(ctx, x)
		if err != nil {
			return err
		}
		p := g.working.At(r.Lambda)
		p.Norm = norm
		r.Offer(g.Model, p.Objective(x, d.Loss))
		grown, err := g.price(ctx, r, d, ratio)
		if err != nil || r.Certified() {
			return err
		}
		if !grown || r.Gap() >= gap && len(g.Terms) > 4*plan.LargestHessian {
			tolerance /= 100
		}
		gap = r.Gap()
	}
	return nil
}

// lastResort runs the interior-point method on a record that is not certified, if the terms are few.
func (g *generator) lastResort(ctx context.Context, r *problem.Record) error {
	if r.Certified() || !g.Few() {
		return nil
	}
	if err := g.prepare(ctx); err != nil {
		return err
	}
	w, own := g.working, *r
	empty, err := w.Empty(ctx, g.empty)
	if err != nil {
		return err
	}
	p := w.At(r.Lambda)
	p.Allowance = 0   // no basis has vouched for these columns
	if r.Lambda > 0 { // else λmax is 0, and the empty model lacks only its bound
		p.Norm = objective.Hierarchy(g.Pairs.AllEnds(g.Terms), g.strength.At(r.Lambda)/r.Lambda)
	}
	own.Best = w.Point(r.Best)
	err = interior.Solve(ctx, p, empty, []*problem.Record{&own})
	r.Bound, r.Methods = own.Bound, own.Methods
	if r.Lambda > 0 || len(own.Best.Features) == 0 {
		r.Offer(w.Model(own.Best), own.Objective)
	}
	return err
}

// solveWorking solves on the working terms, from the last solution.
func (g *generator) solveWorking(ctx context.Context, r *problem.Record, norm objective.Norm, tolerance float64) (pass.Point, *problem.Record, error) {
	p := g.condensed.At(r.Lambda)
	p.Norm = norm
	own := p.NewRecord(tolerance)
	start := problem.Estimate{Point: g.working.Point(g.Model)}
	start.SetCorrelation(g.Correlation)
	end, err := newton.Solve(ctx, p, own, start, nil)
	if math.IsInf(own.Objective, 1) {
		own.Best = start.Point
	}
	x := own.Best
	g.Model, g.Correlation = g.working.Model(x), end.Correlation(p)
	if err != nil {
		r.Offer(g.Model, own.Objective)
	}
	return x, own, err
}

// price raises the record's bound, and takes in the terms that would enter the model. It first
// tries the pairs that were large at the last scan, which costs next to nothing.
func (g *generator) price(ctx context.Context, r *problem.Record, d *Dual, ratio float64) (grown bool, err error) {
	threshold := g.strength.At(r.Lambda)
	for _, listedOnly := range []bool{true, false} {
		others, err := d.Others(ctx, threshold, listedOnly)
		if err != nil {
			return false, err
		}
		terms, correlation := g.working.join(d, others)
		norm := objective.Hierarchy(g.Pairs.AllEnds(terms), ratio)
		if !math.IsInf(others.Rest, 1) {
			// The pairs that are not listed must be within their own strength.
			shrink := 1.0
			if others.Rest > threshold {
				shrink = threshold / others.Rest
			}
			all := problem.Problem{Lambda: r.Lambda, L2: g.mains.L2, Norm: norm}
			bound, _ := all.NormBound(shrink*d.Value, floats.ScaleTo(make([]float64, len(terms)), shrink, correlation))
			r.Raise(bound)
			if r.Certified() {
				return false, nil
			}
		}
		grown = g.updateWorkingSet(terms, correlation, norm.Excess(correlation, r.Lambda))
		if grown || !math.IsInf(others.Rest, 1) {
			break
		}
	}
	return grown, nil
}

// updateWorkingSet takes in the terms with an excess, which follow the working ones, and as many
// again that come nearest. Idle working terms make room once they outnumber the others.
func (g *generator) updateWorkingSet(terms []int32, correlation, excess []float64) (grown bool) {
	const least = 32
	working, support := len(g.Terms), len(g.Model.Features)
	order := problem.Sequence(len(terms))[working:]
	slices.SortFunc(order, func(a, b int32) int { return cmp.Or(cmp.Compare(excess[b], excess[a]), cmp.Compare(a, b)) })
	entering := slices.IndexFunc(order, func(k int32) bool { return excess[k] <= 0 })
	if entering < 0 {
		entering = len(order)
	}
	if entering == 0 {
		return false
	}
	kept := problem.Sequence(working)
	if used := problem.Coefficients(g.Model, g.Terms); working > 3*support+8*least {
		slices.SortStableFunc(kept, func(a, b int32) int {
			return cmp.Or(cmp.Compare(math.Abs(used[b]), math.Abs(used[a])), cmp.Compare(excess[b], excess[a]))
		})
		kept = kept[:2*support+4*least]
	}
	kept = append(kept, order[:min(len(order), min(entering, max(4*least, support))+least+support/4)]...)
	g.Terms, g.Correlation = nil, nil
	for _, k := range kept {
		g.Terms, g.Correlation = append(g.Terms, terms[k]), append(g.Correlation, correlation[k]*g.Factor(terms[k]))
	}
	return true
}
