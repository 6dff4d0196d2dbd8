package pass

import (
	"math"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// linearCurvature is the share of its reweighted least-squares curvature that a row gets
// where the loss has a slope but no curvature of its own.
const linearCurvature = 0.03

// chunkRows is the number of rows whose losses are worked at a time, within the cache.
const chunkRows = 512

// An evaluator computes a smooth loss on a run of at most chunkRows rows, for one model after another.
type evaluator struct {
	rowLoss
	y     []float64
	least [chunkRows]float64
}

// setLabels moves on to another run of rows.
func (e *evaluator) setLabels(y []float64) {
	e.y = y
	if e.fast != nil {
		e.fast.Least(e.least[:len(y)], y)
	}
}

// evaluate stores each row's loss, θ and curvature. No two vectors may overlap.
func (e *evaluator) evaluate(value, theta, curvature, z []float64) {
	if e.fast != nil {
		e.fast.Evaluate(value[:len(e.y)], theta, curvature, e.y, z, e.least[:])
		return
	}
	e.slopes(theta[:len(e.y)], curvature, e.y, z, linearCurvature)
	for i, y := range e.y {
		value[i] = e.Value(y, z[i])
	}
}

// Shrinks are the factors, from the largest down, at which a pass measures the dual value.
var Shrinks = [...]float64{0.999, 0.95, 0.5}

// gains returns Σ w (h(sθ) − s·h(θ)) for each s in Shrinks, where h is the dual value of a
// row. Since h is concave, that is what shrinking by s keeps beyond the share s of the value.
func (l rowLoss) gains(theta, y, w []float64) (gains [len(Shrinks)]float64) {
	var arena scratch.Arena
	defer arena.Release()
	n := len(theta)
	shrunk, whole, value := arena.Floats(n), arena.Floats(n), arena.Floats(n)
	copy(shrunk, theta)
	l.dual(shrunk, whole, y, nil)
	for k, s := range Shrinks {
		kernel.Combine(shrunk, theta, theta, s, 0, 0)
		l.dual(shrunk, value, y, nil)
		kernel.Axpy(-s, whole, value)
		kernel.Weigh(value, value, w)
		gains[k] = kernel.Sum(value)
	}
	for k, gain := range gains {
		if math.IsNaN(gain) || math.IsInf(gain, 0) {
			gains[k] = 0
		}
	}
	return gains
}
