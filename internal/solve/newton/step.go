package newton

import (
	"context"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// Step returns the minimum of one quadratic model of a smooth loss: that at x, on the working
// features, which ascend and cover x's.
func Step(ctx context.Context, p *problem.Problem, x pass.Point, working []int32, d *pass.Derivatives) (pass.Point, error) {
	s := &solver{Problem: p, record: &problem.Record{Objective: p.Scale * p.Scale, Bound: p.Scale * p.Scale, Tolerance: 1e-7}}
	s.Iterate.Points, s.Working, s.FormsHessian, s.Damping = []pass.Point{x}, working, true, leastDamping
	next, _, err := s.minimize(ctx, d)
	return next, err
}
