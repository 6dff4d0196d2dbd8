package pass

import (
	"math"

	"github.com/fewpass/fewpass/internal/block"
	"github.com/fewpass/fewpass/internal/scratch"
	"github.com/fewpass/fewpass/pkg/objective"
)

// An Iterate is where Newton's method stands, with the steps that led there.
//
// A kinked loss is smoothed to (hi + lo)/2 · r + (hi − lo)/2 · s, s = √(ε² + r²).
// Its slope is set by r/s, which turns so sharply near the kink that a plain
// Newton step overshoots. Following Chan, Golub and Mulet ("A nonlinear
// primal-dual method for total variation-based image restoration"), the method
// keeps v ≈ r/s as a variable of its own and linearises s·v = r instead, which
// gives the curvature (1 − v·r/s)/s and predicts v after each step. Workers own
// no state, so each pass rebuilds v by replaying the last few steps.
type Iterate struct {
	Points []Point
	At     Stage
	// Trail holds the latest steps, oldest first. The last is the one whose
	// predicted dual point is certified. A smooth loss needs no others.
	Trail []Step
	// Forget is the number of steps that the curvature at At no longer replays.
	// The last step's prediction replays them all, as its curvature did.
	Forget int
}

// A Stage is a point at which a quadratic model of the loss is made.
type Stage struct {
	Point     int     // index into Points
	Smoothing float64 // ε
	// Settled is the smoothing whose solution the point is nearest to. It gives
	// v when no step is replayed before this stage.
	Settled float64
	// Floor is the curvature below which a row is left out of the model.
	Floor float64
	// Caution, from 0 to 1, is for the rows of a smooth loss that have a slope but
	// no curvature. They get that share of the curvature of least squares reweighted
	// to their slope, which at 1 never overshoots. For a multinomial loss, see temper.
	Caution float64
}

// A Step leads from a stage to the minimum of its quadratic model.
type Step struct {
	From Stage
	To   int // index into Points
}

// rows computes an iterate's quantities for each row, one range at a time.
type rows struct {
	*Iterate
	label, weight []float64
	points        []*scorer

	kinked       objective.Kinked
	smooth       objective.Smooth
	middle, half []float64 // of a kinked loss's slopes
	v            []float64

	theta     []float64 // minus the slope at At
	curvature []float64 // at At, times the row's weight
	predicted []float64 // the dual point after the last step
}

func (it *Iterate) rows(f *Frame, b *block.Block, loss objective.Loss, weight []float64, arena *scratch.Arena) *rows {
	r := &rows{Iterate: it, label: b.Label, weight: weight}
	r.kinked, _ = loss.(objective.Kinked)
	r.smooth, _ = loss.(objective.Smooth)
	for _, p := range it.Points {
		r.points = append(r.points, f.scorer(b, p, arena))
	}
	for _, vector := range []*[]float64{&r.middle, &r.half, &r.v, &r.theta, &r.curvature, &r.predicted} {
		*vector = arena.Floats(b.Rows)
	}
	return r
}

func (r *rows) compute(lo, hi int) {
	for _, p := range r.points {
		p.score(lo, hi)
	}
	if r.kinked != nil {
		r.computeKinked(lo, hi)
	} else {
		r.computeSmooth(lo, hi)
	}
	if len(r.Trail) == 0 {
		copy(r.predicted[lo:hi], r.theta[lo:hi])
	}
}

func (r *rows) computeSmooth(lo, hi int) {
	z := r.points[r.At.Point].z
	for i := lo; i < hi; i++ {
		theta, curvature := r.At.derivatives(r.smooth, r.label[i], z[i])
		r.theta[i], r.curvature[i] = theta, r.weight[i]*curvature
	}
	if len(r.Trail) == 0 {
		return
	}
	last := r.Trail[len(r.Trail)-1]
	from, to := r.points[last.From.Point].z, r.points[last.To].z
	for i := lo; i < hi; i++ {
		theta, curvature := last.From.derivatives(r.smooth, r.label[i], from[i])
		r.predicted[i] = theta - curvature*(to[i]-from[i])
	}
}

func (s *Stage) derivatives(loss objective.Smooth, y, z float64) (theta, curvature float64) {
	if theta, curvature = loss.Derivatives(y, z); curvature == 0 && theta != 0 {
		curvature = s.Caution * math.Abs(theta/(y-z))
	}
	return theta, curvature
}

func (r *rows) computeKinked(lo, hi int) {
	for i := lo; i < hi; i++ {
		low, high := r.kinked.Slopes(r.label[i])
		r.middle[i], r.half[i] = (high+low)/2, (high-low)/2
	}
	r.replay(r.Trail, lo, hi)
	for i := lo; i < hi; i++ {
		r.predicted[i] = r.middle[i] + r.half[i]*r.v[i]
	}
	if r.Forget > 0 {
		r.replay(r.Trail[r.Forget:], lo, hi)
	}
	z := r.points[r.At.Point].z
	for i := lo; i < hi; i++ {
		slope, curvature := r.At.linearize(r.label[i]-z[i], r.v[i])
		r.theta[i], r.curvature[i] = r.middle[i]+r.half[i]*slope, r.weight[i]*r.half[i]*curvature
	}
}

// replay sets v to what the steps, taken in turn, predict.
func (r *rows) replay(steps []Step, lo, hi int) {
	first := r.At
	if len(steps) > 0 {
		first = steps[0].From
	}
	v, y := r.v[lo:hi], r.label[lo:hi]
	for i, z := range r.points[first.Point].z[lo:hi] {
		residual := y[i] - z
		v[i] = residual / math.Sqrt(first.Settled*first.Settled+residual*residual)
	}
	for _, step := range steps {
		to := r.points[step.To].z[lo:hi]
		for i, z := range r.points[step.From.Point].z[lo:hi] {
			slope, curvature := step.From.linearize(y[i]-z, v[i])
			v[i] = min(max(slope+curvature*(z-to[i]), -1), 1)
		}
	}
}

// linearize returns r/s, and the rate at which v changes with the residual r.
func (s *Stage) linearize(residual, v float64) (slope, curvature float64) {
	inverse := 1 / math.Sqrt(s.Smoothing*s.Smoothing+residual*residual)
	slope = residual * inverse
	curvature = (1 - v*slope) * inverse
	if curvature < s.Floor {
		curvature = 0
	}
	return slope, curvature
}

// lossAlong sums the loss, smoothed by ε if it is kinked, over the rows lo to
// hi at the scores from + t·(to − from).
func (r *rows) lossAlong(from, to []float64, t, smoothing float64, lo, hi int) float64 {
	sum := 0.0
	from, to = from[lo:hi], to[lo:hi]
	y, w := r.label[lo:hi], r.weight[lo:hi]
	if r.kinked == nil {
		for i, z := range from {
			sum += w[i] * r.smooth.Value(y[i], z+t*(to[i]-z))
		}
		return sum
	}
	middle, half := r.middle[lo:hi], r.half[lo:hi]
	for i, z := range from {
		residual := y[i] - (z + t*(to[i]-z))
		sum += w[i] * (middle[i]*residual + half[i]*math.Sqrt(smoothing*smoothing+residual*residual))
	}
	return sum
}
