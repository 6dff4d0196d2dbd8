package newton

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// pruneSteps limits the passes spent on a sparser model.
const pruneSteps = 12

// Prune replaces the best model of a certified record by a sparser one, if the
// record's bound certifies that too. Last is the estimate that Solve returned.
//
// Where many rows lie on the margin, a smoothed solution has coefficients of the
// size of ε that only nudge those rows, and vanish in the limit. Without them
// the others must be fitted again.
func Prune(ctx context.Context, p *problem.Problem, record *problem.Record, last problem.Estimate) error {
	if !p.Kinked() || p.Lambda == 0 || !record.Certified() {
		return nil
	}
	best, sub := record.Best, *p
	sub.Columns, sub.Removed = slices.Clone(p.Columns), nil
	for j := range sub.Columns {
		sub.Columns[j].Spread = 0
	}
	kept := slices.Clone(best.Values)
	for k, j := range best.Features {
		c := p.Columns[j]
		typicalNonzero := c.Spread * math.Sqrt(float64(p.Rows)/float64(c.Entries))
		if math.Abs(kept[k])*typicalNonzero < 300*last.Smoothing {
			kept[k] = 0
		} else {
			sub.Columns[j] = c
		}
	}
	last.Point = problem.NewPoint(best.Intercept, best.Features, kept)
	if left := len(last.Point.Features); left == len(kept) || left > plan.LargestHessian {
		return nil
	}

	// The candidate has the record's bound, while the search keeps one of its own.
	search, candidate, steps := sub.NewRecord(0), *record, 0
	certified := func() bool {
		candidate.Best, candidate.Objective = search.Best, search.Objective
		return candidate.Certified()
	}
	_, err := Solve(resume.Record(ctx, nil), &sub, search, last, func(*problem.Estimate) bool {
		steps++
		return certified() || steps == pruneSteps || search.Bound*(1-record.Tolerance) > record.Bound
	})
	if err == nil && certified() {
		*record = candidate
	}
	return err
}
