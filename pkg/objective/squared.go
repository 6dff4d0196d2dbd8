package objective

// squared is (y − z)²/2, the loss of the lasso and of ridge regression.
type squared struct{ regression }

var squaredSpec = LossSpec{
	Name: "squared", Labels: Real, Likelihood: true,
	Quadratic: true, PiecewiseQuadratic: true, Kernel: SquaredKernel,
	build: func(float64) Loss { return squared{} },
}

func (squared) Spec() *LossSpec { return &squaredSpec }

func (squared) Value(y, z float64) float64 { return (y - z) * (y - z) / 2 }

func (squared) Derivatives(y, z float64) (theta, curvature float64) { return y - z, 1 }

func (squared) MostCurvature() float64 { return 1 }

func (squared) Dual(y, theta float64) (feasible, value float64) {
	return theta, theta * (y - theta/2)
}

func (squared) Empty(mean, variance float64, intercept bool) Empty {
	if !intercept {
		return Empty{Loss: (variance + mean*mean) / 2, Slope: 1}
	}
	return Empty{Intercept: mean, Loss: variance / 2, Base: -mean, Slope: 1}
}
