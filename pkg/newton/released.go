package newton

import (
	"context"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/newton"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// Prune replaces the best model of a certified record by a sparser one.
//
// Deprecated: no other module can make its arguments. Use [Problem.Solve].
func Prune(ctx context.Context, p *problem.Problem, record *problem.Record, last problem.Estimate) error {
	return newton.Prune(ctx, p, record, last)
}

// Solve runs Newton's method from start.
//
// Deprecated: no other module can make its arguments. Use [Problem.Solve].
func Solve(ctx context.Context, p *problem.Problem, record *problem.Record, start problem.Estimate, enough func(*problem.Estimate) bool) (problem.Estimate, error) {
	return newton.Solve(ctx, p, record, start, enough)
}

// Step returns the minimum of one quadratic model of a smooth loss.
//
// Deprecated: no other module can make its arguments. Use [Problem.Solve].
func Step(ctx context.Context, p *problem.Problem, x pass.Point, working []int32, d *pass.Derivatives) (pass.Point, error) {
	return newton.Step(ctx, p, x, working, d)
}

// Squares follows a path of the squared loss on held data.
//
// Deprecated: no other module can make its arguments. Use [Problem.Solve].
type Squares = newton.Squares

// NewSquares returns a solver for held data that has all rows.
//
// Deprecated: no other module can make its argument. Use [Problem.Solve].
func NewSquares(held *problem.Held) *Squares { return newton.NewSquares(held) }
