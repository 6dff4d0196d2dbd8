package route

import (
	"context"
	"slices"

	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// plan chooses the methods. Where that depends on the size of the support, it solves on the sample first.
func (r *router) plan(ctx context.Context) (plan.Plan, error) {
	data, options := Describe(r.Problem, r.records, r.options.Method)
	options.Force = plan.Forced(ctx)
	weakest := r.At(r.records[len(r.records)-1].Lambda)
	for j, merit := range weakest.Merits(r.empty.Dual.Correlation, false) {
		if c := &r.Columns[j]; merit > 0 && c.Spread > 0 {
			data.Violated++
			if c.Entries <= plan.RareEntries {
				data.Rare++
			}
		}
	}
	if r.options.Start != nil {
		data.Support = len(r.options.Start.Features)
	}
	if plan.NeedsSupport(data, options) {
		e, err := r.solveSample(ctx, r.Lambda)
		if err != nil {
			return nil, err
		}
		r.sampled, data.Support = &e, len(e.Point.Features)
	}
	return plan.Choose(data, options), nil
}

// Describe returns what the plan needs to know of a problem at the records' strengths.
func Describe(p *problem.Problem, records []*problem.Record, method problem.Method) (plan.Data, plan.Options) {
	weakest := p.At(records[len(records)-1].Lambda)
	return p.Size(), plan.Options{
		Quadratic: p.Loss.Spec().Quadratic, Kinked: p.Kinked(), Linear: weakest.Linear(), Coupled: weakest.Norm != nil,
		Strengths: len(records), Sparse: weakest.Lambda > 0, Ridge: p.L2 > 0,
		Unpenalised: slices.ContainsFunc(p.Features(), func(c problem.Column) bool { return c.Strength == 0 }),
		Budget:      p.Budget, MostHeld: p.MostHeld, NoProgram: method == problem.Newton,
	}
}
