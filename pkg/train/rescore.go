package train

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/quasinewton"
)

// needsExactScores reports whether the folds were solved with a smoothed loss, and scored by a
// metric that jumps. A smoothed hinge puts other rows on the wrong side than the hinge does.
func (j *job) needsExactScores() bool {
	return j.whole[0].problem.Kinked() && j.loss().Classifies() && j.metric() != pass.MetricLoss
}

// rescore checks the best of the rough scores against folds that are solved exactly. If that one is off,
// it replaces them all, from where they come near their best and until the exact ones turn.
func (j *job) rescore(ctx context.Context, passed [][]quasinewton.HeldOut) error {
	const closeErrors, nearErrors, atOnce = 0.25, 1.5, 4 // the first two in standard errors
	j.shareBudget(ctx, true)
	rough, at := j.scores, j.best(j.scores)
	best := rough[at]
	exact, err := j.exactScores(ctx, passed, at, at+1)
	if err != nil || math.Abs(exact[0].mean-best.mean) <= closeErrors*best.standardError {
		return err
	}
	first := slices.IndexFunc(rough, func(s score) bool { return j.badness(s) <= j.badness(best)+nearErrors*best.standardError })
	for from := first; from < len(rough) && (from == first || !j.turned(j.scores)); from += atOnce {
		if exact, err = j.exactScores(ctx, passed, from, min(from+atOnce, len(rough))); err != nil {
			return err
		}
		if err := j.setScores(slices.Concat(j.scores[:from], exact)); err != nil {
			return err
		}
	}
	return nil
}

// exactScores solves each fold at a range of strengths, from its rough model at the first, and scores them.
func (j *job) exactScores(ctx context.Context, passed [][]quasinewton.HeldOut, from, to int) ([]score, error) {
	byFold, jobs := j.foldJobs(func(ctx context.Context, data task.Executor, f *fit, class int) error {
		f.plan(j.lambdas[from:to], max(j.Tolerance, foldTolerance))
		f.start = new(f.centered(j.whole[class].uncentered(passed[class][from].Models[f.view.Fold])[0]))
		return j.fitRecords(ctx, fmt.Sprintf("strengths %d to %d of fit %d", from, to, f.view.ID), data, f)
	})
	if err := pass.Lockstep(ctx, j, j.width(), jobs); err != nil {
		return nil, err
	}
	return j.scoreFolds(ctx, j, byFold)
}

// centered returns a model on the data's own scale as a point of the fit.
func (f *fit) centered(x pass.Point) pass.Point {
	values := make([]float64, len(x.Values))
	for k, feature := range x.Features {
		var center float64
		values[k], center = f.admit(feature, x.Values[k], 0)
		x.Intercept += values[k] * center
	}
	return problem.NewPoint(x.Intercept, x.Features, values)
}
