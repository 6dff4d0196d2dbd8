// Package newton minimises a penalised loss by Newton's method on a working set
// of features, with one pass over the data for each step.
//
// It follows Hajewski, Oliveira and Stewart, "Smoothed Hinge Loss and ℓ1 Support
// Vector Machines": the hinge max(0, u) becomes (u + √(ε² + u²))/2, ε is lowered
// whenever the steps get short, and the L1 penalty is never smoothed. Each step
// goes to the exact minimum of
//
//	gᵀd + ½ dᵀHd + penalty(β + d),
//
// found at the coordinator. The next pass is made at the full step, and also
// sums the loss at shorter steps, in case the full one was too long. The dual
// point that a step predicts meets the dual constraints on the working set, so
// every pass also yields a lower bound.
//
// The method handles every loss and penalty, and does not mind how many rows lie on the
// margin. For an exact vertex of the L1 problem, finish with package colgen.
// Programs train through package train.
package newton

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

const (
	// replayedSteps is the number of steps from which a pass rebuilds the dual variables: see
	// pass.Iterate.
	replayedSteps = 6
	// patience is the number of steps without a smaller gap before giving up.
	patience = 60
	// leastDamping keeps a Hessian without curvature invertible.
	leastDamping = 1e-12
)

// Solve runs Newton's method from start, and enters every model and bound in the
// record. It returns once the record is certified, enough accepts the estimate,
// or the steps no longer help.
func Solve(ctx context.Context, p *problem.Problem, record *problem.Record, start problem.Estimate, enough func(*problem.Estimate) bool) (problem.Estimate, error) {
	s := newSolver(p, record, start)
	if p.Local {
		ctx = resume.Record(ctx, nil) // steps without passes are cheap to redo
	}
	ctx, frame, resumed, err := resume.Open(ctx, "newton", &s.state)
	if err != nil {
		return start, err
	}
	if resumed {
		*record, s.estimate = s.Saved, s.Estimate.Restore()
	}
	for s.Idle < patience {
		d, err := s.derive(ctx)
		if err != nil || record.Certified() {
			return s.estimate, err
		}
		s.Idle++
		if record.Gap() < s.BestGap/2 || !s.hasty && record.Gap() < 0.99*s.BestGap {
			s.BestGap, s.Idle = record.Gap(), 0
		}
		if !s.backtrack(d) {
			if err := s.step(ctx, d); err != nil || enough != nil && enough(&s.estimate) {
				return s.estimate, err
			}
		}
		s.Saved, s.Estimate = *record, s.estimate.Save()
		if err := frame.Save(ctx); err != nil {
			return s.estimate, err
		}
	}
	return s.estimate, nil
}

type solver struct {
	*problem.Problem
	state
	record   *problem.Record
	estimate problem.Estimate
	kinked   bool
	// hasty is set if the interior-point method can take over, so that it does not pay to crawl.
	hasty bool
	// gap is the distance from the iterate's objective down to the best bound.
	gap float64
}

// state is all that one step hands to the next, and what a checkpoint keeps.
type state struct {
	// Copies of the solver's estimate and record.
	Estimate problem.SavedEstimate
	Saved    problem.Record

	Iterate      pass.Iterate // of the next pass
	Working      []int32      // ascending; covers the iterate's support
	FormsHessian bool         // whether passes return the whole Hessian of the working set
	// Damping is curvature added in every direction, so that a step stays short
	// where no row is near the margin. It fades as full steps succeed.
	Damping float64
	// Stumbled is set once a full step has failed the line search, and Slow once a step without
	// the Hessian has taken too long.
	Stumbled, Slow bool

	// Pending is set until a pass has measured the last step for the line search. Then Before is
	// the smoothed objective where the step began, and Promised its predicted decrease.
	Pending          bool
	Before, Promised float64

	// Idle counts the steps since the gap fell to BestGap.
	BestGap float64
	Idle    int
}

func newSolver(p *problem.Problem, record *problem.Record, start problem.Estimate) *solver {
	start.SetDual(problem.Dual{}) // it may be that of a sample, whose bounds do not hold here
	s := &solver{Problem: p, record: record, estimate: start, state: state{Damping: leastDamping, BestGap: math.Inf(1)}}
	s.kinked = p.Kinked()
	if p.Custom == nil {
		size := p.Size()
		s.hasty = size.Free <= plan.InteriorFeatures(size, p.Budget)
	}
	if s.kinked {
		s.Damping = 1e-4
	}
	s.Iterate = pass.Iterate{
		Points: []pass.Point{start.Point},
		At:     pass.Stage{Smoothing: start.Smoothing, Settled: start.Smoothing, Caution: 0.1},
	}
	s.chooseWorking(start.Point)
	return s
}

