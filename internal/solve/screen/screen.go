// Package screen holds safe tests: proofs, from an approximate solution, that a
// feature is 0 in every exact one.
//
// A feature is 0 if its correlation with the optimal dual point θ* is below its
// penalty. Each test finds a region that must contain θ*, and bounds the
// correlation over all of it. Lengths are weighted root mean squares over the rows,
// so a feature's own length is its spread. L is the loss's largest curvature, which
// makes the dual objective G strongly concave with modulus 1/L.
package screen

import (
	"math"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/objective"
)

// slack widens every region by more than rounding can have narrowed it.
const slack = 1e-7

// A Ball contains θ*.
type Ball struct {
	// Correlation is that of each feature with the centre, divided by Scale.
	Correlation []float64
	Scale       float64
	Radius      float64
}

// A Cut is a half-space gᵀ(θ − centre) ≤ Offset that contains θ*.
type Cut struct {
	Correlation []float64 // of each feature with g
	Length      float64   // of g
	Offset      float64
}

// Applies reports whether any test can remove features of the problem. Slope
// ties each feature's penalty to all the others, and a loss of unbounded curvature gives no ball.
func Applies(p *problem.Problem) bool {
	if smooth, ok := p.Loss.(objective.Smooth); ok && math.IsInf(smooth.MostCurvature(), 1) {
		return false
	}
	return p.Lambda > 0 && p.Frame.Classes == 0 && !p.Sorted()
}

// SAFE returns the ball about the empty model's dual point θ₀, after El Ghaoui,
// Viallon and Rabbani, "Safe Feature Elimination for the LASSO and Sparse
// Supervised Learning Problems". It rests on G(θ*) ≥ bound, for any lower bound of
// the optimum. The empty model must be exact, and have no offsets or features.
//
// For a smooth loss θ₀ maximises G, at the empty model's objective. For the hinge,
// θ* lies in a box, with half its mass G(θ*) in each class.
func SAFE(p *problem.Problem, empty *problem.Empty, bound float64) Ball {
	squared := 0.0
	if smooth, ok := p.Loss.(objective.Smooth); ok {
		squared = 2 * smooth.MostCurvature() * (empty.Objective*(1+slack*slack) - bound)
	} else {
		// θ₀ is 1 on the lighter class and ratio on the other, each of mass Objective/2.
		ratio := empty.Objective / (2 - empty.Objective)
		squared = empty.Objective/2*(1+ratio)*(1+slack*slack) - bound*ratio
	}
	return Ball{Correlation: empty.Dual.Correlation, Scale: 1, Radius: math.Sqrt(max(squared, 0))}
}

// Piecewise returns the ball of Johnson and Guestrin, "Unified Methods for
// Exploiting Piecewise Linear Structure in Convex Optimization", for a smooth loss.
//
// It lies halfway between a model's own dual point, minus the slopes of its losses,
// and a feasible one that is gap below the model's objective. Theta, of the given
// length and correlations, is within miss of the first, and shrink times it is the second.
func Piecewise(p *problem.Problem, correlation []float64, length, miss, shrink, gap float64) Ball {
	apart := max(0, (1-shrink)*length-miss)
	squared := p.Loss.(objective.Smooth).MostCurvature()*gap - apart*apart/4
	return Ball{Correlation: correlation, Scale: (1 + shrink) / 2, Radius: math.Sqrt(max(squared, 0)) + miss/2 + slack*length}
}

// MaxRadius returns the radius, for λ = 1, from which no ball removes a feature.
func MaxRadius(p *problem.Problem) float64 {
	if p.Norm != nil {
		return math.Inf(1)
	}
	reach := 0.0
	for _, c := range p.Columns {
		if c.Spread > 0 {
			reach = max(reach, c.Factor*c.Strength/c.Spread)
		}
	}
	return reach
}

// Remove marks the features that are 0 if θ* lies in the ball, and in the cut if
// there is one. It returns the number that it newly marked.
func Remove(p *problem.Problem, ball Ball, cut *Cut, removed []bool) int {
	largest := scratch.Take(len(p.Columns))
	defer scratch.Recycle(largest)
	for j, column := range p.Columns {
		if removed[j] || column.Spread == 0 {
			continue
		}
		center, reach := ball.Scale*ball.Correlation[j], ball.Radius*column.Spread
		up, down := 1.0, 1.0
		if cut != nil && cut.Length > 0 && ball.Radius > 0 {
			cosine, height := cut.Correlation[j]/(cut.Length*column.Spread), cut.Offset/(cut.Length*ball.Radius)
			up, down = domeSupport(cosine, height), domeSupport(-cosine, height)
		}
		largest[j] = max(center+up*reach, -center+down*reach, 0)*(1+slack) + slack*reach
	}
	count, merits := 0, p.Merits(largest, true)
	defer scratch.Recycle(merits)
	for j, merit := range merits {
		if merit < 0 && !removed[j] && p.Columns[j].Spread > 0 {
			removed[j], count = true, count+1
		}
	}
	return count
}

// domeSupport returns the largest product of a unit vector with the points of the
// unit ball that are at most height along another, given the cosine between the two.
func domeSupport(cosine, height float64) float64 {
	if cosine <= height {
		return 1
	}
	cosine, height = min(cosine, 1), max(height, -1)
	return cosine*height + math.Sqrt(max(0, (1-cosine*cosine)*(1-height*height))+slack*slack)
}
