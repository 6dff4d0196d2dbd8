// Package quasinewton minimises a smooth loss plus a penalty for many models at once, with
// one pass for a step of them all. The coordinator holds no rows.
//
// It is a proximal quasi-Newton method (Lee, Sun and Saunders, "Proximal Newton-type
// methods for minimizing composite functions"). A pass returns each model's loss, its gradient g
// and the diagonal of its Hessian. The step d then goes to the minimum of
//
//	gᵀd + ½ dᵀB·d + penalty(β + d)
//
// on a working set. B has one block of the Hessian that all models share, their own diagonal
// elsewhere, and the corrections of L-BFGS on top.
//
// A model in a pass is called a lane. One lane for all rows and one for each fold lead along the
// path together. They move on as soon as they are near their optima, which is all that a held-out
// score needs. Where a certificate is due, a copy of the first lane stays behind to earn it.
//
// Convergence is linear. So for one model with a small support, Newton's method takes fewer passes,
// and where the model nearly interpolates the rows, coordinate descent on held data is faster.
package quasinewton

import (
	"context"
	"fmt"
	"slices"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// A Job is a path to follow.
type Job struct {
	// Problem is that on all rows. View gives the labels and the folds, if its Data does not.
	Problem *problem.Problem
	View    pass.View
	// Records fall in λ. Start is near the solution at the first.
	Records []*problem.Record
	Start   pass.Point
	// Rough leaves the records near their optima, with true bounds but no certificates. A kinked
	// loss allows only that, since the steps are those of a smoothed one.
	Rough bool
	// MostSteps, if positive, limits those for a certificate that is still far off. Set it if a better method can take over.
	MostSteps int

	// Folds holds the problem without each fold. Only its statistics and penalties are read.
	Folds []*problem.Problem
	// Passed, which must be set if there are folds, gains an entry for each strength that they pass.
	Passed *[]HeldOut
	// Enough, if set, is asked after each new entry whether the path may end.
	Enough func() bool
	// Progress, if set, is called after each step, while nothing changes the records.
	Progress func()
}

// HeldOut holds each fold's model at one strength, and the sum of its losses on that fold.
type HeldOut struct {
	Models []pass.Point
	Losses []float64
}

type solver struct {
	Job
	layout
	state
	// fits has that on all rows, and then one for each fold.
	fits []*fit
	data plan.Data

	head *head // or nil
	// sides are the sums of some dual point, with which the others are balanced.
	sides *pass.DualSums
}

// state is all that one step hands to the next, and what a checkpoint keeps.
type state struct {
	// Lanes starts with the leading ones, in the order of the fits, until those reach the end of the path.
	Lanes []*lane
	// HeadPass is the pass that gave the head, which is too large to keep.
	HeadPass *pass.Gradients
	// Credit estimates the seconds that passes have taken since then.
	Credit float64
	// Smoothing is the ε of a kinked loss.
	Smoothing float64

	SavedRecords []problem.Record
	SavedFolds   []HeldOut
}

// Solve follows the path. Unless the job is rough, it returns once each record is certified,
// or the steps no longer help.
func Solve(ctx context.Context, job Job) error {
	s := newSolver(job)
	ctx, path, err := problem.OpenPath(ctx, fmt.Sprint(plan.QuasiNewton, " ", job.View.ID), job.Records, &s.state, &s.SavedRecords)
	if err != nil {
		return err
	}
	if s.Passed != nil {
		*s.Passed = s.SavedFolds
	}
	return path.Follow(ctx, func(ctx context.Context) (ended bool, err error) {
		err = s.step(ctx)
		if s.Progress != nil {
			s.Progress()
		}
		return len(s.Lanes) == 0, err
	})
}

func newSolver(job Job) *solver {
	frame := &job.Problem.Frame
	s := &solver{Job: job, layout: layout{frame.Outputs(), frame.Width()}, data: job.Problem.Size()}
	centred := make([]bool, s.width)
	for _, j := range frame.Centers.Features {
		centred[j] = true
	}
	s.smooth(job.Records[0].Objective)
	start := s.vector(job.Start)
	for k, p := range slices.Concat([]*problem.Problem{job.Problem}, job.Folds) {
		f := newFit(p, s.layout, k-1, centred)
		s.fits = append(s.fits, f)
		s.Lanes = append(s.Lanes, &lane{Fit: k, Trial: f.admit(start), Radius: firstRadius, WantsAll: true})
	}
	return s
}

// step makes a pass at every lane's trial, and finds the next trials.
func (s *solver) step(ctx context.Context) error {
	request, result, err := s.pass(ctx)
	if err != nil {
		return err
	}
	bounds, residuals := make([]float64, len(s.Lanes)), make([]float64, len(s.Lanes))
	_, err = task.Each(ctx, len(s.Lanes), func(v int) error {
		bounds[v], residuals[v] = s.read(request, result, v)
		return nil
	})
	if err != nil {
		return err
	}
	result.Recycle()
	for v, l := range s.Lanes {
		if l.Fit == 0 {
			s.enter(l, bounds[v], residuals[v])
		}
	}
	s.advance(residuals)
	_, err = task.Each(ctx, len(s.Lanes), func(v int) error {
		s.propose(s.Lanes[v])
		return nil
	})
	return err
}

// read takes in what a pass says of lane v. It returns a lower bound, which is 0 if
// the pass gives none, and the lane's residual.
func (s *solver) read(request *pass.Gradients, result *pass.Slopes, v int) (bound, residual float64) {
	l := s.Lanes[v]
	f, lambda := s.fits[l.Fit], s.Records[l.Strength].Lambda
	own := &reading{request, result, v, f.Weight}
	if request.All && l.Fit == 0 {
		bound = s.bound(l.Trial, own, lambda)
	}
	if at := slices.Index(s.probing(), l); at >= 0 {
		bound = max(bound, s.bound(l.Probe, &reading{request, result, len(s.Lanes) + at, f.Weight}, lambda))
	}
	if l.judge(f, own, lambda) && request.All {
		next := l.Strength
		if !l.Certifies {
			next = min(next+1, len(s.Records)-1)
		}
		l.chooseWorking(f, own, s.Records[next].Lambda)
	}
	return bound, newModel(f, l, s.head, lambda).residual()
}

// enter puts a lane's model and bound in its record, and notes whether it makes progress.
func (s *solver) enter(l *lane, bound, residual float64) {
	record := s.Records[l.Strength]
	record.Begun = true
	record.Methods.Add(plan.QuasiNewton)
	record.Offer(s.point(l.X), l.Loss-l.Rounded+s.fits[0].penalty(l.X, record.Lambda))
	record.Raise(bound)

	l.Idle++
	if l.Steps == 1 || residual < l.LeastResidual/2 && residual > leastSquare*record.Objective {
		l.LeastResidual, l.Idle = residual, 0
	}
	if l.Steps == 1 || record.Gap() < l.LeastGap/2 {
		l.LeastGap, l.Idle = record.Gap(), 0
	}
}

// propose sets a lane's next trial.
func (s *solver) propose(l *lane) {
	f := s.fits[l.Fit]
	q := newModel(f, l, s.head, s.Records[l.Strength].Lambda)
	if l.Steps == 0 {
		l.FirstResidual = q.residual()
	}
	// A leading lane must see all coordinates once at each strength.
	l.WantsAll, l.Probe = l.Unpriced >= l.Steps, block.Vector{}
	effort := roughEffort
	if l.Certifies {
		s.planBound(l, q)
		effort = fineEffort
	}
	q.learn(l)
	q.confine(f, l)
	q.minimize(effort)
	l.Trial = nonzeros(l.Working, q.solution())
}
