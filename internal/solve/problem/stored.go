package problem

import (
	"context"
	"math"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/pkg/objective"
)

// A certificate is about the numbers in the model file, which are on the data's own scale. Solvers
// see centred features through plain sums. Where large terms cancel, the two objectives differ.

// Uncentered returns x over features without centres: one point, or one for each
// class if the problem is multinomial.
func (p *Problem) Uncentered(x pass.Point) []pass.Point {
	points, columns := p.Outputs(x), p.Features()
	for c := range points {
		var intercept kernel.Compensated
		intercept.Add(points[c].Intercept, 1)
		for k, j := range points[c].Features {
			intercept.Add(-points[c].Values[k], columns[j].Center)
		}
		points[c].Intercept = p.Storable(intercept.Value())
	}
	return points
}

// Storable rounds an intercept as adding the LabelShift will.
func (p *Problem) Storable(intercept float64) float64 { return intercept + p.LabelShift - p.LabelShift }

// Size returns about that of the column's values, without its centre.
func (c *Column) Size() float64 { return math.Abs(c.Mean) + c.Spread }

// Doubts reports whether rounding may reach the tenth digit of a model's objective, given each feature's Size.
func (p *Problem) Doubts(x pass.Point, size func(j int32) float64, value float64) bool {
	const epsilon, digits = 0x1p-53, 1e-10
	terms := math.Abs(x.Intercept) + math.Abs(p.LabelShift) + p.LabelSize
	for k, j := range x.Features {
		terms += math.Abs(x.Values[k]) * size(j)
	}
	slope := 1.0 // of a row's loss
	if smooth, ok := p.Loss.(objective.Smooth); ok {
		slope = math.Sqrt(2 * max(0, value) * min(smooth.MostCurvature(), max(1, p.Magnitude)))
	}
	return (len(x.Features) > 0 || value > 0) && epsilon*terms*slope >= digits*math.Abs(value+p.Least)
}

// Remeasure replaces each doubtful objective by that of the model as it would be stored.
// It takes one pass, or none if there is no doubt.
func (p *Problem) Remeasure(ctx context.Context, records []*Record) error {
	request := &pass.Assess{Frame: p.Frame, Metric: pass.MetricLoss}
	request.Features, request.Centers = len(p.Features()), block.Vector{}
	var doubtful []*Record
	for _, r := range records {
		if p.Doubts(r.Best, func(j int32) float64 { return p.Columns[j].Size() }, r.Objective) {
			doubtful, request.Models = append(doubtful, r), append(request.Models, pass.Candidate{Points: p.Uncentered(r.Best), Compensated: true})
		}
	}
	if len(doubtful) == 0 {
		return nil
	}
	losses, err := task.Run[*pass.Assessment](ctx, p.Data, request)
	if err != nil {
		return err
	}
	for k, r := range doubtful {
		r.Objective = losses.Value(k) - r.Constant + p.At(r.Lambda).Objective(r.Best, 0)
	}
	return nil
}
