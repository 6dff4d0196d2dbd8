// Package objective defines the losses and the penalty that training minimises,
// with the conjugates that turn a dual point into a lower bound.
//
// Throughout, y is a row's label, z its score, and θ its dual variable, which
// at the optimum is minus the slope of the loss in z.
package objective

import (
	"maps"
	"slices"
	"strings"

	"github.com/fewpass/fewpass/internal/fault"
)

// A Loss is a convex function of the score whose least value is 0. Each is also
// Kinked or Smooth. Only this package implements it, so it may gain methods.
type Loss interface {
	// Classifies reports whether labels are classes, coded as −1 and +1.
	Classifies() bool
	// Value returns the loss of score z for label y.
	Value(y, z float64) float64
	// Dual moves θ to the nearest point at which min_z Value(y, z) + θz is
	// finite, and returns that point and that minimum.
	Dual(y, theta float64) (feasible, value float64)
	// Empty returns the best model without features or offsets, given the
	// weighted mean and variance of the labels.
	Empty(mean, variance float64, intercept bool) Empty

	sealed()
}

// A Kinked loss is max(lo·r, hi·r) in the residual r = y − z, with lo ≤ 0 ≤ hi.
// With an L1 penalty it makes a linear program.
type Kinked interface {
	Loss
	// Slopes returns lo and hi.
	Slopes(y float64) (lo, hi float64)
}

// A Smooth loss has a continuous slope.
type Smooth interface {
	Loss
	// Derivatives returns θ = −∂loss/∂z and the curvature ∂²loss/∂z².
	Derivatives(y, z float64) (theta, curvature float64)
}

// Empty describes the best model without features.
type Empty struct {
	Intercept float64
	Loss      float64 // its mean loss
	// θ = Base + Slope·y is a dual point that proves it optimal.
	Base, Slope float64
}

var losses = map[string]Loss{
	"hinge": hinge{},
}

// LossByName returns the loss that the --loss flag calls name.
func LossByName(name string) (Loss, error) {
	loss, ok := losses[name]
	if !ok {
		names := slices.Sorted(maps.Keys(losses))
		return nil, fault.Inputf("--loss %q is not supported; choose from: %s", name, strings.Join(names, ", "))
	}
	return loss, nil
}
