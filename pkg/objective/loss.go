// Package objective defines the losses and the penalty that training minimises,
// with the conjugates that turn a dual point into a lower bound.
//
// Throughout, y is a row's label, z its score, and θ its dual variable, which
// at the optimum is minus the slope of the loss in z.
//
// Each loss and each penalty has an entry in a table, a [LossSpec] or a [PenaltySpec]. Other
// packages ask that entry what they need to know, and never compare names.
package objective

import "math"

// A Loss is a convex function of the score. Each is also Kinked or Smooth. Only
// this package implements it, so it may gain methods.
type Loss interface {
	// Spec returns the loss's entry in the table.
	Spec() *LossSpec
	// Classifies reports whether labels are classes, coded as −1 and +1.
	Classifies() bool
	// Least returns the lowest loss that label y allows, which for most losses
	// is 0. It is NaN if the loss is not defined for y.
	Least(y float64) float64
	// Value returns the loss of score z for label y, less Least(y).
	Value(y, z float64) float64
	// Dual moves θ to the nearest point at which min_z Value(y, z) + θz is
	// finite, and returns that point and that minimum.
	Dual(y, theta float64) (feasible, value float64)
	// Empty returns the best model without features or offsets, given the
	// weighted mean and variance of the labels.
	Empty(mean, variance float64, intercept bool) Empty

	sealed()
}

// classification and regression give a loss the methods that most share.
type (
	classification struct{ regression }
	regression     struct{}
)

func (classification) Classifies() bool  { return true }
func (regression) Classifies() bool      { return false }
func (regression) Least(float64) float64 { return 0 }
func (regression) sealed()               {}

// A Kinked loss is max(lo·r, hi·r) in the residual r = y − z, with lo ≤ 0 ≤ hi.
// With an L1 penalty it makes a linear program.
type Kinked interface {
	Loss
	// Slopes returns lo and hi, which are affine in y and a constant apart.
	Slopes(y float64) (lo, hi float64)
}

// A Smooth loss has a continuous slope.
type Smooth interface {
	Loss
	// Derivatives returns θ = −∂loss/∂z and the curvature ∂²loss/∂z².
	Derivatives(y, z float64) (theta, curvature float64)
	// MostCurvature returns an upper bound on the curvature, which may be +Inf.
	MostCurvature() float64
}

// Empty describes the best model without features.
type Empty struct {
	Intercept float64
	// Rough is set if the mean and variance do not settle the model. Intercept is
	// then only a start, and the other fields are unset.
	Rough bool
	Loss  float64 // the mean loss, with Least
	// θ = Base + Slope·y is a dual point that proves it optimal.
	Base, Slope float64
}

// NewLoss returns the loss that the --loss flag calls name, with its parameter if it has one.
func NewLoss(name string, parameter float64) (Loss, error) {
	spec, err := FindLoss(name)
	if err != nil {
		return nil, err
	}
	return spec.New(parameter), nil
}

// Deviance returns twice the log-likelihood that score z loses against the best score for
// label y, as R's glm defines it. It is NaN unless the loss is a likelihood.
func Deviance(loss Loss, y, z float64) float64 {
	if !loss.Spec().Likelihood {
		return math.NaN()
	}
	return 2 * loss.Value(y, z)
}
