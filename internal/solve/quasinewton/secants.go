package quasinewton

import (
	"math"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// learn corrects the metric for a lane's latest steps, and adds its damping.
func (m *metric) learn(l *lane) {
	n := len(l.Working)
	m.stiffen(l)
	kernel.Combine(m.tail, m.tail, m.diagonal, 1, l.Damping, 0)
	kernel.Combine(m.diagonal, m.diagonal, m.diagonal, 1+l.Damping, 0, 0)
	m.fields.follow(m.tail)
	m.corrections = scratch.Take(n * (len(m.intercepts) + 2*len(l.Secants)))[:0]
	for k := 0; !m.shifts && k+1 < len(m.intercepts); k++ {
		from, to := m.intercepts[k], m.intercepts[k+1]
		u := make([]float64, n)
		copy(u[from:to], m.means[from:to])
		m.correct(u, m.diagonal[from])
	}
	m.update(l)
}

// stiffen raises the tail's curvatures to those that the latest steps have met. Rare features that
// share their rows move together, so each meets a multiple of its own curvature. There are far
// too many such sets for a few BFGS updates.
func (m *metric) stiffen(l *lane) {
	const steps, mostOwn, mostCommon = 3, 30, 20
	if len(l.Secants) == 0 {
		return
	}
	work, squares := make([]float64, len(m.tail)), make([]float64, len(m.tail))
	for _, s := range l.Secants[max(0, len(l.Secants)-steps):] {
		match(s.Coordinates, l.Working, func(i, k int) {
			work[k] += s.Step[i] * s.Change[i]
			squares[k] += s.Step[i] * s.Step[i]
		})
	}
	for k, own := range m.tail {
		if squares[k] > 0 {
			m.tail[k] = min(max(work[k]/squares[k], own), mostOwn*own)
		}
	}

	// What remains is put down to a factor that all have in common.
	var expected, met float64
	last := l.Secants[len(l.Secants)-1]
	match(last.Coordinates, l.Working, func(i, k int) {
		if last.Step[i] != 0 && m.tail[k] > 0 {
			expected += last.Step[i] * last.Step[i] * m.tail[k]
			met += last.Change[i] * last.Change[i] / m.tail[k]
		}
	})
	common := 1.0
	if met > expected {
		common = min(math.Sqrt(met/expected), mostCommon)
	}
	for k, own := range m.tail {
		if own > 0 {
			m.tail[k], m.diagonal[k] = common*own, common*own
		}
	}
}

// update applies the BFGS update for each of the lane's steps in turn, from the oldest.
func (m *metric) update(l *lane) {
	n := len(l.Working)
	step, change, predicted := make([]float64, n), make([]float64, n), make([]float64, n)
	for _, secant := range l.Secants {
		clear(step)
		var moved, kept float64
		for _, s := range secant.Step {
			moved += math.Abs(s)
		}
		match(secant.Coordinates, l.Working, func(i, k int) {
			step[k] = secant.Step[i]
			kept += math.Abs(step[k])
		})
		if kept != moved {
			continue // a part of that step has left the working set
		}
		m.centreStep(step, 1)
		m.multiply(predicted, step)

		// Where the step's pass did not measure the gradient, the metric is taken to be right.
		copy(change, predicted)
		m.centreSlope(change, -1)
		match(secant.Coordinates, l.Working, func(i, k int) { change[k] = secant.Change[i] })
		m.centreSlope(change, 1)

		expected, measured := kernel.Dot(step, predicted), kernel.Dot(step, change)
		if expected > 0 && measured > 1e-4*expected {
			m.correct(predicted, -1/expected)
			m.correct(change, 1/measured)
		}
	}
}

// correct adds weight·u·uᵀ.
func (m *metric) correct(u []float64, weight float64) {
	m.starts, m.weights = append(m.starts, len(m.corrections)), append(m.weights, weight)
	m.corrections, m.projections = append(m.corrections, u...), append(m.projections, 0)
}
