package route

import (
	"context"

	"github.com/fewpass/fewpass/internal/solve/pdhg"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// solveByPrimalDual works on a copy of the distinct rows if that fits the budget. If not, each
// step is a pass, which pays only where Newton's method would need too large a Hessian.
func (r *router) solveByPrimalDual(ctx context.Context) error {
	if r.options.Method == problem.Colgen || beganLater(ctx, "pdhg") {
		return nil
	}
	p, err := pdhg.Hold(ctx, r.Problem)
	if err != nil {
		return err
	}
	weakest := r.At(r.records[len(r.records)-1].Lambda)
	_, violated := weakest.Rank(r.empty.Dual.Correlation, 0, none)
	if !p.Local && !plan.PrimalDualPasses(violated) && plan.Forced(ctx) != plan.PrimalDual {
		return nil
	}
	problem.Enter(r.records, plan.PrimalDual)
	return pdhg.Solve(ctx, p, r.options.First(r.Problem, r.empty).Point, r.records)
}
