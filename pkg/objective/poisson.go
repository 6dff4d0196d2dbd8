package objective

import "math"

// poisson is exp(z) − yz, for counts y ≥ 0 whose mean is exp(z).
type poisson struct{ regression }

var poissonSpec = LossSpec{
	Name: "poisson", Link: Log, Labels: NonNegative, Likelihood: true,
	Kernel: PoissonKernel,
	build:  func(float64) Loss { return poisson{} },
}

func (poisson) Spec() *LossSpec { return &poissonSpec }

func (poisson) Least(y float64) float64 {
	if y == 0 {
		return 0
	}
	return y - y*math.Log(y)
}

func (p poisson) Value(y, z float64) float64 { return math.Exp(z) - y*z - p.Least(y) }

func (poisson) Derivatives(y, z float64) (theta, curvature float64) {
	mean := math.Exp(z)
	return y - mean, mean
}

func (poisson) MostCurvature() float64 { return math.Inf(1) }

func (p poisson) Dual(y, theta float64) (feasible, value float64) {
	theta = min(theta, y)
	return theta, p.Least(y-theta) - p.Least(y)
}

func (p poisson) Empty(mean, _ float64, intercept bool) Empty {
	if !intercept {
		return Empty{Loss: 1, Base: -1, Slope: 1}
	}
	return Empty{Intercept: math.Log(mean), Loss: p.Least(mean), Base: -mean, Slope: 1}
}
