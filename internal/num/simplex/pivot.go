package simplex

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/num/kernel"
)

// A pivot needs three solves with the basis, which share one sweep over the inverse.
const (
	flipped  = iota // the change that the bound flips make
	entering        // the change for each unit that the entering entry rises
	overlap         // the products of the leaving entry's row of the basis inverse with all others
)

type workspace struct {
	// The leaving entry changes by rho for each unit of a tight row's activity,
	// and by byVar for each unit of a nonbasic variable.
	rho, byVar []float64
	// For each of the three solves: the right-hand side by tight row, and the
	// result by basic variable and by row.
	in, byBasic, byRow [3][]float64

	waiting breakpointHeap
	passed  []breakpoint
	which   []int
	amounts []float64
}

func (w *workspace) resize(vars, rows int) {
	w.byVar, w.rho = make([]float64, vars), make([]float64, rows+1)
	for k := range 3 {
		w.in[k], w.byBasic[k], w.byRow[k] = make([]float64, rows+1), make([]float64, rows+1), make([]float64, rows)
	}
}

// inverseRow sets rho for a basic entry. It leaves in byVar the entry's own
// dependence on the variables: its row of A, or nothing.
func (s *Solver) inverseRow(e entry) []float64 {
	w := &s.work
	if e.group == &s.vars {
		clear(w.byVar)
		w.rho = append(w.rho[:0], s.inverse.line(slices.Index(s.vars.kernel, e.at))...)
	} else {
		s.byRow.line(w.byVar, e.at)
		w.rho = s.inverse.transposeTimes(w.rho, gather(w.in[0], w.byVar, s.vars.kernel))
	}
	return w.rho
}

// pivotRow sets rho and byVar, and the exact weight, for the leaving entry.
func (s *Solver) pivotRow(e entry) {
	w := &s.work
	rho := s.inverseRow(e)
	negated := w.in[0][:len(rho)]
	for r, v := range rho {
		negated[r] = -v
	}
	s.byRow.combine(w.byVar, s.rows.kernel, negated)
	for _, i := range s.vars.kernel {
		w.byVar[i] = 0
	}
	e.weight[e.at] = kernel.Dot(rho, rho)
	if e.group == &s.rows {
		e.weight[e.at]++
	}
}

// pivot carries out one move. If it fails, nothing has changed.
func (s *Solver) pivot(m move) error {
	w := &s.work
	s.pivotRow(m.entry)
	c, err := s.ratioTest(m)
	if err != nil {
		return err
	}
	s.solveColumns(c)
	var alpha float64
	if c.entering.group != nil {
		// The pivot is known twice, from its row and from its column.
		alpha = s.result(entering, m.entry)
		byRow := 0.0
		if c.entering.group == &s.vars {
			byRow = w.byVar[c.entering.at]
		} else {
			byRow = w.rho[slices.Index(s.rows.kernel, c.entering.at)]
		}
		if !(math.Abs(alpha-byRow) <= 1e-5*math.Abs(byRow)) {
			return ErrStalled
		}
	}

	kernel.Axpy(-m.sign*c.step, w.byVar, s.vars.reduced)
	for r, j := range s.rows.kernel {
		s.rows.reduced[j] -= m.sign * c.step * w.rho[r]
	}
	m.reduced[m.at] += m.sign * c.step
	for _, b := range c.flips {
		e := s.entryOf(b)
		e.atUpper[e.at] = !e.atUpper[e.at]
		e.value[e.at] = e.bound(e.at)
	}
	s.shiftBasics(flipped, 1)
	if c.entering.group == nil {
		m.reduced[m.at] = 0
		return nil
	}

	m.atUpper[m.at] = m.toUpper
	rise := (m.bound(m.at) - m.value[m.at]) / alpha
	s.shiftBasics(entering, rise)
	c.entering.value[c.entering.at] += rise
	c.entering.reduced[c.entering.at], m.value[m.at] = 0, m.bound(m.at)
	s.updateWeights(m.entry, c.entering, alpha)
	s.exchange(m.entry, c.entering, alpha)
	return nil
}

