package interior

import (
	"iter"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/num/cholesky"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

const (
	// Newton's equations take up to mostIterations of conjugate gradients, and then so many refinements.
	mostIterations, refinements = 10, 2
	// reach is the share of the way to the nearest limit that a step takes.
	reach = 0.99
	// leastShare is that of a step which leaves the iterate as it is.
	leastShare = 1e-12
	// leastCentering is the least share of μ that a step aims at.
	leastCentering = 1e-3
)

// A path is an iterate that follows the central path, on which each slack times its multiplier is μ.
type path struct {
	*design
	offsets []float64 // of the first terms' scores, or none
	v       []float64

	// These belong to v, once prepare has run.
	scores []float64
	normal *cholesky.Factor
	// departure is the error of the last step's quadratic model, in the objective's units.
	departure float64
}

// terms yields all, numbered as their scores are.
func (p *path) terms() iter.Seq2[int, *term] {
	return func(yield func(int, *term) bool) {
		first := 0
		for _, list := range [][]term{p.loss.terms, p.penalty.terms} {
			for k := range list {
				if !yield(first+k, &list[k]) {
					return
				}
			}
			first += len(list)
		}
	}
}

// limited reports whether term k is piecewise quadratic, and no model of a curved loss.
func (p *path) limited(k int) bool { return !p.loss.curved || k >= len(p.loss.terms) }

// withOffsets returns the iterate's scores.
func (p *path) withOffsets() []float64 {
	scores := p.times(p.v)
	kernel.Axpy(1, p.offsets, scores)
	return scores
}

// prepare forms and factors Newton's equations.
func (p *path) prepare() {
	p.penalty.linearize()
	p.scores = p.withOffsets()
	if p.loss.curved {
		p.loss.linearize(p.scores)
	}
	for k, t := range p.terms() {
		if p.limited(k) {
			t.setStiffness()
		}
	}
	p.normal = p.factor()
}

// solve sets each term's move for its pull, so that the moves lead to a dual point. It returns
// that point, and the step in the variables.
//
// As the stiffnesses spread apart, the factor loses sight of the softest directions, and conjugate
// gradients must find those. Their long steps leave rounding in the stiff ones, which the factor removes.
func (p *path) solve() (theta, step []float64) {
	s := &search{path: p, theta: make([]float64, len(p.scores)), step: make([]float64, len(p.v))}
	for k, t := range p.terms() {
		t.move = t.stiffness * t.pull
		s.theta[k] = t.theta + t.move
	}
	s.conjugateGradients()
	for range refinements {
		more := p.imbalance(s.theta)
		p.normal.Solve(more)
		changes, _ := p.bend(more)
		s.advance(1, more, changes)
	}
	return s.theta, s.step
}

// A search solves Newton's equations. Theta is where the step so far leads.
type search struct {
	*path
	theta, step []float64
}

// conjugateGradients has the factor for its preconditioner.
func (s *search) conjugateGradients() {
	direction, first, last := make([]float64, len(s.v)), 0.0, math.Inf(1)
	for range mostIterations {
		imbalance := s.imbalance(s.theta)
		more := slices.Clone(imbalance)
		s.normal.Solve(more)
		size := kernel.Dot(more, imbalance)
		first = max(first, size)
		if !(size > 1e-20*first && size < 100*last) {
			return
		}
		kernel.Combine(direction, more, direction, 1, size/last, 0)
		changes, curvature := s.bend(direction)
		if !(curvature > 0) {
			return
		}
		s.advance(kernel.Dot(direction, imbalance)/curvature, direction, changes)
		last = size
	}
}

// advance adds a multiple of a direction, which has the given changes of the scores, to the step.
func (s *search) advance(length float64, direction, changes []float64) {
	kernel.Axpy(length, direction, s.step)
	for k, t := range s.terms() {
		t.move -= length * t.stiffness * changes[k]
		s.theta[k] = t.theta + t.move
	}
}

// bend returns the changes of the scores along a direction, as far as the terms feel them, and its curvature.
func (p *path) bend(direction []float64) (changes []float64, curvature float64) {
	changes = p.times(direction)
	p.loss.couple(changes)
	for k, t := range p.terms() {
		curvature += t.stiffness * changes[k] * changes[k]
	}
	return changes, curvature
}

// dual returns the loss's part of the dual point that is nearest to the iterate's θ.
func (p *path) dual() []float64 {
	for _, t := range p.terms() {
		t.pull = 0
	}
	theta, _ := p.solve()
	return theta[:len(p.loss.terms)]
}

// complementarity returns the sum of the products of slacks and multipliers after a share of the
// moves, and their number. At a dual point that sum is the gap.
func (p *path) complementarity(share float64) (sum, count float64) {
	for _, t := range p.terms() {
		moved := *t
		if share > 0 {
			moved.advance(share)
		}
		own, limits := moved.complementarity()
		sum, count = sum+own, count+limits
	}
	return sum, count
}

// aimAt solves for a step to the central path at μ. It returns that, and the share of it that the limits allow.
func (p *path) aimAt(mu float64, corrected bool) (step []float64, room float64) {
	for k, t := range p.terms() {
		if p.limited(k) {
			t.aimAt(mu, p.scores[k], corrected)
		}
	}
	_, step = p.solve()
	room = 1 / reach
	for _, t := range p.terms() {
		room = t.room(room)
	}
	return step, room
}

// step moves the iterate, and reports whether it could. A step to μ = 0 shows how much μ can fall, and what the linear equations
// leave out. But μ does not fall below the error of the quadratic models.
func (p *path) step() (moved bool) {
	step, room := p.aimAt(0, false)
	if gap, count := p.complementarity(0); count > 0 {
		best, _ := p.complementarity(min(room, 1))
		left := best / gap
		centering := min(max(left*left*left, leastCentering, p.departure/gap), 1)
		// The correction is a guess from the full step, and misleads where little of that can be taken.
		step, room = p.aimAt(centering*gap/count, room > 0.1)
	}
	share := min(1, reach*room)
	p.departure = 0
	if p.loss.curved {
		share, p.departure = p.shorten(step, share)
	}
	p.departure += p.penalty.departure(share)
	kernel.Axpy(share, step, p.v)
	for _, t := range p.terms() {
		t.advance(share)
	}
	return share > leastShare
}

// shorten halves a share of a step until a curved loss rises above its tangent by less than the
// step promises. It also returns the error of the loss's model there.
func (p *path) shorten(step []float64, share float64) (shortened, departure float64) {
	changes := p.times(step)
	coupled := slices.Clone(changes)
	p.loss.couple(coupled)
	var slope, curvature, promise float64
	for k, t := range p.terms() {
		promise += t.stiffness * coupled[k] * changes[k]
		if k < len(p.loss.terms) {
			slope, curvature = slope-t.theta*changes[k], promise
		}
	}
	before, trial := p.loss.mean(p.scores), make([]float64, len(p.loss.terms))
	for ; share > 0; share /= 2 {
		kernel.Combine(trial, p.scores, changes, 1, share, 0)
		rise := p.loss.mean(trial) - before - share*slope
		if rise <= 0.8*share*promise+1e-12*before {
			return share, max(0, math.Abs(rise-share*share*curvature/2)-1e-12*before)
		}
	}
	return 0, 0
}
