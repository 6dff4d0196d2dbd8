// Package colgen solves the L1-SVM, quantile regression and their kin as linear programs, by
// column and constraint generation. It solves on a few features and on the rows near the margin,
// prices the others against the dual solution, and adds those that would improve it.
//
// For a smooth loss or a ridge term, use package newton. Package train chooses by itself, and
// adds paths and validation.
package colgen

import (
	"context"

	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/reduce"
	"github.com/fewpass/fewpass/pkg/shard"
	"github.com/fewpass/fewpass/pkg/train"
)

// A Problem is to minimise, over the coefficients β and the intercept b,
//
//	Σ w_i loss(y_i, x_i·β + b + offset_i) / Σ w_i  +  Lambda P(β)
//
// where the loss and the penalty P are both piecewise linear.
type Problem struct {
	// Data gives x, y, w and the offsets.
	Data shard.Options
	// Loss is hinge, the default, or quantile. Quantile is the latter's level: 0.5 by default.
	Loss     string
	Quantile float64
	// Penalty is l1, the default, group-linf or slope. Groups and SlopeWeights shape the
	// last two, as in [train.Options].
	Penalty      string
	Groups       map[string]string
	SlopeWeights []float64
	// Lambda is 0 or more.
	Lambda float64
	// NoIntercept fixes b at 0. NoStandardize penalises β itself, where the default is each
	// coefficient times its feature's standard deviation.
	NoIntercept, NoStandardize bool

	// Tolerance is the relative duality gap at which to stop; 0 means 1e-6.
	Tolerance float64
	// Cluster, if set, has workers price the features and rows.
	Cluster *reduce.Cluster
}

// Solve returns the solution as a model, whose certificate is checked against all rows and
// features. It stops and fails as [train.Fit] does, so check the certificate's status.
func (p Problem) Solve(ctx context.Context) (*model.Model, error) {
	return train.Fit(ctx, train.Options{
		Solver: "colgen", Data: p.Data, Loss: p.Loss, Quantile: p.Quantile,
		Penalty: p.Penalty, Groups: p.Groups, SlopeWeights: p.SlopeWeights, Lambda: &p.Lambda,
		NoIntercept: p.NoIntercept, NoStandardize: p.NoStandardize, Tolerance: p.Tolerance, Cluster: p.Cluster,
	})
}
