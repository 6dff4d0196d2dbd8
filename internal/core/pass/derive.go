package pass

import (
	"context"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/pkg/objective"
)

// Derive is the pass of Newton's method. In one sweep it sums the loss for the last step's
// line search, the dual point which that step predicts, and the gradient and Hessian for the
// next.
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
	// Lean asks only for the Hessian, and for the gradient of the intercept and the working features.
	Lean bool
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
		r, working := d.rows(&d.Frame, b, loss, weights(b, &arena), &arena), b.Select(d.Working, d.Centers)
		if d.Lean {
			d.sweepLean(out, r, b, working, &arena)
		} else {
			d.sweep(out, r, b, &arena)
		}
		switch {
		case d.Diagonal:
			out.Hessian = working.GramDiagonal(r.curvature)
		case len(d.Working) == 0:
			out.Hessian = []float64{kernel.Sum(r.curvature)}
		default:
			out.Hessian = working.Gram(r.curvature)
		}
		if d.ByRow {
			out.Theta, out.Curvature = slices.Clone(r.predicted), slices.Clone(r.curvature)
		}
		return out
	})
}

// sweep computes all but the Hessian, while each chunk of rows is in the cache.
func (d *Derive) sweep(out *Derivatives, r *rows, b *block.Block, arena *scratch.Arena) {
	sums := d.correlator(b, r.loss.Loss, r.weight, arena)
	eachChunk(b, func(lo, hi int) {
		r.compute(lo, hi)
		sums.add(lo, hi, r.predicted, r.theta)
		out.addLosses(r, lo, hi)
		for k, t := range d.Trials {
			out.Trials[k] += r.lossAlongLastStep(t, lo, hi)
		}
	})
	out.Dual = sums.sums
	out.InterceptDescent, out.Descent = sums.extra()
}

func (d *Derive) sweepLean(out *Derivatives, r *rows, b *block.Block, working *block.Selection, arena *scratch.Arena) {
	descent := arena.Zeros(len(d.Working))
	eachChunk(b, func(lo, hi int) {
		r.compute(lo, hi)
		kernel.Times(r.theta[lo:hi], r.theta[lo:], r.weight[lo:])
		out.InterceptDescent += kernel.Sum(r.theta[lo:hi])
		working.MulTrans(descent, lo, hi, r.theta)
	})
	out.Descent = make([]float64, d.Features)
	for k, j := range d.Working {
		out.Descent[j] = descent[k]
	}
}

func (d *Derivatives) addLosses(r *rows, lo, hi int) {
	y, z, w := r.label[lo:hi], r.points[r.At.Point].z[lo:hi], r.weight[lo:hi]
	if r.loss.kink == nil {
		loss := r.loss.sum(y, z, w, 0)
		d.Loss, d.Smoothed = d.Loss+loss, d.Smoothed+loss
		return
	}
	smoothed, loss, bias := r.loss.kink.Losses(y, z, w, r.theta[lo:], r.At.Smoothing)
	d.Smoothed, d.Loss, d.Bias = d.Smoothed+smoothed, d.Loss+loss, d.Bias+bias
	for i, y := range y {
		if w[i] > 0 {
			d.Distances[bin(y-z[i])]++
		}
	}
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
	scratch.Recycle(next.Hessian)
	d.Dual.merge(&next.Dual)
	d.Theta, d.Curvature = append(d.Theta, next.Theta...), append(d.Curvature, next.Curvature...)
}
