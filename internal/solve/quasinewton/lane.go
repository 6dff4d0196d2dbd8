package quasinewton

import (
	"slices"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

const (
	// memory is the number of steps that a metric is corrected for.
	memory = 6
	// The trust region starts at firstRadius and grows to mostRadius, in units of the problem's Scale.
	firstRadius, mostRadius = 2, 8
	// leastDamping is what a lane gets for its first failed step.
	leastDamping = 0.01
	// leastSquare, times the objective, is the size below which a product of steps and slopes is rounding.
	leastSquare = 1e-26
)

// A lane is one model on its way to an optimum. A checkpoint keeps all of it. Its slices
// are replaced and never changed, so a copy of a lane can go its own way.
type lane struct {
	// Fit is 0 for all rows, and else one more than the fold that is held out.
	Fit int
	// Strength is its place on the path.
	Strength int
	// Certifies is set if it goes on until its record is certified. Other lanes move
	// on along the path once they are near the optimum.
	Certifies bool

	// X is the best model so far, by coordinate. Loss is its mean loss, of which Rounded comes
	// from smoothing, and HeldOut the sum of its losses in the fold.
	X                      block.Vector
	Loss, Rounded, HeldOut float64
	// Working lists the coordinates that may move, which include the intercepts and those of X.
	// Descent and Curvature are the mean loss's there.
	Working            []int32
	Descent, Curvature []float64
	// Trial is the model for the next pass.
	Trial block.Vector
	// Probe, unless it is empty, is a model whose dual point that pass is to measure as well.
	Probe   block.Vector
	Secants []secant

	// Radius is that of the trust region. Damping is the share of its diagonal that the metric gains.
	Radius, Damping float64
	// Steps counts the trials at this strength, and Unpriced those since all coordinates were seen.
	Steps, Unpriced int
	// FirstResidual is the model's residual before those steps.
	FirstResidual float64
	// Idle counts the steps since the residual or the gap halved, to LeastResidual or LeastGap.
	Idle                    int
	LeastResidual, LeastGap float64
	// WantsAll asks that the next pass see all coordinates.
	WantsAll bool
}

// A secant is a step, and the change of the mean loss's gradient along it.
type secant struct {
	Coordinates  []int32
	Step, Change []float64
}

// judge moves the lane to its trial if that is no worse, and reports whether it did. Either
// way the metric learns from the step.
func (l *lane) judge(f *fit, r *reading, lambda float64) bool {
	const rounding = 1e-14
	loss := r.sums().Loss / f.Weight
	before, after := l.Loss+f.penalty(l.X, lambda), loss+f.penalty(l.Trial, lambda)
	descent, curvature := r.at(l.Working)
	l.Steps++
	l.Unpriced++

	first := len(l.Working) == 0
	if !first && f.tells(after, before) {
		s := secant{Coordinates: l.Working, Step: gather(l.Trial, l.Working), Change: slices.Clone(l.Descent)}
		kernel.Axpy(-1, gather(l.X, l.Working), s.Step)
		kernel.Axpy(-1, descent, s.Change)
		if kernel.Dot(s.Step, s.Change) > leastSquare*before {
			l.Secants = append(slices.Clone(l.Secants[max(0, len(l.Secants)+1-memory):]), s)
		}
	}
	if !first && !(after <= before*(1+rounding)) {
		l.Radius, l.Damping = l.Radius/2, max(8*l.Damping, leastDamping)
		if !f.tells(after, before) {
			l.Radius, l.Damping = l.Radius/2, max(l.Damping, 1)
		}
		return false
	}
	l.Radius, l.Damping = min(2*l.Radius, mostRadius), l.Damping/4
	l.X, l.Descent, l.Curvature = l.Trial, descent, curvature
	l.Loss, l.Rounded, l.HeldOut = loss, r.sums().Rounded/f.Weight, r.sums().HeldOut
	return true
}
