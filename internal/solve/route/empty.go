package route

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/interior"
	"github.com/fewpass/fewpass/internal/solve/newton"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/objective"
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
	if p.Intercept && WideOffsets(p.Loss.Spec(), stats.OffsetRange) {
		empty.Point.Intercept = absorb(p.Loss, stats, empty.Point.Intercept)
	}
	return refineInBasis(ctx, p, empty, tolerance)
}

// WideOffsets reports whether a loss takes the exponential of offsets that are too large to be logarithms of exposures.
func WideOffsets(loss *objective.LossSpec, offsets pass.Range) bool {
	const widest = 25
	return loss.Link == objective.Log && max(offsets.High, -offsets.Low, offsets.High-offsets.Low) > widest
}

// absorb takes the least or the greatest offset from an intercept, so that every row is on the side where
// its loss is about linear. On the side where that is exponential, Newton's method moves by 1 a step.
func absorb(loss objective.Loss, stats *pass.Statistics, intercept float64) float64 {
	r, y := stats.OffsetRange, stats.Label.Mean
	if width := r.High - r.Low; loss.Value(y, intercept-width) < loss.Value(y, intercept+width) {
		return intercept - r.High
	}
	return intercept - r.Low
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
		empty, err = refineInBasis(ctx, p, empty, tolerance)
	}
	return p, empty, err
}

// refineEmpty fits the intercept and the unpenalised features: at the coordinator
// if they fit its budget, or if passes stall and they are few, and else by passes.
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
	single := p.Frame.Classes == 0
	if single && pass.HeldBytes(p.Rows, p.Rows*int64(len(free))) <= p.Budget {
		return refineHeld(ctx, p, p.Hold(free), start, tolerance)
	}
	record := sub.NewRecord(tolerance / 10)
	e, err := newton.Solve(ctx, sub, record, start.Estimate(sub), nil)
	if err != nil {
		return nil, err
	}
	if single && !record.Certified() && len(free) <= plan.InteriorFeatures(p.Size(), p.Budget) {
		return refineHeld(ctx, p, p.Hold(free), start, tolerance)
	}
	return &problem.Empty{Point: record.Best, Objective: record.Objective, Dual: e.Dual(sub)}, overflow(record)
}

// refineHeld fits the intercept and the held features, once it has fetched their rows.
func refineHeld(ctx context.Context, p *problem.Problem, held *problem.Held, start *problem.Empty, tolerance float64) (*problem.Empty, error) {
	if err := held.FetchRows(ctx); err != nil {
		return nil, err
	}
	sub := held.Restricted().At(0)
	record := sub.NewRecord(tolerance / 10)
	e, err := newton.Solve(ctx, sub, record, held.NarrowEstimate(start.Estimate(p)), nil)
	if err = cmp.Or(err, overflow(record)); err != nil {
		return nil, err
	}
	zero := &problem.Empty{Point: pass.Point{Intercept: start.Point.Intercept}, Dual: problem.Dual{Correlation: make([]float64, len(sub.Columns))}}
	better, err := interior.Improve(ctx, sub, zero, record)
	if err != nil {
		return nil, err
	}
	if better != nil {
		e.Theta = better
	}
	theta, dual := held.Balance(e.Theta)
	correlations, err := held.Correlate(ctx, [][]float64{theta}, nil)
	if err != nil {
		return nil, err
	}
	dual.Correlation = correlations[0]
	return &problem.Empty{Point: held.Widen(record.Best), Objective: record.Objective, Dual: dual}, nil
}

// overflow returns an error if the record has seen no model with a finite objective.
func overflow(r *problem.Record) error {
	if math.IsInf(r.Objective, 0) {
		return fault.Inputf("the loss overflows even without features; rescale the offsets or the labels")
	}
	return nil
}
