package objective

import "math"

// gamma is y·exp(−z) + z, for amounts y > 0 whose mean is exp(z), and whose spread grows
// in proportion to it. Less its least value, it is r − 1 − log r in the ratio r = y·exp(−z).
type gamma struct{ regression }

var gammaSpec = LossSpec{
	Name: "gamma", Link: Log, Labels: Positive, Likelihood: true, Unitless: true,
	Kernel: GammaKernel,
	build:  func(float64) Loss { return gamma{} },
}

func (gamma) Spec() *LossSpec { return &gammaSpec }

func (gamma) Least(y float64) float64 {
	if y <= 0 {
		return math.NaN()
	}
	return 1 + math.Log(y)
}

func (gamma) Value(y, z float64) float64 {
	logRatio := math.Log(y) - z
	return math.Expm1(logRatio) - logRatio
}

func (gamma) Derivatives(y, z float64) (theta, curvature float64) {
	ratio := y * math.Exp(-z)
	return ratio - 1, ratio
}

func (gamma) MostCurvature() float64 { return math.Inf(1) }

// Dual finds its minimum at the ratio 1 + θ.
func (gamma) Dual(y, theta float64) (feasible, value float64) {
	if theta <= -1 {
		return -1, -1 - math.Log(y)
	}
	return theta, theta*(1+math.Log(y)) - (1+theta)*log1p(theta)
}

func (g gamma) Empty(mean, _ float64, intercept bool) Empty {
	if !intercept {
		return Empty{Loss: mean, Base: -1, Slope: 1}
	}
	return Empty{Intercept: math.Log(mean), Loss: g.Least(mean), Base: -1, Slope: 1 / mean}
}
