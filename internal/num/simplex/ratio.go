package simplex

import (
	"math"
	"slices"
)

// A breakpoint is the dual step at which a nonbasic entry's reduced cost reaches zero.
type breakpoint struct {
	step float64
	size float64 // of its pivot
	// at is a variable's index, or the complement of a row's.
	at int
}

func (s *Solver) entryOf(b breakpoint) entry {
	if b.at < 0 {
		return entry{&s.rows, ^b.at}
	}
	return entry{&s.vars, b.at}
}

// A choice is the outcome of the ratio test.
type choice struct {
	step  float64
	flips []breakpoint // entries that go over to their other bound
	// entering is to become basic. If it is unset, the move went its full reach.
	entering entry
}

// ratioTest finds the best dual step for a move. The dual objective improves at
// the rate of the leaving entry's excess. At each breakpoint, the entry there
// can flip to its other bound, which uses up some of that excess. The first that
// would use up more than is left enters the basis.
func (s *Solver) ratioTest(m move) (choice, error) {
	waiting, passed := s.breakpoints(m), s.work.passed[:0]
	defer func() { s.work.passed = passed }()
	excess, largest := m.excess(), 0.0
	negligible := m.tolerance[m.at] + 1e-13*excess
	for {
		if len(waiting) == 0 && math.IsInf(m.reach, 1) {
			return choice{}, ErrInfeasible
		}
		if len(waiting) == 0 {
			return choice{step: m.reach, flips: passed}, nil
		}
		b := waiting.pop()
		e := s.entryOf(b)
		passed, largest = append(passed, b), max(largest, b.size)
		excess -= b.size * (e.upper[e.at] - e.lower[e.at])
		if excess <= negligible {
			break
		}
	}

	// A small pivot ruins the inverse. Take a larger one that is only a tolerance
	// further on (after Harris), or else go back to one that was passed.
	last := len(passed) - 1
	best := passed[last]
	for limit := best.step + s.costTolerance/best.size; len(waiting) > 0 && waiting[0].step <= limit; {
		b := waiting.pop()
		limit = min(limit, b.step+s.costTolerance/b.size)
		if b.size > best.size {
			best = b
		}
	}
	for best.size < 1e-4*largest {
		last--
		best = passed[last]
	}
	return choice{step: best.step, flips: passed[:last], entering: s.entryOf(best)}, nil
}

// breakpoints returns those that the move can reach, as a heap.
func (s *Solver) breakpoints(m move) breakpointHeap {
	w := &s.work
	// An entry of the pivot row that is this small is rounding.
	least := 1e-11 * math.Sqrt(m.weight[m.at])
	heap, excess, reach := w.waiting[:0], m.excess(), m.reach
	// Reduced costs fall by step·sign·alpha; only those moving towards zero count.
	add := func(g *group, i, at int, rate, reduced float64) {
		width := g.upper[i] - g.lower[i]
		if step := max(reduced, 0) / rate; rate > least && width > 0 && step < m.reach {
			// No step passes an entry that uses up all the excess by itself.
			heap = append(heap, breakpoint{step, rate, at})
			if rate*width >= excess {
				reach = min(reach, step+s.costTolerance/rate)
			}
		}
	}
	for i, alpha := range w.byVar {
		side := s.vars.side(i)
		if rate, reduced := side*m.sign*alpha, side*s.vars.reduced[i]; reduced <= reach*rate {
			add(&s.vars, i, i, rate, reduced)
		}
	}
	for r, j := range s.rows.kernel {
		side := s.rows.side(j)
		if rate, reduced := side*m.sign*w.rho[r], side*s.rows.reduced[j]; reduced <= reach*rate {
			add(&s.rows, j, ^j, rate, reduced)
		}
	}
	heap = slices.DeleteFunc(heap, func(b breakpoint) bool { return b.step > reach })
	for k := len(heap)/2 - 1; k >= 0; k-- {
		heap.sink(k)
	}
	w.waiting = heap
	return heap
}

// A breakpointHeap has the shortest step first. It is written out because the
// interface calls of container/heap would dominate a pivot.
type breakpointHeap []breakpoint

func (h breakpointHeap) sink(k int) {
	for child := 2*k + 1; child < len(h); k, child = child, 2*child+1 {
		if child+1 < len(h) && h[child+1].step < h[child].step {
			child++
		}
		if h[k].step <= h[child].step {
			return
		}
		h[k], h[child] = h[child], h[k]
	}
}

func (h *breakpointHeap) pop() breakpoint {
	old := *h
	first, last := old[0], len(old)-1
	old[0], *h = old[last], old[:last]
	h.sink(0)
	return first
}
