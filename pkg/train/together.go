package train

import (
	"cmp"
	"context"
	"fmt"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/quasinewton"
)

// stepsTogether reports whether the plan has all folds step together, by the quasi-Newton method.
func (j *job) stepsTogether(ctx context.Context) bool {
	if j.Folds == 0 || !j.stepsAreShort() || j.searches() || j.Interactions {
		return false
	}
	// An earlier release solved each fit by itself, and its checkpoint goes on that way.
	return plan.Choose(j.describe(ctx))[0].Method == plan.QuasiNewton && !resume.Saved(ctx, fitFrame)
}

// validateTogether follows the path on all rows and on each fold's complement at once, and scores
// it. If it is cut short, it scores the strengths that it has passed.
func (j *job) validateTogether(ctx context.Context) error {
	var data task.Executor = j
	local, err := j.whole[0].problem.CopyIfSmall(ctx, j)
	if err != nil {
		return err
	}
	if local != nil {
		data = local
	}
	folds, err := j.surveyFolds(ctx, data)
	if err != nil {
		return err
	}
	passed := make([][]quasinewton.HeldOut, len(j.whole))
	var jobs []pass.Job
	for k, f := range j.whole {
		job := quasinewton.Job{View: f.view, Records: f.records, Start: f.empty.Point, Rough: j.choosesAlone(), Folds: folds, Passed: &passed[k]}
		job.View.Folds = j.folds
		if local != nil { // no pass will report
			job.Progress = j.ticker(f)
		}
		if j.choosesAlone() && j.scoresByLoss() {
			job.Enough = func() bool { return j.turned(j.lossScores(folds, passed[0])) }
		}
		jobs = append(jobs, func(ctx context.Context, data task.Executor) error {
			p := *f.problem
			p.Data, p.Local = data, local != nil
			job.Problem = &p
			return quasinewton.Solve(ctx, job)
		})
	}
	stopped := pass.Lockstep(ctx, data, j.width(), jobs)
	if stopped != nil && ctx.Err() == nil {
		return stopped
	}
	if err := j.scorePassed(ctx, data, folds, passed); err != nil || stopped != nil {
		return cmp.Or(stopped, err)
	}
	if j.needsExactScores() {
		if err := j.rescore(ctx, passed); err != nil {
			return err
		}
	}
	return j.certifyChoice(ctx)
}

// surveyFolds returns the problem without each fold. Classes that are fitted against the rest share them.
func (j *job) surveyFolds(ctx context.Context, data task.Executor) ([]*problem.Problem, error) {
	folds := make([]*problem.Problem, j.Folds)
	var jobs []pass.Job
	for fold := range folds {
		jobs = append(jobs, func(ctx context.Context, data task.Executor) error {
			stats, err := task.Run[*pass.Statistics](ctx, j.newFits(fold)[0].view.On(data), &pass.Survey{Frame: j.frame()})
			if err != nil {
				return err
			}
			if folds[fold], err = problem.New(nil, j.frame(), stats, !j.NoIntercept, !j.NoStandardize, j.name); err != nil {
				return fmt.Errorf("without fold %d: %w", fold+1, err)
			}
			j.penalize(folds[fold])
			return nil
		})
	}
	return folds, pass.Lockstep(ctx, data, max(1, mostShared/max(1, j.features())), jobs)
}

// scoresByLoss reports whether the held-out losses that come with each step are the scores.
func (j *job) scoresByLoss() bool { return j.metric() == pass.MetricLoss && len(j.whole) == 1 }

// lossScores returns the mean held-out loss at each strength.
func (j *job) lossScores(folds []*problem.Problem, passed []quasinewton.HeldOut) []score {
	whole, scores := j.whole[0].problem, make([]score, len(passed))
	for k, at := range passed {
		var values, weights []float64
		for fold, p := range folds {
			weight, least := whole.Weight-p.Weight, whole.Least*whole.Weight-p.Least*p.Weight
			values, weights = append(values, (at.Losses[fold]+least)/weight), append(weights, weight)
		}
		scores[k] = newScore(values, weights)
	}
	return scores
}

// scorePassed scores the strengths that every class has passed.
func (j *job) scorePassed(ctx context.Context, data task.Executor, folds []*problem.Problem, passed [][]quasinewton.HeldOut) error {
	if j.scoresByLoss() {
		return j.setScores(j.lossScores(folds, passed[0]))
	}
	byFold := make([][]*heldOut, j.Folds)
	for fold := range byFold {
		for k, f := range j.whole {
			h := &heldOut{}
			for _, at := range passed[k] {
				h.models = append(h.models, f.candidate(at.Models[fold]))
			}
			byFold[fold] = append(byFold[fold], h)
		}
	}
	return j.crossValidate(ctx, data, byFold)
}
