package problem

import (
	"context"
	"math"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// A Custom penalty is convex, never negative and 0 at 0. It lets Newton's method
// solve the relaxations that other solvers pose.
type Custom interface {
	Value(x pass.Point) float64
	// Bound returns the lower bound that a dual point near x gives.
	Bound(d Dual, x pass.Point) float64
	// Merits says how much each feature wants to enter the model. Only those with
	// a positive merit do, and those with −Inf never may.
	Merits(correlation []float64) []float64
	// Minimize returns a point at which the model plus the penalty is within gap
	// of its minimum, and that sum.
	Minimize(ctx context.Context, q *Quadratic, gap float64) (pass.Point, float64)
}

// A Quadratic models the mean loss on some features, with the intercept at its best:
//
//	Loss − Descentᵀd + ½ dᵀ·Hessian·d,   d = x − Origin.
//
// Entry k of each vector belongs to Features[k].
type Quadratic struct {
	Features        []int32
	Origin, Descent []float64
	Hessian         [][]float64
	Loss            float64
	// The best intercept is Intercept − Meansᵀd.
	Intercept float64
	Means     []float64
	// Noise is as Problem.Noise returns it.
	Noise float64
}

// Quadratic returns the model that a pass at x gave for the working features,
// which must cover x's. Damping is added to the curvature of each row.
func (p *Problem) Quadratic(x pass.Point, working []int32, d *pass.Derivatives, damping float64) *Quadratic {
	n, scale := len(working), 1/p.Weight
	q := &Quadratic{
		Features: working, Origin: Coefficients(x, working), Descent: make([]float64, n), Hessian: make([][]float64, n),
		Loss: d.Smoothed * scale, Intercept: x.Intercept, Means: make([]float64, n),
		Noise: p.Noise((d.Dual.Mass[0] - d.Dual.Mass[1]) * scale),
	}
	curvature, descent := d.Hessian[0]*scale+damping, d.InterceptDescent*scale
	if !p.Intercept || curvature == 0 {
		curvature, descent = 0, 0
	} else {
		q.Intercept += descent / curvature
		q.Loss -= descent * descent / curvature / 2
	}
	entries := make([]float64, n*n)
	for a, j := range working {
		line := d.Hessian[block.Triangle(a+1):]
		if curvature > 0 {
			q.Means[a] = line[0] * scale / curvature
		}
		q.Descent[a], q.Hessian[a] = d.Descent[j]*scale-q.Means[a]*descent, entries[a*n:][:n]
		for b, v := range line[1 : a+2] {
			v = v*scale - curvature*q.Means[a]*q.Means[b]
			q.Hessian[a][b], q.Hessian[b][a] = v, v
		}
		q.Hessian[a][a] = max(0, q.Hessian[a][a]) + damping*p.Columns[j].Spread*p.Columns[j].Spread
	}
	return q
}

// At returns the model's value at x, and stores minus its gradient in descent.
func (q *Quadratic) At(x, descent []float64) float64 {
	copy(descent, q.Descent)
	for k, v := range x {
		if v != q.Origin[k] {
			kernel.Axpy(q.Origin[k]-v, q.Hessian[k], descent)
		}
	}
	return q.Value(x, descent)
}

// Value returns the model's value at x, where minus its gradient is descent.
func (q *Quadratic) Value(x, descent []float64) float64 {
	change := 0.0
	for k, v := range x {
		change += (v - q.Origin[k]) * (q.Descent[k] + descent[k])
	}
	return q.Loss - change/2
}

// Rounding bounds the error in the value near x, for a model of all features.
func (q *Quadratic) Rounding(x pass.Point) float64 {
	size := math.Abs(q.Loss) // of the terms that may cancel
	for j, v := range Coefficients(x, q.Features) {
		if d := v - q.Origin[j]; d != 0 {
			size += d * d * q.Hessian[j][j]
		}
	}
	return 1e-14 * size
}

// Trusts reports whether rounding leaves nine digits of an objective that a model of all
// features gave at x. If not, the fit is so close that only the rows can measure it.
func (q *Quadratic) Trusts(objective float64, x pass.Point) bool {
	return objective >= 1e9*q.Rounding(x)
}

// Point returns the coefficients x with their best intercept.
func (q *Quadratic) Point(x []float64) pass.Point {
	intercept := q.Intercept
	for k, v := range x {
		intercept -= q.Means[k] * (v - q.Origin[k])
	}
	return NewPoint(intercept, q.Features, x)
}
