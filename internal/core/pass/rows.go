package pass

import (
	"math"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/pkg/objective"
)

// rows computes an iterate's quantities for each row, one range at a time.
type rows struct {
	*Iterate
	loss          rowLoss
	label, weight []float64
	points        []*scorer

	theta     []float64 // minus the slope at At
	curvature []float64 // at At, times the row's weight
	predicted []float64 // the dual point after the last step
	// These two hold the present range from their start.
	v, spare []float64
}

func (it *Iterate) rows(f *Frame, b *block.Block, loss objective.Loss, weight []float64, arena *scratch.Arena) *rows {
	r := &rows{Iterate: it, loss: f.rowLoss(loss), label: b.Label, weight: weight}
	for _, p := range it.Points {
		r.points = append(r.points, f.scorer(b, p, arena))
	}
	for _, vector := range []*[]float64{&r.v, &r.spare, &r.theta, &r.curvature, &r.predicted} {
		*vector = arena.Floats(b.Rows)
	}
	return r
}

func (r *rows) compute(lo, hi int) {
	for _, p := range r.points {
		p.score(lo, hi)
	}
	if r.loss.kink != nil {
		r.computeKinked(lo, hi)
	} else {
		r.computeSmooth(lo, hi)
	}
	kernel.Times(r.curvature[lo:hi], r.curvature[lo:], r.weight[lo:])
	if len(r.Trail) == 0 {
		copy(r.predicted[lo:hi], r.theta[lo:hi])
	}
}

// scores returns the scores of a point, from row lo on.
func (r *rows) scores(point, lo int) []float64 { return r.points[point].z[lo:] }

func (r *rows) computeSmooth(lo, hi int) {
	y := r.label[lo:]
	r.loss.slopes(r.theta[lo:hi], r.curvature[lo:], y, r.scores(r.At.Point, lo), r.At.Caution)
	if len(r.Trail) > 0 {
		last, predicted := r.Trail[len(r.Trail)-1], r.predicted[lo:hi]
		r.loss.slopes(predicted, r.spare, y, r.scores(last.From.Point, lo), last.From.Caution)
		kernel.Predict(predicted, predicted, r.spare, r.scores(last.From.Point, lo), r.scores(last.To, lo), math.Inf(1))
	}
}

func (r *rows) computeKinked(lo, hi int) {
	kink, y, theta, curvature := r.loss.kink, r.label[lo:], r.theta[lo:hi], r.curvature[lo:hi]
	r.replay(r.Trail, lo, hi)
	kernel.Combine(r.predicted[lo:hi], r.v, y, kink.Half(), kink.Tilt, kink.Middle())
	if r.Forget > 0 {
		r.replay(r.Trail[r.Forget:], lo, hi)
	}
	kernel.KinkSlopes(theta, curvature, r.v, y, r.scores(r.At.Point, lo), r.At.Smoothing, r.At.Floor)
	kernel.Combine(theta, theta, y, kink.Half(), kink.Tilt, kink.Middle())
	kernel.Combine(curvature, curvature, y, kink.Half(), 0, 0)
}

// replay sets v to what the steps, taken in turn, predict.
func (r *rows) replay(steps []Step, lo, hi int) {
	first := r.At
	if len(steps) > 0 {
		first = steps[0].From
	}
	v, y := r.v[:hi-lo], r.label[lo:]
	kernel.KinkSlopes(v, r.spare, y, y, r.scores(first.Point, lo), first.Settled, 0) // only the slopes are wanted
	for _, step := range steps {
		from := r.scores(step.From.Point, lo)
		kernel.KinkSlopes(v, r.spare, v, y, from, step.From.Smoothing, step.From.Floor)
		kernel.Predict(v, v, r.spare, from, r.scores(step.To, lo), 1)
	}
}

// lossAlongLastStep sums the loss, under that step's smoothing, at the share t of it.
func (r *rows) lossAlongLastStep(t float64, lo, hi int) float64 {
	last, z := r.Trail[len(r.Trail)-1], r.spare[:hi-lo]
	kernel.Combine(z, r.scores(last.To, lo), r.scores(last.From.Point, lo), t, 1-t, 0)
	return r.loss.sum(r.label[lo:hi], z, r.weight[lo:], last.From.Smoothing)
}
