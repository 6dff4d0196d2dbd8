// Package route runs the methods that package plan chooses for a convex problem, and
// hands each the strengths that those before it left open.
package route

import (
	"cmp"
	"context"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/basis"
	"github.com/fewpass/fewpass/internal/solve/colgen"
	"github.com/fewpass/fewpass/internal/solve/interior"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// Survey returns the first pass for data of the given shape.
func Survey(frame pass.Frame, rows int64, budget int64) *pass.Survey {
	survey := &pass.Survey{Frame: frame}
	if !(plan.Data{Rows: rows, Features: frame.Features}).Wide() {
		survey.Rate, survey.BytesPerRow = plan.SampleRows/float64(rows), float64(budget)/float64(rows)
	}
	return survey
}

// Records returns a record for each λ, which holds what the empty model proves.
func Records(p *problem.Problem, empty *problem.Empty, lambdas []float64, tolerance float64) []*problem.Record {
	lambdaMax := p.LambdaMax(empty.Dual.Correlation)
	// Feasibility is judged a hair above λmax, where rounding cannot decide it.
	atMax, _ := p.At(max(lambdaMax*(1+1e-15), 1e-300)).Bound(empty.Dual, empty.Point)
	if empty.Exact {
		atMax = empty.Objective
	}
	records := make([]*problem.Record, len(lambdas))
	for k, lambda := range lambdas {
		r := p.At(lambda).NewRecord(tolerance)
		r.Offer(empty.Point, empty.Objective)
		// The optimum is concave in λ, and not negative at 0.
		r.Bound, r.Aliased = atMax, empty.Aliased
		if lambda < lambdaMax {
			r.Bound *= lambda / lambdaMax
		}
		r.Begun, records[k] = r.Certified(), r
	}
	return records
}

// Solve improves the records, in falling order of λ, until they are certified or
// nothing helps. Sample is what Survey's pass returned.
func Solve(ctx context.Context, p *problem.Problem, empty *problem.Empty, sample *pass.Excerpt, records []*problem.Record, o problem.Options) (err error) {
	records = problem.Uncertified(records)
	if len(records) == 0 {
		return nil
	}
	b := &basis.Basis{}
	if weakest := p.At(records[len(records)-1].Lambda); weakest.Lambda == 0 || !empty.Conditioned {
		if b, err = basis.Of(ctx, weakest, unrestrained); err != nil {
			return err
		}
	}
	if b.Plain() {
		return solveConditioned(ctx, p, empty, sample, records, o)
	}
	return solveInBasis(ctx, b, p, empty, sample, records, o)
}

// solveConditioned is Solve once the unrestrained features are well conditioned.
func solveConditioned(ctx context.Context, p *problem.Problem, empty *problem.Empty, sample *pass.Excerpt, records []*problem.Record, o problem.Options) error {
	p = p.At(records[len(records)-1].Lambda)
	p.Allowance = problem.UsualAllowance
	collinear, err := guardFaint(ctx, p)
	if err != nil {
		return err
	}
	if collinear != nil {
		records[len(records)-1].Collinear = collinear
	}
	if plan.Forced(ctx) == plan.InteriorPoint {
		if err := interior.Solve(ctx, p, empty, records); err != nil {
			return err
		}
	}
	if open := problem.Uncertified(records); len(open) > 0 {
		r := &router{Problem: p.At(open[0].Lambda), empty: empty, options: o, records: open}
		if err := r.solve(ctx, sample); err != nil {
			return err
		}
	}
	if err := p.Remeasure(ctx, records); err != nil {
		return err
	}
	return interior.Solve(ctx, p, empty, records)
}

// solve runs the plan.
func (r *router) solve(ctx context.Context, sample *pass.Excerpt) error {
	if r.Frame.Classes > 0 {
		return r.solveMultinomial(ctx)
	}
	r.sample = r.Sampled(sample)
	var direct struct{ Records []problem.Record } // after the methods that come before Newton's
	ctx, frame, resumed, err := resume.Open(ctx, "route", &direct)
	if err != nil {
		return err
	}
	problem.Restore(r.records, direct.Records)
	if !resumed {
		if err := r.solveDirectly(ctx); err != nil {
			return err
		}
		direct.Records = problem.Copies(r.records)
		if err := frame.Save(ctx); err != nil {
			return err
		}
	}
	problem.Enter(r.records, plan.Newton)
	return r.solveByPasses(ctx)
}

type router struct {
	*problem.Problem
	empty   *problem.Empty
	options problem.Options
	records []*problem.Record

	sample *problem.Problem // or nil
	// sampled is the solution on the sample at the only λ, if the plan needed that.
	sampled *problem.Estimate
}

func (r *router) open() []*problem.Record { return problem.Uncertified(r.records) }

// solveDirectly runs the plan up to Newton's method.
func (r *router) solveDirectly(ctx context.Context) error {
	steps, err := r.plan(ctx)
	if err != nil {
		return err
	}
	run := map[plan.Method]func(context.Context) error{
		plan.Gram: r.solveByGram, plan.BatchPath: r.solveByBatchPath, plan.CoordinateAscent: r.solveByAscent,
		plan.PrimalDual:  r.solveByPrimalDual,
		plan.QuasiNewton: r.solveByQuasiNewton, plan.ColumnGeneration: r.solveHeld,
	}
	for _, step := range steps {
		if step.Method == plan.Newton || len(r.open()) == 0 {
			break
		}
		if err := run[step.Method](ctx); err != nil {
			return err
		}
	}
	return nil
}

// beganLater reports whether the checkpoint is of a release whose plan lacked the method with this
// frame, and began with one that comes later now. The job then goes on with that one.
func beganLater(ctx context.Context, frame string) bool {
	return !resume.Saved(ctx, frame) && (resume.Saved(ctx, "columns") || resume.Saved(ctx, "stretch"))
}

// fits reports whether the budget has room for every free feature in every row.
func (r *router) fits() bool {
	free := r.FreeFeatures()
	return len(r.Hold(nil).Affordable(free, r.Rows)) == len(free)
}

// solveHeld starts from the features that correlate best with the label, unless the
// budget has no room for a useful number of them.
func (r *router) solveHeld(ctx context.Context) error {
	count := int(min(max(r.Rows/2, 256), 2000))
	if r.Lambda == 0 || len(r.records) > 1 && len(r.Columns) <= 4*count && r.fits() {
		count = len(r.Columns)
	}
	ranked, _ := r.Rank(r.empty.Dual.Correlation, count+len(r.empty.Point.Features), none)
	// The support is that of a start, or of a method that gave up.
	if support := cmp.Or(r.options.Start, &r.records[0].Best).Features; len(support) > 0 {
		support = slices.Concat(r.empty.Point.Features, slices.DeleteFunc(slices.Clone(support), r.Members(r.empty.Point.Features)))
		ranked = slices.Concat(support, slices.DeleteFunc(ranked, r.Members(support)))
	}
	features := r.Hold(nil).Affordable(ranked, r.Rows)
	needed := max(len(ranked)/4, len(r.empty.Point.Features))
	switch {
	case r.Lambda == 0:
		needed = len(ranked) // without L1, the solution has them all
	case r.MostHeld > 0:
		needed = max(1, len(r.empty.Point.Features))
	}
	if len(features) < needed {
		return nil
	}
	problem.Enter(r.records, plan.ColumnGeneration)
	return colgen.Columns(ctx, r.Problem, features, r.empty, r.open(), r.options)
}

// solveMultinomial runs the plan for a multinomial model, which ends in Newton's method on the data or on a copy.
func (r *router) solveMultinomial(ctx context.Context) error {
	steps, err := r.plan(ctx)
	if err != nil {
		return err
	}
	if steps[0].Method == plan.QuasiNewton {
		if err := r.solveByQuasiNewton(ctx); err != nil || len(r.open()) == 0 {
			return err
		}
		steps = steps[1:]
	}
	problem.Enter(r.records, steps[0].Method)
	if steps[0].Method == plan.HeldNewton {
		features := problem.Sequence(len(r.Columns)/r.Frame.Classes - 1)
		all, err := task.Run[*pass.Excerpt](ctx, r.Data, &pass.Fetch{Features: features, AllRows: true})
		if err != nil {
			return err
		}
		r.Problem = r.Sampled(all)
	}
	return r.solveInTurn(ctx, 0, r.Problem, r.open())
}

func none(int32) bool { return false }
