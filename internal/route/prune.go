package route

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/pass"
	"github.com/fewpass/fewpass/internal/problem"
	"github.com/fewpass/fewpass/pkg/newton"
	"github.com/fewpass/fewpass/pkg/objective"
)

// pruneSteps limits the passes spent on a sparser model.
const pruneSteps = 12

// prune looks for a sparser model that the record's bound certifies as well.
//
// Where many rows lie on the margin, a smoothed solution has coefficients of the
// size of ε that only nudge those rows, and vanish in the limit. Without them
// the others must be fitted again.
func (r *router) prune(ctx context.Context) error {
	if _, kinked := r.Loss.(objective.Kinked); !kinked || r.atVertex || r.Lambda == 0 || !r.record.Certified() {
		return nil
	}
	start := r.estimate
	start.Point = r.record.Best
	whole, widen, observe := r.Problem, func(x pass.Point) pass.Point { return x }, r.record.Observe
	if r.held != nil {
		start, whole, widen, observe = r.held.NarrowEstimate(start), r.held.Restricted(), r.held.Widen, nil
	}
	best, sub := start.Point, *whole
	sub.Columns = make([]problem.Column, len(whole.Columns))
	kept := slices.Clone(best.Values)
	for k, j := range best.Features {
		c := whole.Columns[j]
		typicalNonzero := c.Spread * math.Sqrt(float64(r.Rows)/float64(c.Entries))
		if math.Abs(kept[k])*typicalNonzero < 300*r.estimate.Smoothing {
			kept[k] = 0
		} else {
			sub.Columns[j] = c
		}
	}
	start.Point = problem.NewPoint(best.Intercept, best.Features, kept)
	if left := len(start.Point.Features); left == len(kept) || left > problem.LargestHessian {
		return nil
	}

	// With its own tolerance at 0, the search ends only when enough says so.
	local, steps := problem.NewRecord(0), 0
	local.Observe = observe
	certified := func() bool { return local.Objective-r.record.Bound <= r.record.Tolerance*local.Objective }
	_, err := newton.Solve(ctx, &sub, local, start, func(*problem.Estimate) bool {
		steps++
		return certified() || steps == pruneSteps || local.Bound*(1-r.record.Tolerance) > r.record.Bound
	})
	if err == nil && certified() {
		r.record.Best, r.record.Objective = widen(local.Best), local.Objective
	}
	return err
}
