package interior

import "math"

// A term of the objective is a convex, piecewise quadratic function of one score:
//
//	max over lo ≤ θ ≤ hi of  θ·r − give·θ²/2,   r = target − score.
//
// That covers a row of a kinked, Huber or squared loss, an absolute value, a ridge term, and with an
// infinite limit a constraint. At the optimum r = give·θ + the upper multiplier − the lower one.
type term struct {
	target, give float64
	theta        float64
	// limits are those of θ: the lower, then the upper.
	limits [2]limit

	// Newton's equations tie the step in θ to that in the score: move = stiffness·(pull − Δscore).
	stiffness, pull, move float64
}

// A limit has the distance of θ from it, which is kept apart to keep its digits, and its Lagrange
// multiplier. Both are 0 if it is infinite, and else positive. Aim is what their product is to become.
type limit struct{ slack, multiplier, aim float64 }

// inward is the sign with which a limit's slack follows θ.
var inward = [2]float64{1, -1}

// newTerm returns one on the central path of its limits at μ. A θ with one limit starts at the given distance from it.
func newTerm(target, give, lo, hi, distance, mu float64) term {
	t := term{target: target, give: give}
	switch below, above := !math.IsInf(lo, 0), !math.IsInf(hi, 0); {
	case below && above:
		t.theta = (lo + hi) / 2
	case below:
		t.theta = lo + distance
	case above:
		t.theta = hi - distance
	}
	for side, at := range [2]float64{lo, hi} {
		if slack := inward[side] * (t.theta - at); !math.IsInf(at, 0) {
			t.limits[side] = limit{slack: slack, multiplier: mu / slack}
		}
	}
	return t
}

func (t *term) setStiffness() {
	compliance := t.give
	for _, l := range t.limits {
		if l.slack > 0 {
			compliance += l.multiplier / l.slack
		}
	}
	t.stiffness = 1 / compliance
}

// aimAt sets the pull for a step to the central path at μ. With corrected, it allows for the
// product of the present move's changes, which a linear step leaves out.
func (t *term) aimAt(mu, score float64, corrected bool) {
	t.pull = t.target - score - t.give*t.theta
	for side := range t.limits {
		if l := &t.limits[side]; l.slack > 0 {
			aim := mu
			if corrected {
				slack, multiplier := t.changes(side)
				aim -= slack * multiplier
			}
			l.aim, t.pull = aim, t.pull+inward[side]*aim/l.slack
		}
	}
}

// changes returns what the move does to a finite limit.
func (t *term) changes(side int) (slack, multiplier float64) {
	l := &t.limits[side]
	slack = inward[side] * t.move
	return slack, (l.aim-l.multiplier*slack)/l.slack - l.multiplier
}

// room returns the share of the move, up to most, at which a slack or a multiplier reaches 0.
func (t *term) room(most float64) float64 {
	for side, l := range t.limits {
		if l.slack > 0 {
			slack, multiplier := t.changes(side)
			if l.slack+most*slack < 0 {
				most = -l.slack / slack
			}
			if l.multiplier+most*multiplier < 0 {
				most = -l.multiplier / multiplier
			}
		}
	}
	return most
}

// advance takes a share of the move.
func (t *term) advance(share float64) {
	for side := range t.limits {
		if l := &t.limits[side]; l.slack > 0 {
			slack, multiplier := t.changes(side)
			l.slack, l.multiplier = l.slack+share*slack, l.multiplier+share*multiplier
		}
	}
	t.theta += share * t.move
}

// complementarity returns the sum of the products of slacks and multipliers, and their number.
func (t *term) complementarity() (sum, count float64) {
	for _, l := range t.limits {
		if l.slack > 0 {
			sum, count = sum+l.slack*l.multiplier, count+1
		}
	}
	return sum, count
}
