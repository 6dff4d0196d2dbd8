// Package interior is the last resort for a small problem that the faster methods leave uncertified.
//
// It is a primal-dual interior-point method with Mehrotra's predictor and corrector ("On the
// implementation of a primal-dual interior point method"). Every penalty, bound and piecewise
// quadratic loss is a sum of terms of one kind, so one iteration serves all. A curved loss and the
// group norm enter by their quadratic models, with a line search.
//
// It takes a few dozen steps however degenerate the problem is, and works in a well-conditioned
// basis of all its features. But each step forms a dense Hessian, so the data must be held.
package interior

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// leastAllowance is the share of its spread within which a feature's correlation counts as 0, even if the
// features are nearly collinear. The bound is then exact for data that differs from the given by that much.
const leastAllowance = 1e-14

// Solve improves each record that is not certified, if the problem is small. It takes a pass for the
// rows. If it cannot hold all features, it takes those of the best models, and passes price the others.
func Solve(ctx context.Context, p *problem.Problem, empty *problem.Empty, records []*problem.Record) error {
	s := &solver{empty: empty}
	for _, record := range records {
		if err := s.improve(ctx, p.At(record.Lambda), record); err != nil {
			return err
		}
	}
	return nil
}

// Improve is Solve for one record. If it raises the bound, it returns the dual point of that, row by row.
func Improve(ctx context.Context, p *problem.Problem, empty *problem.Empty, record *problem.Record) (theta []float64, err error) {
	s := &solver{empty: empty}
	err = s.improve(ctx, p.At(record.Lambda), record)
	return s.theta, err
}

type solver struct {
	empty *problem.Empty
	// held serves the next record too, if that needs the same features.
	held *problem.Held
	// theta is the last dual point that raised a bound.
	theta []float64
}

// improve works on one record. It changes p's allowance.
func (s *solver) improve(ctx context.Context, p *problem.Problem, record *problem.Record) (err error) {
	p.Allowance = max(p.Allowance, leastAllowance)
	correlation := s.empty.Dual.Correlation
	for gap := math.Inf(1); !record.Certified() && record.Gap() < gap; {
		features := workingSet(p, record.Best, correlation)
		if features == nil {
			break
		}
		record.Begun, gap = true, record.Gap()
		record.Methods.Add(plan.InteriorPoint)
		if s.held == nil || !slices.Equal(s.held.Features, features) {
			s.held = p.Single().Hold(features)
			if err := s.held.FetchRows(ctx); err != nil {
				return err
			}
		}
		if correlation, err = s.solveHeld(ctx, p, record); err != nil || s.held.HasAll(nil) {
			return err
		}
	}
	return nil
}

// workingSet returns the features to hold, ascending, or nil if those that are needed are too many.
func workingSet(p *problem.Problem, best pass.Point, correlation []float64) []int32 {
	most := plan.InteriorFeatures(p.Size(), p.Budget)
	if free := p.Single().FreeFeatures(); len(free) <= most {
		return append([]int32{}, free...)
	}
	if p.Frame.Classes > 0 {
		return nil
	}
	features := slices.Clone(best.Features)
	for j := range int32(len(p.Columns)) {
		if p.Faint(j) {
			features = append(features, j)
		}
	}
	features = slices.Compact(slices.Sorted(slices.Values(features)))
	if len(features) >= most {
		return nil
	}
	others, _ := p.Rank(correlation, most-len(features), p.Members(features))
	return slices.Sorted(slices.Values(append(features, others...)))
}

// solveHeld solves on the held features, and enters the model and the bound in the record.
// It returns the correlations of all free features with the dual point.
func (s *solver) solveHeld(ctx context.Context, p *problem.Problem, record *problem.Record) ([]float64, error) {
	r := newRestricted(p, s.held, s.empty)
	solved, err := r.solve(ctx, problem.Sequence(len(s.held.Features)), record.Tolerance)
	if err != nil || solved.theta == nil {
		return s.empty.Dual.Correlation, err
	}
	dual, err := r.dual(ctx, solved.theta, nil)
	if err != nil {
		return nil, err
	}
	bound, _ := p.Bound(dual, solved.Best)
	if bound > record.Bound {
		record.Bound, s.theta = bound, solved.theta
	}

	// A model that another method found is kept if this bound certifies it, since its zeros are exact.
	for _, shrink := range vanishing {
		if record.Certified() {
			break
		}
		sparse, err := r.purify(ctx, solved, shrink, record.Tolerance)
		if err != nil {
			return nil, err
		}
		record.Offer(sparse.Best, sparse.Objective)
	}
	if !record.Certified() && (s.held.HasAll(nil) || solved.Objective-bound <= record.Tolerance*bound) {
		record.Offer(solved.Best, solved.Objective)
	}
	return dual.Correlation, nil
}
