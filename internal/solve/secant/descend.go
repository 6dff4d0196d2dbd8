package secant

import (
	"context"
	"math"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/objective"
)

// A solver's vectors hold the intercept, and then the held features by slot.
type solver struct {
	*problem.Problem
	data  *problem.ByRow
	local problem.Problem // has the held columns, by slot

	x []float64
	evaluation
	theta  []float64 // by row, at the point last evaluated
	metric metric
	pairs  []pair // oldest first
	steps  int
}

// An evaluation describes one point.
type evaluation struct {
	loss, value float64
	// correlation is minus the gradient of the loss.
	correlation []float64
}

// A goal is met once a step promises less than decrease, or the gap on the held
// features is within gap. Both are relative to the objective.
type goal struct{ decrease, gap float64 }

// descend takes steps, and reports whether they met the goal.
func (s *solver) descend(ctx context.Context, g goal) (reached bool, err error) {
	// Give up unless the promised decrease falls tenfold within so many steps.
	const patience = 60
	if s.evaluation, err = s.evaluate(s.x, true); err != nil {
		s.value = math.Inf(1)
		return false, err
	}
	for idle, mark := 0, math.Inf(1); idle < patience; idle++ {
		if ctx.Err() != nil {
			return false, context.Cause(ctx)
		}
		f := s.face()
		direction := s.direction(f)
		promised, size := kernel.Dot(direction, f.descent), math.Abs(s.value+s.Least)
		if promised <= g.decrease*size || promised <= g.gap*size && s.gap() <= g.gap*size {
			return true, nil
		}
		if promised < mark/10 {
			idle, mark = 0, promised
		}
		if moved, err := s.search(f, s.bend(f, direction)); !moved {
			return false, err
		}
	}
	return false, nil
}

// gap estimates the gap on the held features, as if θ were balanced. At a model's own
// θ the dual value follows from the loss, by Fenchel's equality.
func (s *solver) gap() float64 {
	c := s.correlation[1:]
	bound, _ := s.local.Bound(problem.Dual{Value: s.loss + kernel.Dot(c, s.x[1:]), Correlation: c}, pass.Point{})
	return s.value - bound
}

// search moves along the direction, projected on the face, and reports whether it could.
func (s *solver) search(f *face, direction []float64) (bool, error) {
	const memory, mostTrials = 10, 12
	s.steps++
	gauge := s.steps%20 == 2 // Most of the change in curvature comes with the first steps.
	x, step := append([]float64(nil), s.x...), make([]float64, len(s.x))
	for trial, length := 0, 1.0; trial < mostTrials; trial, length = trial+1, length/3 {
		promised := 0.0
		for k, j := range f.entries {
			x[j] = min(max(s.x[j]+length*direction[k], f.lower[k]), f.upper[k])
			step[j] = x[j] - s.x[j]
			promised += step[j] * f.descent[k]
		}
		if !(promised > 0) {
			continue
		}
		next, err := s.evaluate(x, gauge && trial == 0)
		if err != nil {
			return false, err
		}
		change := make([]float64, len(x))
		for j := range change {
			change[j] = s.correlation[j] - next.correlation[j]
		}
		for _, j := range f.entries {
			change[j] += s.penalty(j).L2 * step[j]
		}
		// Near the optimum the values differ by rounding only, but the slopes still tell.
		fall := s.value - next.value
		if math.Abs(fall) <= 1e-12*s.value {
			fall = promised - kernel.Dot(step, change)/2
		}
		if fall >= 1e-4*promised {
			s.x, s.evaluation, s.pairs = x, next, append(s.pairs[max(0, len(s.pairs)+1-memory):], pair{step, change})
			return true, nil
		}
	}
	return false, nil
}

// penalty returns that of entry j.
func (s *solver) penalty(j int32) objective.ElasticNet {
	switch {
	case j > 0:
		return s.local.Penalty(j - 1)
	case s.Intercept:
		return objective.ElasticNet{Lower: math.Inf(-1), Upper: math.Inf(1)}
	}
	return objective.ElasticNet{}
}

// evaluate reads the held rows once. It sets theta, and with gauge the metric too.
func (s *solver) evaluate(x []float64, gauge bool) (evaluation, error) {
	held, n := s.data.Rows, len(x)
	size := 1 + n
	if gauge {
		size += 2 * n
	}
	sums := make([]float64, size) // the loss, the correlations, and the metric's moments
	err := s.data.Sum(sums, func(run *problem.Run, sums []float64) {
		var buffer [3][problem.RunRows]float64
		lo, hi := run.First, run.First+run.Rows
		z, pull, bend := buffer[0][:run.Rows], buffer[1][:run.Rows], buffer[2][:run.Rows]
		if len(held.Offset) > 0 {
			copy(z, held.Offset[lo:])
		}
		for k := range z {
			z[k] += x[0]
		}
		run.MulAdd(z, x[1:])
		sums[0] += s.Frame.Slopes(s.Loss, s.theta[lo:hi], bend, held.Label[lo:hi], z, held.Weight[lo:hi]) / s.Weight
		for k, w := range held.Weight[lo:hi] {
			pull[k], bend[k] = w/s.Weight*s.theta[lo+k], w/s.Weight*bend[k]
			sums[1] += pull[k]
		}
		run.MulTrans(sums[2:1+n], pull)
		if gauge {
			addMoments(sums[1+n:], run, bend)
		}
	})
	e := evaluation{loss: sums[0], value: sums[0], correlation: sums[1 : 1+n]}
	for j, v := range x {
		if v != 0 {
			e.value += s.penalty(int32(j)).Value(v)
		}
	}
	// A step that overshoots says little of the curvature where the next will start.
	if gauge && (len(s.metric.mean) != n || e.value <= s.value) {
		s.metric = s.newMetric(sums[1+n:])
	}
	return e, err
}
