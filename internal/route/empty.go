package route

import (
	"context"
	"math"

	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/pass"
	"github.com/fewpass/fewpass/internal/problem"
	"github.com/fewpass/fewpass/pkg/newton"
)

// Empty is the best model without penalised features, where every route begins.
type Empty struct {
	Point     pass.Point
	Objective float64
	Dual      *pass.DualSums
}

// FitEmpty returns the empty model. Mostly the survey gives it; otherwise it
// takes passes, and is as exact as the tolerance.
func FitEmpty(ctx context.Context, p *problem.Problem, stats *pass.Statistics, tolerance float64) (*Empty, error) {
	x, loss, dual := p.Empty(stats)
	if math.IsInf(x.Intercept, 0) {
		return nil, fault.Inputf("every label is 0, so --loss %s has no best model; choose another loss, or another --label", p.Frame.Loss)
	}
	if dual != nil {
		return &Empty{x, p.Objective(x, loss), dual}, nil
	}
	sub := *p
	sub.Columns = make([]problem.Column, len(p.Columns))
	record := problem.NewRecord(tolerance / 10)
	start := problem.Estimate{Point: x, Smoothing: firstSmoothing * p.Scale, Correlation: make([]float64, len(p.Columns))}
	e, err := newton.Solve(ctx, &sub, record, start, nil)
	if err != nil {
		return nil, err
	}
	return &Empty{record.Best, record.Objective, e.Dual}, nil
}
