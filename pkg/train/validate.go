package train

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// foldTolerance is the gap that is enough for a model that is only scored.
const foldTolerance = 1e-5

// lastPassLimit is how long a stopped job waits for the scores.
const lastPassLimit = 10 * time.Second

// A score is the metric at one strength: its mean over the folds, and that mean's
// standard error.
type score struct{ mean, standardError float64 }

// heldOut is what remains of a fit for scoring: its model at each strength.
type heldOut struct{ models []pass.Candidate }

// validateApart runs the jobs beside a solver for each fold, and scores the folds' paths. If it is
// cut short, it scores the strengths that every fold has solved.
func (j *job) validateApart(ctx context.Context, jobs []pass.Job) error {
	byFold, folds := j.foldJobs(func(ctx context.Context, data task.Executor, f *fit, _ int) error {
		if tolerance := max(j.Tolerance, foldTolerance); j.searches() {
			f.records = f.recordsLike(j.whole[0].records, tolerance)
		} else {
			f.plan(j.lambdas, tolerance)
		}
		return j.fitPath(ctx, data, f)
	})
	stopped := pass.Lockstep(ctx, j, j.width(), append(jobs, folds...))
	if stopped != nil && ctx.Err() == nil {
		return stopped
	}
	return cmp.Or(stopped, j.crossValidate(ctx, j, byFold))
}

// foldJobs returns a job for each fold and class, and where they leave their models. Each fits the
// empty model and then calls solve, which must set the fit's records. Its problem is freed when it ends.
func (j *job) foldJobs(solve func(ctx context.Context, data task.Executor, f *fit, class int) error) (byFold [][]*heldOut, jobs []pass.Job) {
	byFold = make([][]*heldOut, j.Folds)
	for fold := range byFold {
		for class, blank := range j.newFits(fold) {
			result := &heldOut{}
			byFold[fold] = append(byFold[fold], result)
			jobs = append(jobs, func(ctx context.Context, data task.Executor) error {
				f := *blank
				if err := j.fitEmpty(resume.Record(ctx, nil), data, &f); err != nil {
					return fmt.Errorf("without fold %d: %w", fold+1, err)
				}
				err := solve(ctx, data, &f, class)
				if open := slices.IndexFunc(f.records, func(r *problem.Record) bool { return !r.Done() }); err != nil && open >= 0 {
					f.records = f.records[:open]
				}
				*result = f.heldOut()
				return err
			})
		}
	}
	return byFold, jobs
}

func (f *fit) heldOut() (h heldOut) {
	for _, r := range f.records {
		h.models = append(h.models, f.candidate(r.Best))
	}
	return h
}

func (f *fit) candidate(x pass.Point) pass.Candidate {
	mean, deviation := f.scatter(x)
	return pass.Candidate{Points: f.uncentered(x), Middle: mean, Spread: cmp.Or(deviation, 1)}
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

// crossValidate sets the scores of the strengths that all folds have.
func (j *job) crossValidate(ctx context.Context, data task.Executor, byFold [][]*heldOut) error {
	scores, err := j.scoreFolds(ctx, data, byFold)
	if err != nil {
		return err
	}
	return j.setScores(scores)
}

// scoreFolds scores the strengths that all folds have, in one pass. That is made even if the
// job has been stopped, for a short while, since the choice so far depends on it.
func (j *job) scoreFolds(ctx context.Context, data task.Executor, byFold [][]*heldOut) ([]score, error) {
	all := slices.Concat(byFold...)
	count := len(slices.MinFunc(all, func(a, b *heldOut) int { return len(a.models) - len(b.models) }).models)
	if count == 0 {
		return nil, nil
	}
	for _, h := range all {
		h.models = h.models[:count]
	}
	ctx, cancel := lastPass(ctx)
	defer cancel()
	batch := &pass.Batch{}
	for fold, fits := range byFold {
		batch.Requests = append(batch.Requests, &pass.Viewed{View: pass.View{ID: 1, Folds: j.folds, Fold: fold, HeldOut: true}, Request: j.assess(j.metric(), fits)})
	}
	results, err := task.Run[*pass.Results](ctx, data, batch)
	if err != nil {
		return nil, err
	}
	return scoresOf(results.Partials...), nil
}

// lastPass returns a context that lasts for a short while if the given one has ended.
func lastPass(ctx context.Context) (context.Context, context.CancelFunc) {
	if ctx.Err() == nil {
		return ctx, func() {}
	}
	return context.WithTimeout(context.WithoutCancel(ctx), lastPassLimit)
}

// validate loads the validation data in place of the training data, and scores the path on it.
func (j *job) validate(ctx context.Context) error {
	if err := j.examine(ctx); err != nil {
		return err
	}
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
	return j.setScores(scoresOf(result))
}

// newScore averages the folds' values, each by its weight.
func newScore(values, weights []float64) (s score) {
	mean, variance := stat.PopMeanVariance(values, weights)
	s.mean = mean
	if len(values) > 1 {
		s.standardError = math.Sqrt(max(0, variance) / float64(len(values)-1))
	}
	return s
}

// scoresOf returns the score of each model in the folds' assessments.
func scoresOf(assessments ...task.Partial) []score {
	scores := make([]score, len(assessments[0].(*pass.Assessment).Sums))
	for k := range scores {
		var values, weights []float64
		for _, partial := range assessments {
			a := partial.(*pass.Assessment)
			values, weights = append(values, a.Value(k)), append(weights, a.Weight)
		}
		scores[k] = newScore(values, weights)
	}
	return scores
}

// setScores keeps those of the first strengths, or of all.
func (j *job) setScores(scores []score) error {
	for k, s := range scores {
		if sum := s.mean + s.standardError; math.IsNaN(sum) || math.IsInf(sum, 0) {
			return fault.Inputf("--metric %s cannot be computed on the held-out rows at lambda %g; choose another metric, or a larger --path-ratio", j.metric(), j.lambdas[k])
		}
	}
	if len(scores) > 0 {
		j.scores = scores
	}
	return nil
}

// badness returns a score's mean with the sign that makes less better.
func (j *job) badness(s score) float64 {
	if j.metric() == pass.MetricAUC {
		return -s.mean
	}
	return s.mean
}

// best returns the position of the best score. Ties go to the larger strength.
func (j *job) best(scores []score) (best int) {
	for k, s := range scores {
		if j.badness(s) < j.badness(scores[best]) {
			best = k
		}
	}
	return best
}

// choices returns the strength with the best score, and the largest whose score is
// within one standard error of that.
func (j *job) choices() (best, withinError int) {
	best = j.best(j.scores)
	badness := func(k int) float64 { return j.badness(j.scores[k]) }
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
