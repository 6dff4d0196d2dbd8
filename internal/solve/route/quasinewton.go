package route

import (
	"context"

	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/quasinewton"
)

// hastySteps is the most that the quasi-Newton method may take for a certificate, where a method with the exact Hessian can take over.
const hastySteps = 100

func (r *router) solveByQuasiNewton(ctx context.Context) error {
	if beganLater(ctx, string(plan.QuasiNewton)) {
		return nil
	}
	job := quasinewton.Job{Problem: r.Problem, Records: r.open(), Start: r.options.First(r.Problem, r.empty).Point}
	if size := r.Size(); size.Fits(r.Budget) || size.Free*r.Frame.Outputs() <= plan.LargestHessian {
		job.MostSteps = hastySteps
	}
	local, err := r.CopyIfSmall(ctx, r.Data)
	if err != nil {
		return err
	}
	if local != nil {
		job.Problem = r.On(local)
	}
	return quasinewton.Solve(ctx, job)
}
