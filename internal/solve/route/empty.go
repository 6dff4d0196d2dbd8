package route

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/newton"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// FitEmpty returns the best model without penalised features. Mostly the survey
// gives it; otherwise it takes passes, and is as exact as the tolerance.
func FitEmpty(ctx context.Context, p *problem.Problem, stats *pass.Statistics, tolerance float64) (*problem.Empty, error) {
	empty := p.Empty(stats)
	if math.IsInf(empty.Point.Intercept, 0) {
		return nil, fault.Inputf("every label is 0, so --loss %s has no best model; choose another loss, or another --label", p.Frame.Loss)
	}
	if empty.Exact {
		return empty, nil
	}
	return refineEmpty(ctx, p, empty, tolerance)
}

// FitEmptyMultinomial returns the multinomial problem for classes of the given
// weights, and its empty model.
func FitEmptyMultinomial(ctx context.Context, p *problem.Problem, weights []float64, tolerance float64) (*problem.Problem, *problem.Empty, error) {
	p, x := p.Multinomial(weights)
	d, err := task.Run[*pass.Derivatives](ctx, p.Data, &pass.Derive{Frame: p.Frame, Iterate: pass.Iterate{Points: []pass.Point{x}}})
	if err != nil {
		return nil, nil, err
	}
	p.SetEmptyDual(&d.Dual)
	empty := &problem.Empty{Point: x, Objective: p.Objective(x, d.Loss), Dual: p.Balance(&d.Dual)}
	if slices.ContainsFunc(p.Columns[1:len(p.Columns)/len(weights)], func(c problem.Column) bool { return c.Strength == 0 }) {
		empty, err = refineEmpty(ctx, p, empty, tolerance)
	}
	return p, empty, err
}

// refineEmpty fits the intercept and the unpenalised features: at the coordinator
// if they fit its budget, and else by passes.
func refineEmpty(ctx context.Context, p *problem.Problem, start *problem.Empty, tolerance float64) (*problem.Empty, error) {
	sub := p.At(0)
	sub.Columns = slices.Clone(p.Columns)
	var free []int32
	for j, c := range p.Columns {
		if c.Strength > 0 {
			sub.Columns[j].Spread = 0
		} else if c.Spread > 0 {
			free = append(free, int32(j))
		}
	}
	held, e := p.Hold(free), start.Estimate(sub)
	holds := p.Frame.Classes == 0 && pass.HeldBytes(p.Rows, p.Rows*int64(len(free))) <= p.Budget
	if holds {
		if err := held.FetchRows(ctx); err != nil {
			return nil, err
		}
		sub, e = held.Restricted().At(0), held.NarrowEstimate(e)
	}
	record := sub.NewRecord(tolerance / 10)
	e, err := newton.Solve(ctx, sub, record, e, nil)
	if err != nil {
		return nil, err
	}
	if math.IsInf(record.Objective, 0) {
		return nil, fault.Inputf("the loss overflows even without features; rescale the offsets or the labels")
	}
	if !holds {
		return &problem.Empty{Point: record.Best, Objective: record.Objective, Dual: e.Dual(sub)}, nil
	}
	theta, dual := held.Balance(e.Theta)
	correlations, err := held.Correlate(ctx, [][]float64{theta}, nil)
	if err != nil {
		return nil, err
	}
	dual.Correlation = correlations[0]
	return &problem.Empty{Point: held.Widen(record.Best), Objective: record.Objective, Dual: dual}, nil
}
