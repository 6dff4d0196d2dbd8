package pass

import (
	"math"

	"github.com/fewpass/fewpass/internal/num/kernel"
)

// linearCurvature is the share of its reweighted least-squares curvature that a row gets
// where the loss has a slope but no curvature of its own.
const linearCurvature = 0.03

// evaluate stores each row's smooth loss, θ and curvature. The first vector sets the length,
// and no two overlap.
func (l rowLoss) evaluate(value, theta, curvature, y, z []float64) {
	l.slopes(theta[:len(value)], curvature, y, z, linearCurvature)
	for i := range value {
		value[i] = l.Value(y[i], z[i])
	}
}

// evaluateClasses is evaluate for the multinomial loss, whose labels are positions in z.
// It replaces the scores of each class by its probabilities.
func evaluateClasses(value, y []float64, z [][]float64) {
	row := make([]float64, len(z))
	for i := range value {
		for k := range z {
			row[k] = z[k][i]
		}
		value[i] = softmax(row, int(y[i]))
		for k := range z {
			z[k][i] = row[k]
		}
	}
}

// Shrinks are the factors, from the largest down, at which a pass measures the dual value.
var Shrinks = [...]float64{0.999, 0.95, 0.5}

// gains returns Σ w (h(sθ) − s·h(θ)) for each s in Shrinks, where h is the dual value of a
// row. Since h is concave, that is what shrinking by s keeps beyond the share s of the value.
func (l rowLoss) gains(theta, y, w []float64) (gains [len(Shrinks)]float64) {
	const chunk = 512
	var shrunk, whole, value [chunk]float64
	for lo := 0; lo < len(theta); lo += chunk {
		n := min(chunk, len(theta)-lo)
		copy(shrunk[:n], theta[lo:])
		l.dual(shrunk[:n], whole[:n], y[lo:], nil)
		for k, s := range Shrinks {
			kernel.Combine(shrunk[:n], theta[lo:], theta[lo:], s, 0, 0)
			l.dual(shrunk[:n], value[:n], y[lo:], nil)
			kernel.Axpy(-s, whole[:n], value[:n])
			gains[k] += kernel.Dot(value[:n], w[lo:])
		}
	}
	for k, gain := range gains {
		if math.IsNaN(gain) || math.IsInf(gain, 0) {
			gains[k] = 0
		}
	}
	return gains
}
