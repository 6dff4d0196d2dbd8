package ascent

import (
	"cmp"
	"math"
	"slices"
)

// screen fixes the rows whose side of the margin is certain, by the piecewise test
// of Johnson and Guestrin. Gap must be the distance from the objective of the
// solver's own model, as last measured, down to a lower bound.
//
// The ridge makes the objective strongly convex in β, so the optimum lies within
// √(2·gap) of the model, in the norm that the ridge defines. That bounds each row's
// residual before the intercept. The best intercept is a weighted quantile of
// those residuals, and so lies between that quantile of their lower and upper ends.
func (s *solver) screen(gap float64) {
	radius := math.Sqrt(2*gap) * (1 + 1e-6)
	least, most := make([]float64, len(s.rows)), make([]float64, len(s.rows))
	for i := range s.rows {
		r := &s.rows[i]
		residual := s.residuals[i]
		reach := radius*math.Sqrt(max(0, r.curvature-s.rho)) + 1e-9*math.Abs(r.target)
		least[i], most[i] = residual-reach, residual+reach
	}
	var lowest, highest float64
	if s.Intercept {
		lowest, highest = s.bestIntercept(least, -1), s.bestIntercept(most, 1)
	}
	s.open = slices.DeleteFunc(s.open, func(i int32) bool {
		r := &s.rows[i]
		switch {
		case least[i] > highest:
			s.move(r, r.upper)
		case most[i] < lowest:
			s.move(r, r.lower)
		default:
			return false
		}
		return true
	})
}

// bestIntercept returns the lowest (side −1) or highest (side +1) intercept that
// minimises the loss of the given residuals.
func (s *solver) bestIntercept(residuals []float64, side float64) float64 {
	order := make([]int, len(residuals))
	imbalance, total := 0.0, 0.0
	for i, r := range s.rows {
		order[i], imbalance, total = i, imbalance+r.upper, total+r.upper-r.lower
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(residuals[a], residuals[b]) })
	for _, i := range order {
		// Past each residual, that row's π goes from its upper to its lower bound.
		imbalance -= s.rows[i].upper - s.rows[i].lower
		if imbalance < -side*1e-9*total {
			return residuals[i]
		}
	}
	return math.Inf(1)
}
