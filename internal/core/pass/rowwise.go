package pass

import (
	"math"

	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/pkg/objective"
)

// A rowLoss applies a loss to runs of rows, with kernels where there are any. The first vector
// of each method sets the length.
type rowLoss struct {
	objective.Loss
	fast *kernel.Smooth // or nil
	kink *kernel.Kink   // or nil, if the loss is smooth
}

func (f *Frame) rowLoss(loss objective.Loss) rowLoss {
	kinked, ok := loss.(objective.Kinked)
	if !ok {
		return rowLoss{Loss: loss, fast: smoothKernel(loss)}
	}
	low, high := kinked.Slopes(0)
	tilted, _ := kinked.Slopes(1)
	return rowLoss{Loss: loss, kink: &kernel.Kink{Low: low, High: high, Tilt: tilted - low}}
}

// smoothKernel returns the vector code for a smooth loss, or nil if there is none.
func smoothKernel(loss objective.Loss) *kernel.Smooth {
	switch loss.Spec().Kernel {
	case objective.LogisticKernel:
		return kernel.Logistic()
	case objective.SquaredKernel:
		return kernel.Squared()
	case objective.PoissonKernel:
		return kernel.Poisson()
	case objective.GammaKernel:
		return kernel.Gamma()
	}
	return nil
}

// sum returns the weighted sum of the losses. The smoothing is for a kinked one.
func (l rowLoss) sum(y, z, w []float64, smoothing float64) (sum float64) {
	switch {
	case l.kink != nil:
		sum, _, _ = l.kink.Losses(y, z, w, y, smoothing)
	case l.fast != nil:
		sum = l.fast.Loss(y, z, w)
	default:
		for i, y := range y {
			sum += w[i] * l.Value(y, z[i])
		}
	}
	return sum
}

// slopes stores θ and the curvature of a smooth loss. Caution is as in a Stage.
func (l rowLoss) slopes(theta, curvature, y, z []float64, caution float64) {
	if l.fast != nil {
		l.fast.Slopes(theta, curvature, y, z)
		return
	}
	smooth := l.Loss.(objective.Smooth)
	for i := range theta {
		theta[i], curvature[i] = smooth.Derivatives(y[i], z[i])
		if curvature[i] == 0 && theta[i] != 0 {
			curvature[i] = caution * math.Abs(theta[i]/(y[i]-z[i]))
		}
	}
}

// dual moves θ into its domain, and stores its dual value. The offsets may be empty.
func (l rowLoss) dual(theta, value, y, offset []float64) {
	switch {
	case l.kink != nil:
		l.kink.Dual(theta, value, y)
	case l.fast != nil:
		l.fast.Dual(theta, value, y)
	default:
		for i, t := range theta {
			theta[i], value[i] = l.Dual(y[i], t)
		}
	}
	for i, o := range offset[:min(len(offset), len(theta))] {
		value[i] -= theta[i] * o
	}
}

// from returns a vector from row lo on, unless it is empty.
func from(lo int, optional []float64) []float64 { return optional[min(lo, len(optional)):] }
