package screen

import (
	"math"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/objective"
)

// A Priced solution is one on held data, with the correlations of its dual point with all
// features.
type Priced struct {
	Point  pass.Point
	Scores []float64
	Theta  []float64 // balanced
	Dual   problem.Dual
}

// length returns the weighted root mean square of at(i) over the held rows.
func length(h *problem.Held, at func(i int) float64) float64 {
	sum := 0.0
	for i, w := range h.Weight {
		v := at(i)
		sum += w * v * v
	}
	return math.Sqrt(sum / h.Problem().Weight)
}

// Piecewise returns the piecewise ball for a solution of p, whose loss is smooth.
func (s *Priced) Piecewise(p *problem.Problem, h *problem.Held) Ball {
	bound, shrink := p.Bound(s.Dual, s.Point)
	objectiveValue := p.Objective(s.Point, h.Loss(s.Scores))
	miss := length(h, func(i int) float64 {
		own, _ := p.Loss.(objective.Smooth).Derivatives(h.Label[i], s.Scores[i])
		return own - s.Theta[i]
	})
	gap := max(0, objectiveValue-bound) + slack*slack*objectiveValue
	return Piecewise(p, s.Dual.Correlation, length(h, func(i int) float64 { return s.Theta[i] }), miss, shrink, gap)
}

// Contains reports whether theta lies in a ball that was made from this solution.
// It then meets the constraints of all features that the ball removed.
func (s *Priced) Contains(h *problem.Held, ball Ball, theta []float64) bool {
	return length(h, func(i int) float64 { return theta[i] - ball.Scale*s.Theta[i] }) <= ball.Radius
}

// Cut returns the half-space that a solution of the squared loss, at any λ, adds
// to the SAFE ball of p. Objective is one that a model of p reaches.
//
// The paper's cut needs that solution β to be exact. Hölder's inequality needs
// nothing: θ*ᵀXβ ≤ Σ L1|β| + Σ L2 β*β, and the last sum is bounded by the objective.
// The normal g = θ₀ − θ has known correlations, and is Xβ but for a known miss.
func (s *Priced) Cut(p *problem.Problem, h *problem.Held, empty *problem.Empty, ball Ball, objectiveValue float64) *Cut {
	emptyScore := empty.Point.Intercept
	normal := func(i int) float64 { return h.Label[i] - emptyScore - s.Theta[i] }
	cut := &Cut{Correlation: make([]float64, len(p.Columns)), Length: length(h, normal)}
	for j := range cut.Correlation {
		cut.Correlation[j] = empty.Dual.Correlation[j] - s.Dual.Correlation[j]
	}
	// With an intercept θ* sums to 0, so a constant added to Xβ is no miss.
	miss := length(h, func(i int) float64 { return normal(i) - (s.Scores[i] - emptyScore) })
	withoutRidge := *p
	withoutRidge.L2 = 0
	norm := withoutRidge.Objective(s.Point, 0)
	ridge := max(0, p.Objective(s.Point, 0)-norm)
	reach := math.Sqrt(2*empty.Objective) + ball.Radius // bounds the length of θ*
	cut.Offset = norm + 2*math.Sqrt(ridge*objectiveValue) + (miss+slack*cut.Length)*reach
	for i, w := range h.Weight {
		cut.Offset -= w / p.Weight * normal(i) * (h.Label[i] - emptyScore)
	}
	return cut
}
