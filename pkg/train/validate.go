package train

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/input"
)

// foldTolerance is the gap that is enough for a model that is only scored.
const foldTolerance = 1e-5

// A score is the metric at one strength: its mean over the folds, and that mean's
// standard error.
type score struct{ mean, standardError float64 }

// heldOut is what remains of a fit for scoring: its model at each strength.
type heldOut struct{ models []pass.Candidate }

// fitFold fits the path without one fold. It takes the fit by value, so that its
// problem is freed when it returns.
func (j *job) fitFold(ctx context.Context, data task.Executor, f fit, result *heldOut) error {
	if err := j.fitEmpty(resume.Record(ctx, nil), data, &f); err != nil {
		return fmt.Errorf("without fold %d: %w", f.view.Fold+1, err)
	}
	if tolerance := max(j.Tolerance, foldTolerance); j.searches() {
		f.records = f.recordsLike(j.whole[0].records, tolerance)
	} else {
		f.plan(j.lambdas, tolerance)
	}
	if err := j.fitPath(ctx, data, &f); err != nil {
		return err
	}
	*result = f.heldOut()
	return nil
}

func (f *fit) heldOut() (h heldOut) {
	for _, r := range f.records {
		mean, deviation := f.scatter(r.Best)
		h.models = append(h.models, pass.Candidate{Points: f.uncentered(r.Best), Middle: mean, Spread: cmp.Or(deviation, 1)})
	}
	return h
}

// scatter estimates the mean and the deviation of a model's scores.
func (f *fit) scatter(x pass.Point) (mean, deviation float64) {
	if f.catalog != nil {
		return f.catalog.Scatter(x)
	}
	mean = x.Intercept
	for k, feature := range x.Features {
		c := f.problem.Columns[feature]
		mean, deviation = mean+x.Values[k]*(c.Mean-c.Center), math.Hypot(deviation, x.Values[k]*c.Spread)
	}
	return mean, deviation
}

// metric returns the metric in force.
func (j *job) metric() string { return cmp.Or(j.Metric, j.loss().Metric, pass.MetricLoss) }

// assess returns the request that scores the model which the fits make together.
func (j *job) assess(metric string, fits []*heldOut) task.Request {
	request := &pass.Assess{Frame: j.frame(), Metric: metric, Models: fits[0].models}
	if j.Multiclass == "multinomial" {
		request.Classes = len(j.info.Classes)
	}
	for _, f := range fits[1:] {
		for k := range request.Models {
			request.Models[k].Points = append(request.Models[k].Points, f.models[k].Points...)
		}
	}
	if j.Interactions {
		return pass.Pairs(j.info.Features).Assess(request)
	}
	return request
}

// crossValidate scores every fold's path on that fold, in one pass.
func (j *job) crossValidate(ctx context.Context, byFold [][]*heldOut) error {
	batch := &pass.Batch{}
	for fold, fits := range byFold {
		batch.Requests = append(batch.Requests, &pass.Viewed{View: pass.View{ID: 1, Folds: j.folds, Fold: fold, HeldOut: true}, Request: j.assess(j.metric(), fits)})
	}
	results, err := task.Run[*pass.Results](ctx, j, batch)
	if err != nil {
		return err
	}
	return j.setScores(results.Partials...)
}

// validate loads the validation data in place of the training data, and scores the path on it.
func (j *job) validate(ctx context.Context) error {
	o := input.Options{Path: j.Validation, Format: j.Data.Format, Text: j.Data.Text, Regression: j.info.Classes == nil, ShardBytes: j.Data.ShardBytes, Like: j.info.Data}
	info, err := j.open(ctx, o)
	if err != nil {
		return fmt.Errorf("--validation: %w", err)
	}
	for _, notice := range info.Notices {
		j.Notice("validation data: " + notice)
	}
	var fits []*heldOut
	for _, f := range j.whole {
		fits = append(fits, new(f.heldOut()))
	}
	result, err := j.Run(ctx, j.assess(j.metric(), fits))
	if err != nil {
		return err
	}
	return j.setScores(result)
}

// setScores averages the assessments, each by its weight.
func (j *job) setScores(assessments ...task.Partial) error {
	scores := make([]score, len(j.lambdas))
	for k := range scores {
		var values, weights []float64
		for _, partial := range assessments {
			a := partial.(*pass.Assessment)
			values, weights = append(values, a.Value(k)), append(weights, a.Weight)
		}
		mean, variance := stat.PopMeanVariance(values, weights)
		scores[k].mean = mean
		if len(values) > 1 {
			scores[k].standardError = math.Sqrt(max(0, variance) / float64(len(values)-1))
		}
		if sum := scores[k].mean + scores[k].standardError; math.IsNaN(sum) || math.IsInf(sum, 0) {
			return fault.Inputf("--metric %s cannot be computed on the held-out rows at lambda %g; choose another metric, or a larger --path-ratio", j.metric(), j.lambdas[k])
		}
	}
	j.scores = scores
	return nil
}

// choices returns the strength with the best score, and the largest whose score is
// within one standard error of that. Ties go to the larger strength.
func (j *job) choices() (best, withinError int) {
	badness := func(k int) float64 {
		if j.metric() == pass.MetricAUC {
			return -j.scores[k].mean
		}
		return j.scores[k].mean
	}
	for k := range j.scores {
		if badness(k) < badness(best) {
			best = k
		}
	}
	within := func(k int) bool { return badness(k) <= badness(best)+j.scores[best].standardError }
	for !within(withinError) {
		withinError++
	}
	// A search may have a path for each of several ridge terms.
	for k := range j.scores {
		if j.searches() && within(k) && len(j.summed(k).Best.Features) < len(j.summed(withinError).Best.Features) {
			withinError = k
		}
	}
	return best, withinError
}
