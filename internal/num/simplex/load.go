package simplex

import "math"

// load makes lp the solver's problem, and keeps the basis. New variables are
// nonbasic and new rows are slack, so the kernel stays as it is.
func (s *Solver) load(lp *Problem, guess []float64) error {
	oldVars, oldRows := len(s.vars.value), len(s.rows.value)
	s.vars.grow(len(lp.Cost), false)
	s.rows.grow(len(lp.Rows), true)
	s.equilibrate(lp, oldVars, oldRows)

	s.cost = make([]float64, len(lp.Cost))
	typical, count := 0.0, 0
	for i, scale := range s.vars.scale {
		s.cost[i], s.vars.lower[i], s.vars.upper[i] = lp.Cost[i]*scale, lp.Lower[i]/scale, lp.Upper[i]/scale
		if lp.Lower[i] > lp.Upper[i] {
			return ErrInfeasible
		}
		if s.cost[i] != 0 {
			typical, count = typical+math.Log(math.Abs(s.cost[i])), count+1
		}
	}
	s.costTolerance = 1e-11 * math.Exp(typical/float64(max(count, 1)))

	for j, row := range lp.Rows {
		scale := s.rows.scale[j]
		s.rows.lower[j], s.rows.upper[j] = row.Lower*scale, row.Upper*scale
		if math.IsInf(row.Lower, -1) || math.IsInf(row.Upper, 1) {
			s.box(j, row, lp)
		}
		if row.Lower > row.Upper {
			return ErrInfeasible
		}
		if oldRows == 0 && guess != nil {
			s.rows.reduced[j] = guess[j] / scale
		}
	}
	kept := 0
	if lp.SameEntries && oldVars == len(lp.Cost) {
		kept = oldRows
	}
	s.loadRows(lp.Rows, kept)
	s.work.resize(len(lp.Cost), len(lp.Rows))
	return nil
}

// box replaces a row's infinite bounds by ones that its activity cannot reach.
func (s *Solver) box(j int, row Row, lp *Problem) {
	reach := 1.0
	for k, i := range row.Index {
		reach += 2 * s.rows.scale[j] * math.Abs(row.Values[k]) * max(math.Abs(lp.Lower[i]), math.Abs(lp.Upper[i]))
	}
	if math.IsInf(row.Lower, -1) {
		s.rows.lower[j] = min(-reach, s.rows.upper[j])
	}
	if math.IsInf(row.Upper, 1) {
		s.rows.upper[j] = max(reach, s.rows.lower[j])
	}
}

func (g *group) grow(n int, basic bool) {
	for len(g.value) < n {
		g.scale, g.lower, g.upper = append(g.scale, 1), append(g.lower, 0), append(g.upper, 0)
		g.value, g.reduced = append(g.value, 0), append(g.reduced, 0)
		g.basic, g.atUpper = append(g.basic, basic), append(g.atUpper, false)
		g.weight, g.tolerance = append(g.weight, 0), append(g.tolerance, 0)
	}
}

// equilibrate scales the new variables and rows. A variable is measured by the
// width of its box, which no choice of units can change, and a row by the mean
// size of its entries. Scales are powers of two, which round nothing. Old ones
// stay, so that the inverse remains valid.
func (s *Solver) equilibrate(lp *Problem, oldVars, oldRows int) {
	for i := oldVars; i < len(lp.Cost); i++ {
		s.vars.scale[i] = powerOfTwo(lp.Upper[i] - lp.Lower[i])
	}
	largest := make([]float64, len(lp.Cost))
	for j, row := range lp.Rows {
		if j >= oldRows {
			s.rows.scale[j] = 1 / powerOfTwo(typicalEntry(row, s.vars.scale))
		}
		for k := len(row.Index) - 1; k >= 0 && int(row.Index[k]) >= oldVars; k-- {
			i := row.Index[k]
			largest[i] = max(largest[i], math.Abs(row.Values[k])*s.rows.scale[j]*s.vars.scale[i])
		}
	}
	// A variable that outweighs the others, as a sum of many does, gets a finer unit.
	for i, size := range largest {
		if size > 64 {
			s.vars.scale[i] /= powerOfTwo(size / 8)
		}
	}
}

// typicalEntry returns the mean size of a row's entries, without the largest
// unless the others are mere rounding beside it.
func typicalEntry(row Row, varScale []float64) float64 {
	sum, largest := 0.0, 0.0
	for k, i := range row.Index {
		size := math.Abs(row.Values[k]) * varScale[i]
		sum += size
		if size > largest {
			largest = size
		}
	}
	if sum-largest <= 1e-9*largest {
		return largest
	}
	return (sum - largest) / float64(len(row.Index)-1)
}

// powerOfTwo returns the power of two nearest to x, or 1 if x is not positive.
func powerOfTwo(x float64) float64 {
	if !(x > 0) {
		return 1
	}
	return math.Ldexp(1, int(math.Round(math.Log2(x))))
}
