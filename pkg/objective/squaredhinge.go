package objective

// squaredHinge is max(0, 1 − yz)².
type squaredHinge struct{ classification }

var squaredHingeSpec = LossSpec{
	Name: "squared-hinge", Labels: Classes, PiecewiseQuadratic: true,
	build: func(float64) Loss { return squaredHinge{} },
}

func (squaredHinge) Spec() *LossSpec { return &squaredHingeSpec }

func (squaredHinge) Value(y, z float64) float64 {
	u := max(0, 1-y*z)
	return u * u
}

func (squaredHinge) Derivatives(y, z float64) (theta, curvature float64) {
	if u := 1 - y*z; u > 0 {
		return 2 * y * u, 2
	}
	return 0, 0
}

func (squaredHinge) MostCurvature() float64 { return 2 }

func (squaredHinge) Dual(y, theta float64) (feasible, value float64) {
	a := max(0, y*theta)
	return y * a, a - a*a/4
}

// Empty keeps every row inside the margin, where the loss is (y − z)².
func (squaredHinge) Empty(mean, _ float64, intercept bool) Empty {
	if !intercept {
		mean = 0
	}
	return Empty{Intercept: mean, Loss: 1 - mean*mean, Base: -2 * mean, Slope: 2}
}
