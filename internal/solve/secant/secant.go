// Package secant solves a smooth loss with an elastic net on large sparse data, by
// L-BFGS on the face that the signs and bounds define (the projected scaled
// subgradient method of Schmidt, "Graphical Model Structure Learning with
// ℓ1-Regularization").
//
// Sparse columns over many rows are nearly orthogonal once they are centred. So the
// Hessian's diagonal and the columns' means make a good first metric, and a few dozen
// gradients reach the optimum. Each reads the held rows once, on all cores, which
// coordinate descent cannot. Where columns are far from orthogonal the method is slow,
// and gives way to Newton's.
package secant

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// Applies reports whether the method can solve p. The bound allows a feature without a
// penalty no slope at all, which takes Newton's method.
func Applies(p *problem.Problem) bool {
	return !p.Kinked() && p.Norm == nil && p.Custom == nil && (p.Lambda > 0 || p.L2 > 0) &&
		!slices.ContainsFunc(p.Columns, func(c problem.Column) bool { return c.Strength == 0 })
}

// Solve improves the record until it is certified, the steps get slow, or the features
// that it needs exceed the budget. Each round fetches those that are violated or
// nearly so, solves on all that are held, and prices the others.
func Solve(ctx context.Context, p *problem.Problem, empty *problem.Empty, record *problem.Record) error {
	const mostRounds = 12
	s := &solver{Problem: p, x: []float64{empty.Point.Intercept}, local: *p}
	s.local.Columns = nil
	// The first round only has to show which features are missing, and which are idle.
	correlation, reach, goal := empty.Dual.Correlation, 0.4, goal{decrease: 1e-4}
	for round := 0; round < mostRounds && !record.Certified(); round++ {
		// The noise in a correlation, for a unit of spread, is about the size of θ over the root of the rows.
		entering, err := s.choose(correlation, reach*math.Sqrt(empty.Objective/float64(p.Rows)), round == 1)
		if err != nil {
			return err
		}
		if len(entering) > 0 {
			if bytes := p.ByRowBytes(slices.Concat(s.features(), entering)); bytes > p.Budget {
				record.WantedBudget = bytes + bytes/4
				return nil
			}
			if err := s.fetch(ctx, entering); err != nil {
				return err
			}
		}
		if s.data == nil {
			return nil
		}
		if goal.gap == 0 && (round > 0 || len(s.features()) == p.Free()) {
			goal.decrease, goal.gap = 0, 0.9*record.Tolerance
		} else if len(entering) == 0 {
			goal.gap /= 10
		}
		reached, err := s.descend(ctx, goal)
		x := s.data.Point(s.x[0], s.x[1:])
		record.Offer(x, s.value)
		if err != nil || !reached {
			return err
		}
		theta, dual := s.data.Rows.Balance(s.theta)
		correlations, err := s.data.Rows.Correlate(ctx, [][]float64{theta}, nil)
		if err != nil {
			return err
		}
		dual.Correlation, correlation, reach = correlations[0], correlations[0], 0.1
		bound, _ := p.Bound(dual, x)
		record.Raise(bound)
	}
	return nil
}

func (s *solver) features() []int32 {
	if s.data == nil {
		return nil
	}
	return s.data.Features
}

// choose returns the features that are not held, and whose merit is at least −reach. With
// shed, it gives up the held ones of a lower merit that are 0.
func (s *solver) choose(correlation []float64, reach float64, shed bool) (entering []int32, err error) {
	merits, held := s.Merits(correlation, false), s.Members(s.features())
	defer scratch.Recycle(merits)
	for j, merit := range merits {
		if merit >= -reach && s.Columns[j].Spread > 0 && !held(int32(j)) {
			entering = append(entering, int32(j))
		}
	}
	if !shed {
		return entering, nil
	}
	var slots []int32
	kept := face{entries: []int32{0}}
	for slot, j := range s.features() {
		if s.x[1+slot] != 0 || merits[j] >= -2*reach {
			s.local.Columns[len(slots)] = s.Columns[j]
			slots, kept.entries = append(slots, int32(slot)), append(kept.entries, int32(1+slot))
		}
	}
	s.x, s.local.Columns, s.metric = kept.pick(s.x), s.local.Columns[:len(slots)], metric{}
	for k, p := range s.pairs {
		s.pairs[k] = pair{kept.pick(p.step), kept.pick(p.change)}
	}
	return entering, s.data.Keep(slots)
}

// fetch holds more features, whose coefficients start at 0.
func (s *solver) fetch(ctx context.Context, features []int32) (err error) {
	if s.data == nil {
		s.data, err = s.HoldByRow(ctx, features)
	} else {
		err = s.data.Fetch(ctx, features)
	}
	if err != nil {
		return err
	}
	s.local.Columns = slices.Grow(s.local.Columns, len(features))
	for _, j := range s.data.Features[len(s.local.Columns):] {
		s.local.Columns = append(s.local.Columns, s.Columns[j])
	}
	zeros := make([]float64, len(features))
	s.x, s.theta = append(s.x, zeros...), make([]float64, s.data.Rows.Rows())
	for k, p := range s.pairs {
		s.pairs[k] = pair{append(p.step, zeros...), append(p.change, zeros...)}
	}
	return nil
}
