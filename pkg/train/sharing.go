package train

import (
	"cmp"
	"context"

	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/route"
)

const (
	// mostSharers limits the fits that share a pass, and mostShared all their coefficients, since
	// each has every shard return a few vectors over its own.
	mostSharers = 12
	mostShared  = 2_000_000
	// leastShared is memory that is not worth having fits take turns for.
	leastShared = 16 << 20
)

// fits returns the number of paths that the job solves.
func (j *job) fits() int { return len(j.whole) * (1 + j.Folds) }

// describe returns what the plan knows of the job.
func (j *job) describe(ctx context.Context) (plan.Data, plan.Options) {
	f := j.whole[0]
	data, options := route.Describe(f.problem, f.records, methods[j.Solver])
	options.Rough, options.Force = j.choosesAlone(), plan.Forced(ctx)
	if j.stepsAreShort() {
		options.Folds = j.Folds
	}
	return data, options
}

// stepsAreShort reports whether the path is as fine as a default one. Only then does a fold that has
// made most of the way from one strength to the next stand in for its optimum.
func (j *job) stepsAreShort() bool { return len(j.lambdas) >= shortDefaultPath }

// shareBudget divides the budget among as many fits as it has room for. The others wait their turn.
// Exact says that each fold needs a solver of its own, even on the default path.
func (j *job) shareBudget(ctx context.Context, exact bool) {
	data, options := j.describe(ctx)
	options.Budget, options.Rough = j.Budget, options.Rough && !exact
	first, rivals := plan.Choose(data, options)[0], j.fits()
	switch {
	case j.searches() || j.Interactions:
		first.Bytes = min(data.WorkingBytes(), j.Budget)
	case first.Method == plan.QuasiNewton:
		rivals = len(j.whole) // the folds are part of each
	}
	j.sharers = int(max(1, min(max(j.Budget, leastShared)/max(1, first.Bytes), int64(rivals), mostSharers)))
	for _, f := range j.whole {
		f.problem.Budget = j.ownBudget()
	}
}

// ownBudget returns a fit's share of the budget.
func (j *job) ownBudget() int64 { return max(1, j.Budget/int64(max(1, j.sharers))) }

// width returns how many fits share a pass. The width changes no model.
func (j *job) width() int {
	coefficients := max(1, j.features())
	if j.Multiclass == "multinomial" {
		coefficients *= len(j.info.Classes)
	}
	width := min(cmp.Or(j.sharers, mostSharers), mostShared/coefficients)
	if j.Cluster == nil && j.Memory.Limit > 0 {
		width = min(width, int(j.Memory.Limit/2/j.ownBudget()))
	}
	return max(1, width)
}
