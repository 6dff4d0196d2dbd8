package newton

import (
	"context"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// Step takes one proximal Newton step for a smooth loss: it returns the minimum of the
// quadratic model at x, whose derivatives are d. The working features ascend and cover those
// of x.
func Step(ctx context.Context, p *problem.Problem, x pass.Point, working []int32, d *pass.Derivatives) (pass.Point, error) {
	s := &solver{Problem: p, record: &problem.Record{Objective: p.Scale * p.Scale, Bound: p.Scale * p.Scale, Tolerance: 1e-7}}
	s.Iterate.Points, s.Working, s.FormsHessian, s.Damping = []pass.Point{x}, working, true, leastDamping
	next, _, err := s.minimize(ctx, d)
	return next, err
}