// derive makes a pass at the iterate, and updates the record and the estimate.
func (s *solver) derive(ctx context.Context) (*pass.Derivatives, error) {
	request := &pass.Derive{Frame: s.Frame, Iterate: s.Iterate, Working: s.Working, Diagonal: !s.FormsHessian}
	request.ByRow = s.Local && (s.Held != nil || s.Custom != nil || !s.FormsHessian) // no one else reads them
	// Shorter steps are only tried once the full one fails, if that costs no pass or is unlikely.
	lazy := !s.kinked && (s.Local || !s.Stumbled && s.Promised < 0.01*s.Before)
	if s.Pending && !lazy {
		request.Trials = stepLengths
	}
	d, err := task.Run[*pass.Derivatives](ctx, s.Data, request)
	if err == nil && s.Pending && lazy {
		d.Trials = []float64{d.Smoothed}
		if !s.accepts(d) {
			request.Trials = stepLengths
			d, err = task.Run[*pass.Derivatives](ctx, s.Data, request)
		}
	}
	if err != nil {
		return nil, err
	}
	x := s.point()
	s.record.Offer(x, s.Objective(x, d.Loss))
	dual := s.Balance(&d.Dual)
	if bound, _ := s.Bound(dual, x); bound >= s.record.Bound {
		s.record.Raise(bound)
		s.estimate.SetDual(dual)
		s.estimate.Theta = d.Theta
	}
	s.gap = s.Objective(x, d.Loss) - s.record.Bound
	s.estimate.Point, s.estimate.Distances = x, &d.Distances
	s.estimate.SetCorrelation(dual.Correlation)
	if s.kinked {
		s.record.Band = d.Distances.Within(s.Iterate.At.Smoothing)
	}
	return d, nil
}

func (s *solver) point() pass.Point { return s.Iterate.Points[s.Iterate.At.Point] }

// step moves the iterate to the minimum of its quadratic model, and chooses the
// smoothing and the working set of the next pass.
func (s *solver) step(ctx context.Context, d *pass.Derivatives) error {
	next, decrease, err := s.minimize(ctx, d)
	if err != nil {
		return err
	}
	s.Pending, s.Before, s.Promised = true, s.Objective(s.point(), d.Smoothed), decrease

	from, missing := s.Iterate.At, s.chooseWorking(next)
	s.estimate.Point, s.estimate.Smoothing = next, from.Smoothing
	s.estimate.Settled = !missing && (s.Promised <= d.Bias/s.Weight || !s.kinked && s.Promised <= 1e-3*s.Before)
	at := pass.Stage{Point: len(s.Iterate.Points), Smoothing: s.nextSmoothing(d), Settled: from.Smoothing, Caution: from.Caution / 3}
	at.Floor = s.curvatureFloor(&d.Distances, at.Smoothing)

	trail := append(slices.Clone(s.Iterate.Trail[s.Iterate.Forget:]), pass.Step{From: from, To: at.Point})
	if !s.kinked {
		trail = trail[len(trail)-1:]
	}
	s.Iterate = compact(pass.Iterate{
		Points: append(s.Iterate.Points, next),
		At:     at,
		Trail:  trail,
		Forget: max(0, len(trail)-replayedSteps),
	})
	return nil
}

// minimize lowers the quadratic model with the method that suits its penalty and
// size. It returns where that led, and how much lower the model is there.
func (s *solver) minimize(ctx context.Context, d *pass.Derivatives) (next pass.Point, decrease float64, err error) {
	// The step's dual point certifies about as tightly as the step is solved.
	tolerance := min(max(s.record.Gap()*s.record.Gap()/10, s.record.Tolerance/100, 1e-12), 1e-3)
	if s.Custom != nil {
		next, value := s.Custom.Minimize(ctx, s.Quadratic(s.point(), s.Working, d, s.damping()), tolerance*s.record.Objective)
		return next, max(0, s.Objective(s.point(), d.Smoothed)-value), context.Cause(ctx)
	}
	q := s.model(d)
	switch {
	case !s.FormsHessian:
		err = s.solveByProducts(ctx, q, d, tolerance)
	case s.Norm != nil:
		err = q.solveWithNorm(ctx, d.Hessian, s.Weight, tolerance)
		if errors.Is(err, errUnsolved) {
			err = nil
			if s.hasty { // that step cost as much as hundreds
				s.Idle += patience / 2
			}
		}
	default:
		err = q.solveExactly(ctx, d.Hessian, s.Weight)
	}
	return problem.NewPoint(q.x[0], s.Working, q.x[1:]), q.decrease(), err
}

// compact drops the points that nothing refers to.
func compact(it pass.Iterate) pass.Iterate {
	old, place := it.Points, map[int]int{}
	it.Points, it.Trail = nil, slices.Clone(it.Trail)
	keep := func(index *int) {
		if _, ok := place[*index]; !ok {
			place[*index], it.Points = len(it.Points), append(it.Points, old[*index])
		}
		*index = place[*index]
	}
	for k := range it.Trail {
		keep(&it.Trail[k].From.Point)
		keep(&it.Trail[k].To)
	}
	keep(&it.At.Point)
	return it
}
