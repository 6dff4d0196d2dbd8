package route

import (
	"context"
	"math"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/solve/basis"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// Nothing holds back a feature without a penalty, so a direction in which such features nearly
// cancel can be worth much at a tiny slope. Solvers would miss it, and their bound would be false.

// unrestrained reports whether a feature has no penalty and no bounds, so that any combination
// with others of its kind can take its place.
func unrestrained(p *problem.Problem, j int32) bool {
	e := p.Penalty(j)
	return p.Faint(j) && e.L1 == 0 && math.IsInf(e.Lower, 0) && math.IsInf(e.Upper, 0)
}

// solveInBasis is Solve with a basis in place of the unrestrained features.
func solveInBasis(ctx context.Context, b *basis.Basis, p *problem.Problem, empty *problem.Empty, sample *pass.Excerpt, records []*problem.Record, o problem.Options) (err error) {
	if len(b.Residuals) > 0 {
		// What a release without a basis saved is of other features.
		if ctx, _, _, err = resume.Open(ctx, "basis", &struct{ Begun bool }{}); err != nil {
			return err
		}
	}
	change := b.Apply(p)
	if o.Start != nil {
		o.Start = new(change.Enter(*o.Start))
	}
	for _, r := range records {
		r.Best = change.Enter(r.Best)
	}
	defer func() {
		for _, r := range records {
			r.Best = change.Leave(r.Best)
			b.Note(p, r)
		}
	}()
	return solveConditioned(ctx, change.Problem, change.EnterEmpty(*empty), change.Sample(sample), records, o)
}

// refineInBasis is refineEmpty, in a basis of the unpenalised features if they need one. If they are
// nearly collinear, the problem loses its allowance for rounding, so that only Solve finds bounds for it.
func refineInBasis(ctx context.Context, p *problem.Problem, start *problem.Empty, tolerance float64) (*problem.Empty, error) {
	b, err := basis.Of(ctx, p, func(p *problem.Problem, j int32) bool { return p.Columns[j].Strength == 0 && unrestrained(p, j) })
	if err != nil {
		return nil, err
	}
	if b.Plain() {
		empty, err := refineEmpty(ctx, p, start, tolerance)
		if err != nil {
			return nil, err
		}
		empty.Conditioned = true
		return empty, nil
	}
	change := b.Apply(p)
	empty, err := refineEmpty(ctx, change.Problem, change.EnterEmpty(*start), tolerance)
	if err != nil {
		return nil, err
	}
	if len(b.Residuals) > 0 {
		p.Allowance = 0
	}
	empty = change.LeaveEmpty(*empty)
	empty.Aliased = b.LeftOut()
	return empty, nil
}

// guardFaint takes away the problem's allowance for rounding if its faint features are nearly collinear.
// A basis cannot take the place of those that have bounds or a trace of a penalty. So only the
// interior-point method, which needs no such allowance, is then likely to find a bound.
func guardFaint(ctx context.Context, p *problem.Problem) (collinear []int32, err error) {
	single, restrained := p.Single(), false
	for j := range int32(len(single.Columns)) {
		restrained = restrained || single.Faint(j) && !unrestrained(single, j)
	}
	if !restrained {
		return nil, nil
	}
	b, err := basis.Of(ctx, p, (*problem.Problem).Faint)
	if err != nil || len(b.Residuals) == 0 {
		return nil, err
	}
	p.Allowance = 0
	return b.Collinear(p), nil
}