// solveColumns makes the three solves for a choice.
func (s *Solver) solveColumns(c choice) {
	w := &s.work
	for k := range 3 {
		clear(w.byRow[k])
	}
	// First the nonbasic entries change by themselves. A tight row that is to
	// rise counts as having fallen short by that much.
	w.which, w.amounts = w.which[:0], w.amounts[:0]
	for _, b := range c.flips {
		e := s.entryOf(b)
		amount := e.upper[e.at] - e.lower[e.at]
		if e.atUpper[e.at] {
			amount = -amount
		}
		if e.group == &s.rows {
			w.byRow[flipped][e.at] -= amount
		} else {
			w.which, w.amounts = append(w.which, e.at), append(w.amounts, amount)
		}
	}
	s.byColumn.combine(w.byRow[flipped], w.which, w.amounts)
	switch c.entering.group {
	case &s.vars:
		s.byColumn.line(w.byRow[entering], c.entering.at)
	case &s.rows:
		w.byRow[entering][c.entering.at] = -1
	}

	// Then the basic variables bring the tight rows back.
	for _, k := range []int{flipped, entering} {
		w.in[k] = w.in[k][:0]
		for _, j := range s.rows.kernel {
			w.in[k] = append(w.in[k], -w.byRow[k][j])
		}
	}
	w.in[overlap] = append(w.in[overlap][:0], w.rho...)
	s.inverse.times3(&w.byBasic, &w.in)
	s.byColumn.combine3(&w.byRow, s.vars.kernel, &w.byBasic)
}

// result returns one basic entry's part of one of the three solves.
func (s *Solver) result(solve int, e entry) float64 {
	if e.group == &s.rows {
		return s.work.byRow[solve][e.at]
	}
	return s.work.byBasic[solve][slices.Index(s.vars.kernel, e.at)]
}

// shiftBasics adds a multiple of one of the three solves to the basic entries.
func (s *Solver) shiftBasics(solve int, factor float64) {
	for b, i := range s.vars.kernel {
		s.vars.value[i] += factor * s.work.byBasic[solve][b]
	}
	for j, change := range s.work.byRow[solve] {
		if s.rows.basic[j] {
			s.rows.value[j] += factor * change
		}
	}
}

// updateWeights follows the pivot in the steepest-edge weights. Each row of the
// basis inverse loses a multiple of the leaving entry's.
func (s *Solver) updateWeights(leave, enter entry, alpha float64) {
	w, own := &s.work, leave.weight[leave.at]
	update := func(weight, column, overlap, least float64) float64 {
		ratio := column / alpha
		return max(weight-2*ratio*overlap+ratio*ratio*own, 1e-6*weight, least)
	}
	for b, i := range s.vars.kernel {
		s.vars.weight[i] = update(s.vars.weight[i], w.byBasic[entering][b], w.byBasic[overlap][b], 1e-12)
	}
	for j, basic := range s.rows.basic {
		if basic {
			s.rows.weight[j] = update(s.rows.weight[j], w.byRow[entering][j], w.byRow[overlap][j], 1)
		}
	}
	enter.weight[enter.at] = own / (alpha * alpha)
}

// exchange swaps the two entries in the basis, and updates the inverse.
func (s *Solver) exchange(leave, enter entry, alpha float64) {
	w, m := &s.work, &s.inverse
	leave.basic[leave.at], enter.basic[enter.at] = false, true
	if leave.group == &s.rows {
		s.rows.kernel, w.rho = append(s.rows.kernel, leave.at), append(w.rho, -1)
		m.appendZeros()
	}
	for b, column := range w.byBasic[entering] {
		if column != 0 {
			kernel.Axpy(-column/alpha, w.rho, m.line(b))
		}
	}
	if enter.group == &s.vars {
		s.vars.kernel = append(s.vars.kernel, enter.at)
		m.appendLine(-1/alpha, w.rho)
	} else {
		m.removeEntry(s.rows.removeFromKernel(enter.at))
	}
	if leave.group == &s.vars {
		m.removeLine(s.vars.removeFromKernel(leave.at))
	}
}

// removeFromKernel puts the kernel's last member in the place of i, and returns that place.
func (g *group) removeFromKernel(i int) int {
	place, last := slices.Index(g.kernel, i), len(g.kernel)-1
	g.kernel[place] = g.kernel[last]
	g.kernel = g.kernel[:last]
	return place
}
