package pass

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/block"
	"github.com/fewpass/fewpass/internal/scratch"
	"github.com/fewpass/fewpass/internal/task"
	"github.com/fewpass/fewpass/pkg/objective"
)

// Derive is the pass of Newton's method. At once it judges the last step,
// certifies the dual point which that step predicts, and makes the quadratic
// model for the next.
type Derive struct {
	Frame
	Iterate
	// Trials are fractions of the last step at which to sum the smoothed loss.
	Trials []float64
	// Working lists the features of the Hessian. With Diagonal, only its
	// diagonal is returned, and Multiply gives the rest.
	Working  []int32
	Diagonal bool
	// ByRow asks for Theta and Curvature.
	ByRow bool
}

// Derivatives is the result of Derive.
type Derivatives struct {
	Loss     float64   // at the iterate, not smoothed
	Smoothed float64   // at the iterate, under its smoothing
	Trials   []float64 // under the last step's smoothing
	// Bias is Σ w (loss − θr) at the iterate: the duality gap that its smoothing
	// would leave if the iterate solved the smoothed problem.
	Bias      float64
	Distances Histogram

	// Descent is minus the gradient, for every feature and for the intercept.
	Descent          []float64
	InterceptDescent float64
	// Hessian is a packed lower triangle, or a diagonal: first the intercept,
	// then the working features.
	Hessian []float64

	Dual DualSums
	// Theta is the predicted dual point, row by row. Curvature is each row's, times
	// its weight. A multinomial loss has each row's probabilities there, and no Theta.
	Theta, Curvature []float64
}

// Apply implements task.Request.
func (d *Derive) Apply(_ context.Context, _ int, shard task.Shard) (task.Partial, error) {
	return d.view(shard, func(b *block.Block, loss objective.Loss) task.Partial {
		if d.Classes > 0 {
			return d.multinomial(b)
		}
		var arena scratch.Arena
		defer arena.Release()
		out := &Derivatives{Trials: make([]float64, len(d.Trials))}
		sums := d.correlator(b, loss, &arena)
		r := d.rows(&d.Frame, b, loss, sums.weight, &arena)
		eachChunk(b, func(lo, hi int) {
			r.compute(lo, hi)
			sums.add(lo, hi, r.predicted, r.theta)
			out.addLosses(r, lo, hi)
			for k, t := range d.Trials {
				last := d.Trail[len(d.Trail)-1]
				out.Trials[k] += r.lossAlong(r.points[last.From.Point].z, r.points[last.To].z, t, last.From.Smoothing, lo, hi)
			}
		})
		out.Dual = sums.sums
		out.InterceptDescent, out.Descent = sums.extra()
		if working := b.Select(d.Working, d.Centers); d.Diagonal {
			out.Hessian = working.GramDiagonal(r.curvature)
		} else {
			out.Hessian = working.Gram(r.curvature)
		}
		if d.ByRow {
			out.Theta, out.Curvature = slices.Clone(r.predicted), slices.Clone(r.curvature)
		}
		return out
	})
}

func (d *Derivatives) addLosses(r *rows, lo, hi int) {
	z := r.points[r.At.Point].z
	smoothed := r.lossAlong(z, z, 0, r.At.Smoothing, lo, hi)
	d.Smoothed += smoothed
	if r.kinked == nil {
		d.Loss += smoothed
		return
	}
	var loss, bias float64
	for i := lo; i < hi; i++ {
		residual := r.label[i] - z[i]
		value := r.middle[i]*residual + r.half[i]*math.Abs(residual)
		loss += r.weight[i] * value
		bias += r.weight[i] * (value - r.theta[i]*residual)
		if r.weight[i] > 0 {
			d.Distances[bin(residual)]++
		}
	}
	d.Loss += loss
	d.Bias += bias
}

// Merge implements task.Partial.
func (d *Derivatives) Merge(partial task.Partial) {
	next := partial.(*Derivatives)
	d.Loss += next.Loss
	d.Smoothed += next.Smoothed
	add(d.Trials, next.Trials)
	d.Bias += next.Bias
	for k, count := range next.Distances {
		d.Distances[k] += count
	}
	add(d.Descent, next.Descent)
	d.InterceptDescent += next.InterceptDescent
	add(d.Hessian, next.Hessian)
	d.Dual.merge(&next.Dual)
	d.Theta, d.Curvature = append(d.Theta, next.Theta...), append(d.Curvature, next.Curvature...)
}
