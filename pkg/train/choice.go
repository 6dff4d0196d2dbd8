package train

import (
	"context"
	"fmt"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
)

// choosesAlone reports whether the path is the default one, which only serves to choose a strength
// by cross-validation. It may end early, and only the strengths that may be chosen need a certificate.
func (j *job) choosesAlone() bool {
	return j.Path == 0 && !j.hasStrength() && j.Folds > 0 && !j.searches() && !j.Interactions
}

// turned reports whether the scores have clearly passed their best: they worsen steadily, and are
// half a standard error from it at less than half its strength. Weaker penalties would cost the most.
func (j *job) turned(scores []score) bool {
	last, best := len(scores)-1, j.best(scores)
	badness := func(k int) float64 { return j.badness(scores[k]) }
	return last >= best+2 && j.lambdas[last] < j.lambdas[best]/2 &&
		badness(last) >= badness(last-1) && badness(last-1) >= badness(last-2) &&
		badness(last) > badness(best)+scores[best].standardError/2
}

// endPath drops the strengths that have no score.
func (j *job) endPath() {
	count := len(j.scores)
	j.lambdas = j.lambdas[:count]
	for _, f := range j.whole {
		f.records = f.records[:count]
	}
}

// certifyChoice solves to the tolerance whatever is due a certificate after cross-validation.
func (j *job) certifyChoice(ctx context.Context) error {
	if len(j.scores) < len(j.lambdas) {
		j.Notice(fmt.Sprintf("the held-out %s has turned, so the path ends after %d of %d strengths; --path %[3]d fits them all", j.metric(), len(j.scores), len(j.lambdas)))
		j.endPath()
	}
	j.phase = Certifying
	j.shareBudget(ctx, false)
	var jobs []pass.Job
	for _, f := range j.whole {
		jobs = append(jobs, func(ctx context.Context, data task.Executor) error { return j.certify(ctx, data, f) })
	}
	return pass.Lockstep(ctx, j, j.width(), jobs)
}

// due reports whether the model at strength k needs a certificate.
func (j *job) due(k int) bool {
	if !j.choosesAlone() || j.scores == nil {
		return true
	}
	best, withinError := j.choices()
	return k == best || k == withinError
}

// certify solves each strength of a fit that is due, from the best model that it has.
func (j *job) certify(ctx context.Context, data task.Executor, f *fit) error {
	for k, r := range f.records {
		if !j.due(k) || r.Certified() {
			continue
		}
		one := *f
		one.records, one.start = f.records[k:k+1], new(r.Best)
		if err := j.fitRecords(ctx, fmt.Sprintf("choice %d of fit %d", k, f.view.ID), data, &one); err != nil {
			return err
		}
	}
	return nil
}
