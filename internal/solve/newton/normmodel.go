package newton

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/solve/problem"
)

// A NormModel is a quadratic plus λ times a problem's norm, for another solver that knows the
// quadratic's matrix only by its products. Entry 0 is the intercept.
type NormModel struct{ proximal *proximal }

// NewNormModel returns the model on the working features, which has the given gradient at x.
// Multiply stores the matrix's product with v.
func NewNormModel(p *problem.Problem, working []int32, x, gradient, diagonal []float64, multiply func(out, v []float64)) *NormModel {
	q := &quadratic{
		x: slices.Clone(x), gradient: slices.Clone(gradient), lower: []float64{0}, upper: []float64{0},
		norm: p.Norm.Restrict(working), lambda: p.Lambda,
	}
	if p.Intercept {
		q.lower[0], q.upper[0] = math.Inf(-1), math.Inf(1)
	}
	for _, j := range working {
		q.factor = append(q.factor, p.Columns[j].Factor)
	}
	m, product := &NormModel{q.newProximal(func(j int) float64 { return diagonal[j] })}, make([]float64, len(x))
	m.proximal.multiply = func(v []float64) ([]float64, error) {
		multiply(product, v)
		return product, nil
	}
	return m
}

// Residual returns the squared length of a proximal gradient step, in that step's metric. It is 0 only at the minimum.
func (m *NormModel) Residual() float64 {
	p := m.proximal
	sum := 0.0
	if p.upper[0] > 0 {
		sum = p.gradient[0] * p.gradient[0] / p.metric[0]
	}
	for block, entries := range p.blocks {
		for k, next := range p.proxBlock(block, p.x, p.gradient, 1) {
			j := entries[k] + 1
			sum += p.metric[j] * (next - p.x[j]) * (next - p.x[j])
		}
	}
	return sum
}

// Minimize takes accelerated proximal gradient steps, at most so many, until their length has shrunk
// by the factor forcing. It returns where they led.
func (m *NormModel) Minimize(forcing float64, steps int) []float64 {
	target := forcing * forcing * m.Residual()
	_ = m.proximal.accelerate(steps, func() bool { return m.Residual() <= target }) // its products never fail
	return m.proximal.x
}
