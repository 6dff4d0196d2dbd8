package quasinewton

import (
	"math"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// bound returns the lower bound at a strength from a reading of all coordinates at the model x.
//
// The dual point is minus the slope of the loss there. For that θ, a row's dual value is
// its loss plus θ times its score, so the sum follows from the gradient.
func (s *solver) bound(x block.Vector, r *reading, lambda float64) float64 {
	p, descent := s.Problem.At(lambda), r.descents(0, s.size())
	defer scratch.Recycle(descent)
	sums := pass.DualSums{Value: [2]float64{r.sums().Loss - r.sums().Slack}}
	for k, coordinate := range x.Features {
		sums.Value[0] += x.Values[k] * descent[coordinate]
	}

	var dual problem.Dual
	if s.outputs > 1 {
		sums.Correlation[0] = descent
		dual = p.Balance(&sums)
	} else {
		sums.Mass, sums.Correlation[0] = [2]float64{max(descent[0], 0), min(descent[0], 0)}, descent[1:]
		dual = p.BalanceWith(&sums, s.sides)
		dual.Size = dual.Own * r.sums().Size / p.Weight
	}
	bound, shrink := p.Bound(dual, s.point(x))
	if !(bound > 0) {
		return 0 // that of the dual point 0, which gains nothing
	}
	return bound + dual.Own*gainAt(&r.sums().Gains, shrink)/p.Weight
}

// gainAt returns no more than the gain at a shrink, from those that a pass measured. The gain
// is concave and is 0 at both ends, so it lies above every chord.
func gainAt(gains *[len(pass.Shrinks)]float64, shrink float64) float64 {
	upper, atUpper := 1.0, 0.0
	for k, lower := range pass.Shrinks {
		if shrink >= lower {
			return atUpper + (gains[k]-atUpper)*(upper-shrink)/(upper-lower)
		}
		upper, atUpper = lower, gains[k]
	}
	return atUpper * shrink / upper
}

// A forecast is the absolute gap that some coordinates would leave, if no others were violated.
type forecast struct {
	// penalty is their L1 term, slack what it exceeds its dual counterpart by, and worst the largest
	// relative violation, by which the whole dual point must shrink.
	penalty, slack, worst float64
}

// forecasts returns those of the coordinates in the head, and of the others.
func (q *model) forecasts(l *lane) (head, tail forecast) {
	members := q.members
	for k, x := range q.x {
		f := &tail
		if len(members) > 0 && members[0] == k {
			f, members = &head, members[1:]
		}
		pull := q.ridge[k]*x - l.Descent[k] // the slope of the smooth terms
		switch {
		case x == q.lower[k] && pull > 0 || x == q.upper[k] && pull < 0:
		case q.ridge[k] > 0:
			excess := max(0, math.Abs(pull)-q.l1[k])
			if x != 0 {
				excess = pull + math.Copysign(q.l1[k], x)
			}
			f.slack += excess * excess / (2 * q.ridge[k])
		case q.l1[k] > 0:
			f.penalty += q.l1[k] * math.Abs(x)
			f.slack += q.l1[k]*math.Abs(x) + pull*x
			f.worst = max(f.worst, math.Abs(pull)/q.l1[k]-1)
		}
	}
	return head, tail
}

// planBound decides whether a certifying lane's next pass is to give a bound, which takes all
// coordinates, and from which dual point.
//
// A small error in the model moves the slope of a frequent feature by far more than its penalty, and the
// bound would charge that to all rows. A Newton step in the head alone takes those errors out, since the
// head is exact. So where they dominate, the dual point comes from that probe.
func (s *solver) planBound(l *lane, q *model) {
	if q.coupled != nil {
		l.WantsAll = true // a norm has no cheap forecast
		return
	}
	record := s.Records[l.Strength]
	head, tail := q.forecasts(l)
	size := math.Abs(record.Objective + record.Constant)
	// A dual point that must shrink by a share loses that share of the penalty, and about its square of the rest.
	gap := func(slack, worst float64) float64 {
		share := worst / (1 + worst)
		return (slack+share*(head.penalty+tail.penalty))/size + share*share
	}
	// The trial is one step better than the model that the forecast is for.
	plain, probed := gap((head.slack+tail.slack)/stepGain, max(head.worst, tail.worst)/stepGain), gap(tail.slack, tail.worst)
	best, probes := plain, tail.penalty > 0 && head.worst > stepGain*tail.worst && probed < usefulGap
	if probes {
		best = min(plain, probed)
	}
	due := best <= max(record.Tolerance, record.Gap()/worthwhile) || best < usefulGap && record.Gap() >= usefulGap
	l.WantsAll = due || l.Unpriced >= min(l.Steps/3, mostUnpriced)
	if l.WantsAll && probes {
		l.Probe = s.probe(l, q.members)
	}
}

const (
	// stepGain is the factor by which a good step shrinks the gap.
	stepGain = 4
	// A bound gets a pass once it would shrink the gap by the factor worthwhile, or first bring it below usefulGap.
	worthwhile, usefulGap = 6, 0.5
	// mostUnpriced limits the passes in a row that see only the working set.
	mostUnpriced = 4
)

// probe returns a lane's model after a Newton step in some of its working coordinates.
func (s *solver) probe(l *lane, positions []int) block.Vector {
	f, part := s.fits[0], &lane{X: l.X}
	for _, k := range positions {
		part.Working = append(part.Working, l.Working[k])
	}
	part.Working = union(part.Working, s.intercepts())
	part.Descent = gather(block.Vector{Features: l.Working, Values: l.Descent}, part.Working)
	part.Curvature = gather(block.Vector{Features: l.Working, Values: l.Curvature}, part.Working)
	q := newModel(f, part, s.head, s.Records[l.Strength].Lambda)
	q.learn(part)
	q.minimize(probeEffort)
	x, moved := gather(l.X, l.Working), q.solution()
	match(part.Working, l.Working, func(i, k int) { x[k] = moved[i] })
	return nonzeros(l.Working, x)
}
