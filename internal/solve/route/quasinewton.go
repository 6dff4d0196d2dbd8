package route

import (
	"context"

	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/quasinewton"
)

// hastySteps is the most that the quasi-Newton method may take for a certificate, where a method with the exact Hessian can take over.
const hastySteps = 100

func (r *router) solveByQuasiNewton(ctx context.Context) error {
	// The checkpoint of an earlier release goes on with the method that it began with.
	if !resume.Saved(ctx, string(plan.QuasiNewton)) && (resume.Saved(ctx, "columns") || resume.Saved(ctx, "stretch")) {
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
