package objective

import "math"

// huber is r²/2 for |r| ≤ δ and δ(|r| − δ/2) beyond, with r = y − z.
type huber struct {
	regression
	delta float64
}

var huberSpec = LossSpec{
	Name: "huber", Labels: Real, PiecewiseQuadratic: true,
	Parameter: &Parameter{
		Flag: "huber-delta", Title: "Huber's δ", Usage: "the residual at which the Huber loss turns linear",
		Default: 1, Below: math.Inf(1), Rule: "be a finite number above 0",
	},
	build: func(delta float64) Loss { return huber{delta: delta} },
}

func (huber) Spec() *LossSpec { return &huberSpec }

func (h huber) Value(y, z float64) float64 {
	r := math.Abs(y - z)
	inner := min(r, h.delta)
	return inner * (r - inner/2)
}

func (h huber) Derivatives(y, z float64) (theta, curvature float64) {
	if math.Abs(y-z) <= h.delta {
		return y - z, 1
	}
	return math.Copysign(h.delta, y-z), 0
}

func (huber) MostCurvature() float64 { return 1 }

func (h huber) Dual(y, theta float64) (feasible, value float64) {
	return squared{}.Dual(y, min(max(theta, -h.delta), h.delta))
}

func (huber) Empty(mean, variance float64, intercept bool) Empty {
	return roughlyEmpty(mean, variance, intercept)
}

// roughlyEmpty starts at the mean, which is the answer only for a constant label.
func roughlyEmpty(mean, variance float64, intercept bool) Empty {
	if !intercept {
		return Empty{Rough: true}
	}
	return Empty{Intercept: mean, Rough: variance > 0}
}
