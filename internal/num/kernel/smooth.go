package kernel

// smooth holds the losses that this processor has kernels for.
var smooth struct{ logistic, squared, poisson, gamma Smooth }

// A Smooth is a smooth loss in assembly. Its twin is the loss in package objective.
type Smooth struct {
	slopes func(theta, curvature, y, z []float64)
	loss   func(y, z, w []float64) float64
	dual   func(theta, value, y []float64)

	evaluate func(value, theta, curvature, y, z, least []float64)
	least    func(least, y []float64) // nil if that is 0
}

// Logistic returns the logistic loss, or nil if this processor has no kernels for it.
func Logistic() *Smooth { return smooth.logistic.orNil() }

// Squared returns the squared loss, or nil if this processor has no kernels for it.
func Squared() *Smooth { return smooth.squared.orNil() }

// Poisson returns the Poisson loss, or nil if this processor has no kernels for it.
func Poisson() *Smooth { return smooth.poisson.orNil() }

// Gamma returns the gamma loss, or nil if this processor has no kernels for it.
func Gamma() *Smooth { return smooth.gamma.orNil() }

func (s *Smooth) orNil() *Smooth {
	if s.loss == nil {
		return nil
	}
	return s
}

// Slopes stores θ and the curvature.
func (s *Smooth) Slopes(theta, curvature, y, z []float64) {
	cover(theta, curvature, y, z)
	s.slopes(theta, curvature, y, z)
}

// Loss returns the weighted sum of the losses.
func (s *Smooth) Loss(y, z, w []float64) float64 {
	cover(y, z, w)
	return s.loss(y, z, w)
}

// Dual moves θ into its domain, and stores its dual value.
func (s *Smooth) Dual(theta, value, y []float64) {
	cover(theta, value, y)
	s.dual(theta, value, y)
}

// Least stores the lowest loss that each label allows.
func (s *Smooth) Least(least, y []float64) {
	cover(least, y)
	if s.least == nil {
		clear(least)
		return
	}
	s.least(least, y)
}

// Evaluate stores the loss, θ and the curvature. It takes the result of Least, which is
// the same for every model. No two vectors may overlap.
func (s *Smooth) Evaluate(value, theta, curvature, y, z, least []float64) {
	cover(value, theta, curvature, y, z, least)
	s.evaluate(value, theta, curvature, y, z, least)
}
