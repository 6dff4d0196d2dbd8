package route

import (
	"context"

	"github.com/fewpass/fewpass/internal/solve/ascent"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// The methods here hold the data by row, for a single strength with very many features in
// play. They form no Hessian, and need a third of the memory of column generation.

func (r *router) solveByAscent(ctx context.Context) error {
	if bytes := r.ByRowBytes(r.FreeFeatures()); bytes > r.Budget {
		return r.solveBySifting(ctx, bytes)
	}
	problem.Enter(r.records, plan.CoordinateAscent)
	_, err := ascent.Solve(ctx, r.Problem, r.records[0], nil, r.options.Screen)
	return r.endByRow(err)
}

// endByRow lets the next method start afresh, if this one has given up.
func (r *router) endByRow(err error) error {
	record := r.records[0]
	record.Begun = err != nil || record.Certified()
	if record.Begun {
		record.Band = r.Rows
	}
	return err
}
