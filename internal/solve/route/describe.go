package route

import (
	"context"

	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// plan chooses the methods. Where that depends on the size of the support, it solves on the sample first.
func (r *router) plan(ctx context.Context) (plan.Plan, error) {
	data, options := Describe(r.Problem, r.records, r.options.Method)
	options.Force = plan.Forced(ctx)
	_, data.Violated = r.Rank(r.empty.Dual.Correlation, 0, none)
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
	columns := p.Columns
	if p.Frame.Classes > 0 {
		columns = columns[1 : len(columns)/p.Frame.Classes]
	}
	weakest := p.At(records[len(records)-1].Lambda)
	data := plan.Data{Rows: p.Rows, Features: len(columns), Classes: p.Frame.Classes}
	options := plan.Options{
		Quadratic: p.Loss.Spec().Quadratic, Kinked: p.Kinked(), Linear: weakest.Linear(), Coupled: weakest.Norm != nil,
		Strengths: len(records), Sparse: weakest.Lambda > 0, Ridge: p.L2 > 0,
		Budget: p.Budget, MostHeld: p.MostHeld, NoProgram: method == problem.Newton,
	}
	for j := range columns {
		c := &columns[j]
		if c.Spread > 0 {
			data.Free++
			data.Entries += c.Entries
		}
		options.Unpenalised = options.Unpenalised || c.Strength == 0
	}
	return data, options
}
