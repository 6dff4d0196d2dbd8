package relax

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/fewpass/fewpass/internal/num/cholesky"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// mostForDiagonal is the number of features from which the search for a diagonal
// costs more than it is likely to save.
const mostForDiagonal = 600

// ShiftDiagonal moves a diagonal from a quadratic about 0 into the ridge terms, as
// much as leaves the quadratic convex. That changes no model's objective, and gives
// the perspective a hold where the user set no ridge term.
//
// Each feature gives up the same share of the curvature that it has beyond what
// the others explain. So features that are collinear give up none.
func ShiftDiagonal(q *problem.Quadratic, t *Terms) {
	var free []int
	for j, spread := range t.Spread {
		if spread > 0 && q.Hessian[j][j] > 0 {
			free = append(free, j)
		}
	}
	n := len(free)
	if n == 0 || n > mostForDiagonal {
		return
	}
	correlation := mat.NewSymDense(n, nil)
	for a, j := range free {
		for b, k := range free[:a+1] {
			correlation.SetSym(a, b, q.Hessian[j][k]/math.Sqrt(q.Hessian[j][j])/math.Sqrt(q.Hessian[k][k]))
		}
	}
	shares := largestDiagonal(correlation)
	// Only a factorisation proves that what remains is convex.
	for range 4 {
		rest := mat.NewSymDense(n, nil)
		rest.CopySym(correlation)
		for a, share := range shares {
			rest.SetSym(a, a, 1+1e-13-1.02*share)
		}
		if new(mat.Cholesky).Factorize(rest) {
			for a, j := range free {
				moved := shares[a] * q.Hessian[j][j]
				q.Hessian[j][j] -= moved
				t.Each[j].L2 += moved
			}
			return
		}
		floats.Scale(0.7, shares)
	}
}

// largestDiagonal estimates the diagonal that a correlation matrix can spare.
func largestDiagonal(correlation *mat.SymDense) []float64 {
	const regularization, least, margin = 1e-10, 1e-6, 0.95
	n := correlation.SymmetricDim()
	var factor cholesky.Factor
	for a := range n {
		factor.Rows = append(factor.Rows, mat.Row(nil, a, correlation)[:a+1])
		factor.Rows[a][a] += regularization
	}
	factor.Complete(0)
	shares, v := make([]float64, n), make([]float64, n)
	for a := range shares {
		clear(v)
		v[a] = 1
		factor.Solve(v)
		if 1/v[a] > least {
			shares[a] = 1 / v[a]
		}
	}
	if slices.Max(shares) == 0 {
		return shares
	}
	// The power method finds the largest eigenvalue of correlation⁻¹·diag(shares).
	for a := range v {
		v[a] = math.Sin(float64(1 + a*a))
	}
	growth := 0.0
	for range 60 {
		floats.Scale(1/floats.Norm(v, 2), v)
		floats.Mul(v, shares)
		factor.Solve(v)
		growth = floats.Norm(v, 2)
	}
	floats.Scale(margin/max(1, growth), shares)
	return shares
}
