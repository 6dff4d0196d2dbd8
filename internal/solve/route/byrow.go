package route

import (
	"context"

	"github.com/fewpass/fewpass/internal/solve/ascent"
	"github.com/fewpass/fewpass/internal/solve/secant"
)

// solveByRow tries the methods that hold the data by row, for a single strength with
// very many features in play. They form no Hessian, and need a third of the memory.
func (r *router) solveByRow(ctx context.Context) (err error) {
	if len(r.records) > 1 || r.MostHeld > 0 {
		return nil
	}
	record := r.records[0]
	switch {
	case r.Lambda == 0 && r.Free() > ascent.LeastFeatures && ascent.Applies(r.Problem):
		if bytes := r.ByRowBytes(r.FreeFeatures()); bytes > r.Budget {
			record.WantedBudget = bytes
			return nil
		}
		_, err = ascent.Solve(ctx, r.Problem, record, nil, r.options.Screen)
	case r.textLike() && secant.Applies(r.Problem):
		err = secant.Solve(ctx, r.Problem, r.empty, record)
	default:
		return nil
	}
	// A method that gives up leaves the next to start afresh.
	record.Begun = err != nil || record.Certified()
	if record.Begun {
		record.Band = r.Rows
	}
	return err
}

// textLike reports whether the data is sparse, has many rows, and has more violated
// features than make a cheap Hessian.
func (r *router) textLike() bool {
	const cheapHessian = 400
	if r.Rows <= sampleRows {
		return false
	}
	var entries int64
	for j := range r.Columns {
		entries += r.Columns[j].Entries
	}
	_, violated := r.Rank(r.empty.Dual.Correlation, 0, none)
	return violated > cheapHessian && entries/r.Rows < int64(len(r.Columns))/20
}
