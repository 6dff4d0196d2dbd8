package screen

import (
	"math"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// Blitz chooses working sets as PW-Blitz does (Johnson and Guestrin). A restricted
// problem's dual point is infeasible, and can be far from θ*. So Blitz also keeps
// a feasible point, and ranks features by their constraints' distance from a
// centre between the two. It keeps only the points' correlations.
type Blitz struct{ feasible []float64 }

// Center moves the feasible point as far towards the latest dual point as the
// constraints allow, and returns the centre for the next working set. The features
// that stopped it are violated there. P must have an L1 penalty alone.
func (b *Blitz) Center(p *problem.Problem, latest []float64) []float64 {
	if b.feasible == nil {
		b.feasible = make([]float64, len(latest))
	}
	step := 1.0
	for j, c := range latest {
		// A constraint that rounding alone violates must not pin the point down.
		column := &p.Columns[j]
		if limit := p.Lambda * column.Strength * column.Factor * (1 + 1e-6); math.Abs(c) > limit && limit > 0 && column.Spread > 0 {
			step = min(step, (math.Copysign(limit, c)-b.feasible[j])/(c-b.feasible[j]))
		}
	}
	center, share := scratch.Take(len(latest)), step/(1+step)
	for j, c := range latest {
		b.feasible[j] += step * (c - b.feasible[j])
		center[j] = b.feasible[j] + share*(c-b.feasible[j])
	}
	return center
}
