package quasinewton

import (
	"math"

	"github.com/fewpass/fewpass/internal/num/kernel"
)

// conjugateGradients lowers a model whose penalty is a sum over single coordinates.
// Coordinate descent would crawl along the flat directions that the levels of
// a factor make, and the preconditioner knows those.
func (q *model) conjugateGradients(e effort) {
	n := len(q.x)
	// r is the steepest descent, and z and previous are that and the last one, preconditioned.
	r, z, previous, direction := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	search := lineSearch{model: q, bent: make([]float64, n), cut: make([]float64, n), cutBent: make([]float64, n), next: make([]float64, n)}
	var target, previousSize float64
	for iteration := range e.iterations {
		q.steepest(r)
		kernel.Times(z, r, q.inverse)
		q.shiftFields(z, r)
		size := kernel.Dot(z, r)
		if iteration == 0 {
			target = e.forcing * e.forcing * size
		}
		if !(size > target) {
			return
		}
		// Polak and Ribière's momentum fades by itself when the face changes.
		momentum := 0.0
		if iteration > 0 {
			momentum = max(0, size-kernel.Dot(previous, r)) / previousSize
		}
		if !search.along(r, q.turn(direction, r, z, momentum)) && (momentum == 0 || !search.along(r, q.turn(direction, r, z, 0))) {
			return
		}
		z, previous, previousSize = previous, z, size
	}
}

// turn mixes the last direction into z. A coordinate that rests at 0 or at a bound may only
// leave the way that r points.
func (q *model) turn(direction, r, z []float64, momentum float64) []float64 {
	lower, upper, l1 := q.lower[:len(r)], q.upper[:len(r)], q.l1[:len(r)]
	for k, x := range q.x[:len(r)] {
		d := z[k] + momentum*direction[k]
		if (x == 0 && l1[k] > 0 || x == lower[k] || x == upper[k]) && d*r[k] <= 0 {
			d = 0
		}
		direction[k] = d
	}
	return direction
}

// A lineSearch holds the scratch space for searches along a direction.
type lineSearch struct {
	*model
	bent, cut, cutBent, next []float64
}

// along moves x along a direction, and reports whether that lowered the model. Coordinates stop
// at 0 and at their bounds, where the model's slope jumps. If that spoils the step, it is shortened,
// at most down to the first such stop. Short of those the model is a quadratic with the descent r.
func (s *lineSearch) along(r, direction []float64) bool {
	s.times(s.bent, direction)
	slope, curvature := kernel.Dot(r, direction), kernel.Dot(direction, s.bent)
	length := slope / max(curvature, 1e-12*slope)
	if !(slope > 0 && length < math.Inf(1)) {
		return false
	}
	for {
		first, last := s.project(direction, length)
		if first >= length {
			break
		}
		// The step is length·direction + cut.
		s.times(s.cutBent, s.cut)
		gain := length*slope + kernel.Dot(r, s.cut)
		cost := length*length*curvature + 2*length*kernel.Dot(s.bent, s.cut) + kernel.Dot(s.cut, s.cutBent)
		if gain-cost/2 >= first*(slope-first*curvature/2) {
			kernel.Axpy(1, s.cutBent, s.gradient)
			break
		}
		length = max(first, min(length/3, last))
	}
	kernel.Axpy(length, s.bent, s.gradient)
	copy(s.x, s.next)
	return true
}

// project sets next to the end of a step, with each coordinate stopped at 0 or its bound, and cut to what
// that takes off. It returns the first and the last length, up to the given one, at which any stops.
func (s *lineSearch) project(direction []float64, length float64) (first, last float64) {
	first = length
	n := len(direction)
	lower, upper, l1, next, cut := s.lower[:n], s.upper[:n], s.l1[:n], s.next[:n], s.cut[:n]
	for k, x := range s.x[:n] {
		free := x + length*direction[k]
		var stop float64
		switch {
		case x*free <= 1e-14*x*x && x != 0 && l1[k] > 0:
			stop = 0
		case free < lower[k]:
			stop = lower[k]
		case free > upper[k]:
			stop = upper[k]
		default:
			next[k], cut[k] = free, 0
			continue
		}
		stop = min(max(stop, lower[k]), upper[k])
		at := (stop - x) / direction[k]
		next[k], cut[k], first, last = stop, stop-free, min(first, at), max(last, at)
	}
	return first, last
}
