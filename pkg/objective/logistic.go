package objective

import "math"

// logistic is log(1 + exp(−yz)).
type logistic struct{ classification }

var logisticSpec = LossSpec{
	Name: "logistic", Link: Logit, Labels: Classes, Likelihood: true,
	TypicalCurvature: 0.1, Kernel: LogisticKernel,
	build: func(float64) Loss { return logistic{} },
}

func (logistic) Spec() *LossSpec { return &logisticSpec }

func (logistic) Value(y, z float64) float64 {
	return max(0, -y*z) + log1p(math.Exp(-math.Abs(z)))
}

func (logistic) Derivatives(y, z float64) (theta, curvature float64) {
	odds := math.Exp(-math.Abs(z))
	likelier := 1 / (1 + odds)
	if y*z < 0 {
		return y * likelier, odds * likelier * likelier
	}
	return y * odds * likelier, odds * likelier * likelier
}

func (logistic) MostCurvature() float64 { return 0.25 }

// Dual is the entropy of yθ, the probability of the wrong class.
func (logistic) Dual(y, theta float64) (feasible, value float64) {
	wrong := min(max(y*theta, 0), 1)
	return y * wrong, entropy(wrong)
}

func (logistic) Empty(mean, _ float64, intercept bool) Empty {
	if !intercept {
		mean = 0
	}
	return Empty{Intercept: math.Log((1 + mean) / (1 - mean)), Loss: entropy((1 + mean) / 2), Base: -mean / 2, Slope: 0.5}
}

func entropy(p float64) float64 {
	if p == 0 || p == 1 {
		return 0
	}
	return -p*math.Log(p) - (1-p)*log1p(-p)
}

// log1p is math.Log1p, but faster. The quotient makes up for the rounding of 1 + x.
func log1p(x float64) float64 {
	u := 1 + x
	if u == 1 {
		return x
	}
	return math.Log(u) * (x / (u - 1))
}
