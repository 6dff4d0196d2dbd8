package simplex

import (
	"math"

	"github.com/fewpass/fewpass/internal/num/kernel"
)

// refresh recomputes all reduced costs and values from the problem itself, and
// puts each nonbasic entry at the bound that its reduced cost asks for.
func (s *Solver) refresh() {
	if s.pivots-s.factoredAt > 500+10*len(s.rows.kernel) || !s.recompute() {
		s.refactor()
		if !s.recompute() {
			s.dropBasis()
			s.recompute()
		}
	}
}

// recompute reports whether the inverse was good enough for refinement to converge.
func (s *Solver) recompute() bool {
	if !s.refineDuals() {
		return false
	}
	for _, g := range []*group{&s.vars, &s.rows} {
		for i, reduced := range g.reduced {
			if g.basic[i] {
				continue
			}
			if math.Abs(reduced) > s.costTolerance {
				g.atUpper[i] = reduced > 0
			}
			g.value[i] = g.bound(i)
		}
	}
	ok := s.refineValues()
	s.setTolerances()
	return ok
}

// refine solves a system with the kernel by iterative refinement. Measure
// returns the residual and the size of the terms that went into it; correct
// applies the inverse to the residual and adds that to the solution. If the
// residual grows, the last correction is taken back and refine returns false.
func refine(measure func() (residual []float64, size float64), correct func(residual []float64)) bool {
	var last []float64
	previous := math.Inf(1)
	for step := 0; ; step++ {
		residual, size := measure()
		worst := 0.0
		for _, r := range residual {
			worst = max(worst, math.Abs(r))
		}
		switch {
		case worst <= 1e-16*size:
			return true
		case worst < previous/4 && step < 6:
			last, previous = append(last[:0], residual...), worst
			correct(residual)
		case worst <= 1e-13*size:
			return true
		default:
			for k := range last {
				last[k] = -last[k]
			}
			if last != nil {
				correct(last)
			}
			return false
		}
	}
}

// refineDuals sets the tight rows' multipliers so that basic variables cost
// nothing, and recomputes the other variables' reduced costs.
func (s *Solver) refineDuals() bool {
	w := &s.work
	ok := refine(func() ([]float64, float64) {
		clear(w.byVar)
		s.byRow.combineAll(w.byVar, s.rows.reduced)
		for i, c := range s.cost {
			s.vars.reduced[i] = c - w.byVar[i]
		}
		return gather(w.rho, s.vars.reduced, s.vars.kernel), norm1(s.rows.reduced) + s.costTolerance*1e11
	}, func(residual []float64) {
		for r, change := range s.inverse.transposeTimes(w.in[0], residual) {
			s.rows.reduced[s.rows.kernel[r]] += change
		}
	})
	for _, i := range s.vars.kernel {
		s.vars.reduced[i] = 0
	}
	return ok
}

// refineValues sets the basic variables so that tight rows are at their bounds,
// and recomputes the other rows' activities.
func (s *Solver) refineValues() bool {
	w := &s.work
	ok := refine(func() ([]float64, float64) {
		clear(s.rows.value)
		s.byColumn.combineAll(s.rows.value, s.vars.value)
		residual := w.rho[:0]
		for _, j := range s.rows.kernel {
			residual = append(residual, s.rows.bound(j)-s.rows.value[j])
		}
		return residual, norm1(s.vars.value) + 1e-15
	}, func(residual []float64) {
		for b, change := range s.inverse.times(w.in[0], residual) {
			s.vars.value[s.vars.kernel[b]] += change
		}
	})
	for _, j := range s.rows.kernel {
		s.rows.value[j] = s.rows.bound(j)
	}
	return ok
}

// setTolerances makes feasibility relative to the solution's own size, which a
// weak penalty can make far smaller than the boxes.
func (s *Solver) setTolerances() {
	const relative, rounding = 1e-10, 1e-14
	largest := 0.0
	for _, x := range s.vars.value {
		largest = max(largest, math.Abs(x))
	}
	noise := rounding * norm1(s.vars.value)
	s.rounding = noise / 50
	for i := range s.vars.tolerance {
		width := s.vars.upper[i] - s.vars.lower[i]
		s.vars.tolerance[i] = relative*min(width, largest) + noise + 1e-18*width
	}
	for j := range s.rows.tolerance {
		s.rows.tolerance[j] = relative*min(math.Abs(s.rows.lower[j]), math.Abs(s.rows.upper[j])) + noise + 1e-18
	}
}

func norm1(x []float64) float64 {
	sum := 0.0
	for _, v := range x {
		sum += math.Abs(v)
	}
	return sum
}

// refactor inverts the kernel anew.
func (s *Solver) refactor() {
	s.factoredAt = s.pivots
	for r, j := range s.rows.kernel {
		s.byRow.line(s.work.byVar, j)
		gather(s.inverse.line(r), s.work.byVar, s.vars.kernel)
	}
	if !s.inverse.invert() {
		s.dropBasis()
		return
	}
	for b, i := range s.vars.kernel {
		// An inverse this large comes from a kernel that is singular but for rounding.
		s.vars.weight[i] = kernel.Dot(s.inverse.line(b), s.inverse.line(b))
		if !(s.vars.weight[i] < 1e24) {
			s.dropBasis()
			return
		}
	}
	clear(s.rows.weight)
	s.weighNewRows()
}

// dropBasis gives up a singular basis. Its multipliers stay on as a guess, from
// which the crash builds a new one.
func (s *Solver) dropBasis() {
	for k, j := range s.rows.kernel {
		s.rows.basic[j], s.vars.basic[s.vars.kernel[k]] = true, false
	}
	s.rows.kernel, s.vars.kernel, s.inverse.lines, s.inverse.length = nil, nil, 0, 0
	for j, multiplier := range s.rows.reduced {
		s.rows.weight[j] = 1
		if math.IsNaN(multiplier) || math.IsInf(multiplier, 0) {
			s.rows.reduced[j] = 0
		}
	}
}

// weighNewRows computes the steepest-edge weight of each slack row that has none.
func (s *Solver) weighNewRows() {
	for j, weight := range s.rows.weight {
		if weight == 0 && s.rows.basic[j] {
			rho := s.inverseRow(entry{&s.rows, j})
			s.rows.weight[j] = 1 + kernel.Dot(rho, rho)
		}
	}
}
