package subset

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/objective"
)

// A trial is a move under the true loss. It has two unknowns: the length t of the
// added coefficients, and the change of the intercept.
type trial struct {
	dropped, added pass.Point // the second is for t = 1
	// penalty is that of the added coefficients, in t. Fixed is the rest of the
	// objective but for the loss.
	penalty objective.ElasticNet
	fixed   float64

	best, next trialPoint
	value      float64 // at best
}

// A trialPoint is a value of the two unknowns of a trial.
type trialPoint struct{ t, intercept float64 }

// probe tries single moves on the true loss, where the quadratic model may have misjudged
// them. It takes the first that helps, and reports whether there was one.
func (l *localSearch) probe(ctx context.Context) (moved bool, err error) {
	const mostPasses = 20
	if l.quadratic() || l.precision > 1e-4 {
		return false, nil
	}
	trials, goal := l.trials(), l.value(l.at)-10*l.minDecrease()
	for round := 0; round < mostPasses && len(trials) > 0; round++ {
		request := &pass.Probe{Frame: l.Frame, Point: l.at.x, Smoothing: l.smoothing()}
		for _, t := range trials {
			request.Lines = append(request.Lines, pass.Line{Shift: t.apply(pass.Point{}, t.next), Along: t.added.Vector})
		}
		probed, err := task.Run[*pass.Probed](ctx, l.Data, request)
		if err != nil {
			return false, err
		}
		var open []*trial
		for k, t := range trials {
			if t.advance(l, probed.Readings[k]) < goal {
				open = append(open, t)
			}
		}
		trials = open
		if len(trials) == 0 {
			break
		}
		if best := slices.MinFunc(trials, func(a, b *trial) int { return cmp.Compare(a.value, b.value) }); best.value < goal {
			next, err := l.evaluate(ctx, best.apply(l.at.x, best.best), nil)
			moved = err == nil && l.value(next) < l.value(l.at)
			if moved {
				l.at = next
			}
			return moved, err
		}
	}
	return false, nil
}

// trials returns the moves that the model finds most promising: all of them for small
// data, and for tall data, whose model is accurate, only those that nearly pay.
func (l *localSearch) trials() (trials []*trial) {
	const rowsAffordable, least = 100_000, 8
	d, benefitRatio := l.descent(1), func(m move) float64 { return m.gain / max(m.loss, 1e-300) }
	var moves []move
	d.eachMove(l.swaps, func(m move) {
		if l.Rows < rowsAffordable/least || benefitRatio(m) > 0.7 && m.gain-m.loss > -l.value(l.at)/100 {
			m.u = slices.Clone(m.u)
			moves = append(moves, m)
		}
	})
	// Moves that do only one thing are few, and go first unless they are hopeless.
	rank := func(m move) float64 {
		if m.add == none || m.drop == none {
			return 2 * benefitRatio(m)
		}
		return benefitRatio(m)
	}
	slices.SortStableFunc(moves, func(a, b move) int { return cmp.Compare(rank(b), rank(a)) })
	for _, m := range moves[:min(len(moves), max(least, int(rowsAffordable/l.Rows)))] {
		t := &trial{fixed: penaltyOf(l.terms, l.l0, l.at.x), value: math.Inf(1)}
		if m.drop != none {
			t.dropped = d.part(m.drop, d.coefficients(m.drop))
			t.fixed -= penaltyOf(l.terms, l.l0, t.dropped)
		}
		t.next.intercept = -t.dropped.Intercept
		if m.add != none {
			t.add(d, m)
		}
		trials = append(trials, t)
	}
	return trials
}

func (t *trial) add(d *descent, m move) {
	u := m.u
	t.next.t = 1
	if len(u) == 1 {
		t.next.t, u = u[0], []float64{1}
	}
	t.added, t.fixed = d.part(m.add, u), t.fixed+d.cost(m.add)
	t.next.intercept += t.next.t * t.added.Intercept
	t.penalty = objective.ElasticNet{Lower: math.Inf(-1), Upper: math.Inf(1)}
	for k, j := range d.Members(m.add) {
		if e := d.Each[j]; u[k] != 0 {
			t.penalty.L1, t.penalty.L2 = t.penalty.L1+e.L1*math.Abs(u[k]), t.penalty.L2+e.L2*u[k]*u[k]
			a, b := e.Lower/u[k], e.Upper/u[k]
			t.penalty.Lower, t.penalty.Upper = max(t.penalty.Lower, min(a, b)), min(t.penalty.Upper, max(a, b))
		}
	}
}

// apply returns x after the move.
func (t *trial) apply(x pass.Point, at trialPoint) pass.Point {
	features := slices.Concat(x.Features, t.dropped.Features, t.added.Features)
	slices.Sort(features)
	features = slices.Compact(features)
	values, dropped := problem.Coefficients(x, features), problem.Coefficients(t.dropped, features)
	for k, added := range problem.Coefficients(t.added, features) {
		values[k] += at.t*added - dropped[k]
	}
	return problem.NewPoint(x.Intercept+at.intercept, features, values)
}

// advance takes in the reading at the next place, and chooses another by Newton's method
// or by going back half way. It returns a generous guess of the value that can be reached.
func (t *trial) advance(l *localSearch, r pass.Reading) (optimistic float64) {
	value := r.Loss/l.Weight + t.penalty.Value(t.next.t) + t.fixed
	if !(value < t.value) {
		t.next = trialPoint{(t.best.t + t.next.t) / 2, (t.best.intercept + t.next.intercept) / 2}
		return math.Inf(-1)
	}
	t.best, t.value = t.next, value
	var mean, shift, promised float64
	if l.Intercept {
		curvature := max(r.InterceptCurvature, 1e-3*l.Weight*l.curvature())
		mean, shift = r.Mixed/curvature, r.InterceptDescent/curvature
		promised = shift * r.InterceptDescent / l.Weight / 2
	}
	if curvature := max(r.Curvature-mean*r.Mixed, 1e-3*r.Curvature) / l.Weight; curvature+t.penalty.L2 > 0 {
		descent, model := (r.Descent-mean*r.InterceptDescent)/l.Weight, t.penalty
		model.L2 += curvature
		t.next.t = model.Respond(descent + curvature*t.best.t)
		step := t.next.t - t.best.t
		promised += step*(descent-curvature*step/2) + t.penalty.Value(t.best.t) - t.penalty.Value(t.next.t)
		shift -= mean * step
	}
	t.next.intercept += shift
	return value - 4*promised
}
