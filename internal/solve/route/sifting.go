package route

import (
	"context"

	"github.com/fewpass/fewpass/internal/solve/ascent"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// solveBySifting runs coordinate ascent on data that would take so many bytes, which exceed the budget.
func (r *router) solveBySifting(ctx context.Context, bytes int64) error {
	record := r.records[0]
	if r.SieveShare() < ascent.LeastShare {
		record.WantedBudget = bytes
		return nil
	}
	problem.Enter(r.records, plan.CoordinateAscent)
	return r.endByRow(ascent.Sift(ctx, r.Problem, record))
}
