// Package newton minimises a loss with an elastic net by the proximal Newton method. Each step
// minimises the penalty plus a quadratic model of the loss, on a working set of features.
//
// Choose it for a smooth loss, or for any loss with a ridge term. For a linear program, package
// colgen is the usual choice. Package train chooses by itself, and adds paths, validation and
// other penalties.
package newton

import (
	"context"

	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/reduce"
	"github.com/fewpass/fewpass/pkg/shard"
	"github.com/fewpass/fewpass/pkg/train"
)

// A Problem is to minimise, over the coefficients β and the intercept b,
//
//	Σ w_i loss(y_i, x_i·β + b + offset_i) / Σ w_i  +  Lambda ‖β‖₁  +  (L2/2) ‖β‖²
type Problem struct {
	// Data gives x, y, w and the offsets.
	Data shard.Options
	// Loss is named as in [train.Options]. If empty, it is logistic for classes and squared
	// for numbers. HuberDelta and Quantile are the parameters of those losses: 1 and 0.5 by default.
	Loss                 string
	HuberDelta, Quantile float64
	// Lambda and L2 are 0 or more. If both are 0, nothing is penalised.
	Lambda, L2 float64
	// NoIntercept fixes b at 0. NoStandardize penalises β itself, where the default is each
	// coefficient times its feature's standard deviation.
	NoIntercept, NoStandardize bool

	// Tolerance is the relative duality gap at which to stop; 0 means 1e-6.
	Tolerance float64
	// Cluster, if set, has workers make the passes.
	Cluster *reduce.Cluster
}

// Solve returns the solution as a model, whose certificate has the objective and a proven lower
// bound. It stops and fails as [train.Fit] does, so check the certificate's status.
func (p Problem) Solve(ctx context.Context) (*model.Model, error) {
	return train.Fit(plan.Force(ctx, plan.Newton), train.Options{
		Solver: "newton", Data: p.Data, Loss: p.Loss, HuberDelta: p.HuberDelta, Quantile: p.Quantile, Lambda: &p.Lambda, L2: &p.L2,
		NoIntercept: p.NoIntercept, NoStandardize: p.NoStandardize, Tolerance: p.Tolerance, Cluster: p.Cluster,
	})
}
