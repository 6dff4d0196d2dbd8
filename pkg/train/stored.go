package train

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// examine makes the last passes over the training data, which judge the models. It does its work once.
func (j *job) examine(ctx context.Context) error {
	if j.examined {
		return nil
	}
	j.examined = true
	if err := j.remeasure(ctx); err != nil || ctx.Err() != nil {
		return err
	}
	return j.findSeparators(ctx)
}

// remeasure makes each objective that of the numbers in the model file, where rounding could
// tell the two apart. The status then follows from it.
func (j *job) remeasure(ctx context.Context) error {
	ctx, cancel := lastPass(ctx)
	defer cancel()
	for _, f := range j.whole {
		doubtful := slices.DeleteFunc(slices.Clone(f.records), func(r *problem.Record) bool { return !f.doubts(r.Best, r.Objective) })
		var points []pass.Point
		for _, r := range doubtful {
			points = append(points, r.Best)
		}
		objectives, err := j.objectives(ctx, f, doubtful, points, true)
		if err != nil {
			return err
		}
		for k, r := range doubtful {
			r.Objective = objectives[k]
		}
	}
	return nil
}

// measure returns the objective of a point at each of f's first records. That takes a pass, and another
// if large terms cancel. It is infinite for a point that breaks a limit on its features.
func (j *job) measure(ctx context.Context, f *fit, points []pass.Point) ([]float64, error) {
	objectives, err := j.objectives(ctx, f, f.records, points, false)
	for k := range objectives {
		if f.doubts(points[k], objectives[k]) {
			return j.objectives(ctx, f, f.records, points, true)
		}
	}
	return objectives, err
}

// objectives returns that of each point at its record's strengths, as the point would be stored.
func (j *job) objectives(ctx context.Context, f *fit, records []*problem.Record, points []pass.Point, compensated bool) ([]float64, error) {
	if len(points) == 0 {
		return nil, nil
	}
	var models heldOut
	for _, x := range points {
		models.models = append(models.models, pass.Candidate{Points: f.uncentered(x), Compensated: compensated})
	}
	losses, err := task.Run[*pass.Assessment](ctx, f.view.On(j), j.assess(pass.MetricLoss, []*heldOut{&models}))
	if err != nil {
		return nil, err
	}
	objectives := make([]float64, len(points))
	for k, x := range points {
		objectives[k] = losses.Value(k) - records[k].Constant + j.penalty(f, records[k], x)
	}
	return objectives, nil
}

// doubts reports whether plain sums may have cost a model's objective its tenth digit.
func (f *fit) doubts(x pass.Point, objective float64) bool {
	size := func(term int32) float64 { return f.problem.Columns[term].Size() }
	if f.catalog != nil {
		size = f.catalog.Size
	}
	return !math.IsInf(objective, 1) && f.problem.Doubts(x, size, objective)
}
