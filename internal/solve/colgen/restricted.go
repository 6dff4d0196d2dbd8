package colgen

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/solve/ascent"
	"github.com/fewpass/fewpass/internal/solve/colgen/program"
	"github.com/fewpass/fewpass/internal/solve/newton"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// longPath is the number of strengths from which it pays to keep a Gram matrix, whose
// entries cost several times as much one by one as in a Newton step.
const longPath = 8

// largeSupport is the size from which pivots cost more than Newton steps.
const largeSupport = 100

// When Newton's method on the smoothed loss hands over to the simplex method.
const (
	// With a large support, the simplex method waits while a strength's tolerance is
	// at least roughTolerance, and roughFactor times the final one.
	roughTolerance, roughFactor = 3e-3, 100
	// A large support or a norm is first solved down to the smoothing handOverSmoothing,
	// in units of the problem's Scale. Slope with a large support, whose cuts cost most,
	// goes on to slopeSmoothing.
	handOverSmoothing, slopeSmoothing = 0.03, 0.001
)

// restricted solves the restricted master problem, which has only the held features, with the
// method that suits it.
type restricted struct {
	held *problem.Held
	// vertex allows the linear program. It is cleared if that fails.
	vertex bool
	screen bool

	sub      *problem.Problem // on the held data, or nil
	program  *program.Program // or nil
	squares  *newton.Squares  // or nil
	outgrown bool             // whether squares has failed
	started  bool             // whether any strength has reached a vertex
	basisOf  *strength        // whose basis the program has
}

// reset drops what depends on the numbering of the held features.
func (r *restricted) reset() { r.sub, r.program, r.squares = nil, nil, nil }

// problem returns the restricted problem at a strength. Features that safe tests
// removed are fixed at 0, once the estimate has let go of them.
func (r *restricted) problem(s *strength) *problem.Problem {
	if r.sub == nil || len(r.sub.Columns) != len(r.held.Features) {
		r.sub = r.held.Restricted()
	}
	sub := r.sub.At(s.Lambda)
	if s.Removed != nil {
		sub.Columns = slices.Clone(sub.Columns)
		for slot, beta := range problem.Coefficients(s.estimate.Point, r.held.Features) {
			if beta == 0 && s.Removed[r.held.Features[slot]] {
				sub.Columns[slot].Spread = 0
			}
		}
	}
	return sub
}

// solve moves the strength's estimate to the optimum over the held features.
func (r *restricted) solve(ctx context.Context, s *strength, path bool) error {
	if path && s.Loss.Spec().Quadratic && s.Norm == nil && s.Lambda > 0 && !r.outgrown {
		if solved, err := r.solveSquares(ctx, s); solved || err != nil {
			return err
		}
		r.squares, r.outgrown = nil, true
	}
	if r.vertex && s.Linear() {
		if err := r.solveProgram(ctx, s); !errors.Is(err, program.ErrFailed) {
			return err
		}
		r.vertex = false
	}
	_, err := r.iterate(ctx, s, nil)
	return err
}

func (r *restricted) solveSquares(ctx context.Context, s *strength) (solved bool, err error) {
	if r.squares == nil {
		r.squares = newton.NewSquares(r.held)
	}
	local := s.NewRecord(s.tolerance)
	x, theta, err := r.squares.Solve(ctx, local, s.estimate.Point)
	solved = err == nil && local.Certified()
	if solved {
		s.estimate.Point, s.estimate.Theta = x, theta
	}
	return solved, err
}

func (r *restricted) solveProgram(ctx context.Context, s *strength) error {
	// The first basis comes from a smoothed solution. Slope needs so many atoms that
	// a new smoothed solution is a better guide than the last basis.
	smoothed := !r.started || s.Sorted()
	var guide []float64
	if smoothed {
		var err error
		s.estimate.Loosen(s.Problem, math.Inf(1))
		guide, err = r.iterate(ctx, s, s.readyForSimplex)
		if err != nil || s.skipsSimplex(&s.estimate) {
			return err
		}
	}
	if len(s.estimate.Point.Features) >= s.LargestBasis() {
		return program.ErrFailed
	}
	// Further down the path the basis is still close, but not back up it.
	if smoothed || r.program == nil || r.basisOf.Lambda < s.Lambda {
		r.program = program.New(r.held, s.estimate.Point)
	}
	r.basisOf, r.started = s, true
	if smoothed {
		r.program.Guide(s.Lambda, guide)
	}
	solution, err := r.program.Solve(ctx, s.Lambda, nil)
	if err == nil {
		s.estimate.Point, s.estimate.Theta, s.tolerance = solution.Point, solution.Theta, s.record.Tolerance/2
	}
	return err
}

// skipsSimplex reports whether a smoothed solution can take the place of a vertex for now:
// pivots would be expensive, and so many features are missing that the next pass would undo
// them.
func (s *strength) skipsSimplex(e *problem.Estimate) bool {
	return len(e.Point.Features) >= largeSupport && (s.Norm == nil || s.Sorted()) && s.tolerance >= max(roughTolerance, roughFactor*s.record.Tolerance)
}

// readyForSimplex reports whether a smoothed solution is close enough to start the simplex
// method from. The more a pivot costs, the closer it pays to get.
func (s *strength) readyForSimplex(e *problem.Estimate) bool {
	switch large := len(e.Point.Features) >= largeSupport; {
	case !e.Near(s.Problem):
		return false
	case s.skipsSimplex(e) || s.Norm == nil && !large:
		return true
	case s.Sorted() && large:
		return e.Smoothing < slopeSmoothing*s.Scale
	}
	return e.Smoothing < handOverSmoothing*s.Scale
}

// iterate runs coordinate ascent or Newton's method to the strength's tolerance.
// It returns the held features' correlations with the last dual point.
func (r *restricted) iterate(ctx context.Context, s *strength, enough func(*problem.Estimate) bool) (correlation []float64, err error) {
	sub, e := r.problem(s), r.held.NarrowEstimate(s.estimate)
	local := sub.NewRecord(s.tolerance)
	if len(sub.Columns) > ascent.LeastFeatures && ascent.Applies(sub) {
		e, err = ascent.Solve(ctx, sub, local, e.Theta, r.screen)
		s.record.ScreenedRows = max(s.record.ScreenedRows, local.ScreenedRows)
	}
	if err == nil && !local.Certified() {
		e, err = newton.Solve(ctx, sub, local, e, enough)
	}
	// All rows are held, so the objective holds for the whole problem; the bound does not.
	s.record.Offer(r.held.Widen(local.Best), local.Objective)
	if err == nil {
		s.estimate.Point, s.estimate.Smoothing, s.estimate.Theta = r.held.Widen(e.Point), e.Smoothing, e.Theta
	}
	return e.Correlation(sub), err
}

// finish prunes a certified model that came from a smoothed problem.
func (r *restricted) finish(ctx context.Context, s *strength) error {
	if !s.Kinked() || r.vertex && s.Linear() {
		return nil
	}
	local, e := *s.record, s.estimate
	e.Point = s.record.Best
	e = r.held.NarrowEstimate(e)
	local.Best = e.Point
	err := newton.Prune(ctx, r.problem(s), &local, e)
	if len(local.Best.Features) < len(e.Point.Features) {
		s.record.Best, s.record.Objective = r.held.Widen(local.Best), local.Objective
	}
	return err
}
