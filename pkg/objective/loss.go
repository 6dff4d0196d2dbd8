// Package objective defines the losses and the penalty that training minimises,
// with the conjugates that turn a dual point into a lower bound.
//
// Throughout, y is a row's label, z its score, and θ its dual variable, which
// at the optimum is minus the slope of the loss in z.
//
// Programs choose a loss and a penalty by name, in package train. This package may
// change in any release.
package objective

import (
	"maps"
	"slices"
	"strings"

	"github.com/fewpass/fewpass/internal/base/fault"
)

// A Loss is a convex function of the score. Each is also Kinked or Smooth. Only
// this package implements it, so it may gain methods.
type Loss interface {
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

// losses makes each loss from its parameter, which most ignore.
var losses = map[string]func(parameter float64) Loss{
	"hinge":         func(float64) Loss { return hinge{} },
	"squared-hinge": func(float64) Loss { return squaredHinge{} },
	"logistic":      func(float64) Loss { return logistic{} },
	"squared":       func(float64) Loss { return squared{} },
	"huber":         func(delta float64) Loss { return huber{delta: delta} },
	"quantile":      func(tau float64) Loss { return quantile{tau: tau} },
	"poisson":       func(float64) Loss { return poisson{} },
}

// NewLoss returns the loss that the --loss flag calls name. The parameter is δ
// for huber and τ for quantile.
func NewLoss(name string, parameter float64) (Loss, error) {
	build, ok := losses[name]
	if !ok {
		names := slices.Sorted(maps.Keys(losses))
		return nil, fault.Inputf("--loss %q is not known; choose from: %s", name, strings.Join(names, ", "))
	}
	return build(parameter), nil
}
