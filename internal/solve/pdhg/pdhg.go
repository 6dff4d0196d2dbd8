// Package pdhg solves a kinked loss with an elastic net by the primal-dual hybrid gradient
// method, on the saddle point problem
//
//	min over β, max over θ in [lo, hi]:   Σ w θ (y − offset − x·β) / W + penalty(β).
//
// A step is one sweep over the rows:
//
//	β⁺ = prox(β + (τ/ω) Xᵀ(w∘θ)),   θ⁺ = clip(θ + ω σ (y − offset − X(2β⁺ − β))).
//
// The step sizes τ and σ are diagonal (Pock and Chambolle, "Diagonal preconditioning for first
// order primal-dual algorithms in convex optimization"). Steps are reflected and drawn toward an
// anchor, which moves at each restart, as does the primal weight ω (Lu and Yang, "Restarted
// Halpern PDHG for linear programming"). Between two restarts lies an epoch, which works only
// on the features and rows that are likely to move. Its end is checked against all of them.
//
// The method forms no matrix, and does not mind how many rows lie on the margin. That suits
// sparse data with a large support. It takes thousands of steps, so on dense data or with a small
// support, choose packages newton and colgen.
package pdhg

import (
	"context"
	"math"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// state is all that one epoch hands to the next, and what a checkpoint keeps.
type state struct {
	Records []problem.Record
	Next    int // the record that is being solved

	// Key names the last accepted epoch, which ended at Point and Theta.
	Key   uint64
	Point pass.Point
	Theta [][]float64 // by shard and row
	// Correlation is Xᵀ(w∘θ) for every feature and last the intercept, and Slack is as in pass.EpochEnd.
	Correlation []float64
	Slack       float64

	// These tell what may move next. Before is where the last epoch began, or where a rejected
	// one ended. Drift is the last change of Correlation, and Movement a typical one of a score.
	Before   pass.Point
	Drift    []float64
	Movement float64

	PrimalWeight float64

	// Steps counts those for this record. Its gap last halved, to Gap, after Halved of them,
	// and its dual point was last polished after Polished.
	Steps, Halved, Polished int
	Gap                     float64
}

type solver struct {
	*problem.Problem
	state
	record *problem.Record
	// units has the typical size of each feature's nonzero values.
	units []float64
	// unsent is set while the shards cannot have Theta.
	unsent bool
}

// Solve improves the records, in falling order of λ, until each is certified or its gap
// shrinks too slowly. The penalty must be a sum over single features.
func Solve(ctx context.Context, p *problem.Problem, start pass.Point, records []*problem.Record) error {
	s := &solver{units: units(p), state: state{
		Point: start, Before: start, PrimalWeight: 1 / p.Scale, Movement: p.Scale, Gap: math.Inf(1),
		Correlation: make([]float64, len(p.Columns)+1), Drift: make([]float64, len(p.Columns)+1),
	}}
	ctx, path, err := problem.OpenPath(ctx, "pdhg", records, &s.state, &s.Records)
	if err != nil {
		return err
	}
	s.unsent = path.Resumed
	return path.Follow(ctx, func(ctx context.Context) (ended bool, err error) {
		for s.Next < len(records) && (records[s.Next].Certified() || s.stalled()) {
			s.Next++
			s.Steps, s.Halved, s.Polished, s.Gap, s.Movement = 0, 0, 0, math.Inf(1), p.Scale
		}
		if s.Next == len(records) {
			return true, nil
		}
		s.record = records[s.Next]
		s.record.Begun, s.Problem = true, p.At(s.record.Lambda)
		return false, s.advance(ctx)
	})
}

// stalled reports whether the gap has not halved in the last three quarters of a long run.
func (s *solver) stalled() bool {
	const patience = 20_000
	return s.Steps > max(patience, 4*s.Halved)
}

// units returns the root mean square of each feature's nonzero values, once centred.
func units(p *problem.Problem) []float64 {
	units := make([]float64, len(p.Columns))
	for j, c := range p.Columns {
		units[j] = c.Spread
		if c.Center == 0 && c.Spread > 0 {
			if p.Intercept {
				units[j] = math.Hypot(c.Spread, c.Mean)
			}
			units[j] *= math.Sqrt(float64(p.Rows) / float64(max(1, min(c.Entries, p.Rows))))
		}
	}
	return units
}

// advance runs an epoch, enters its end in the record, and as a rule restarts from there.
func (s *solver) advance(ctx context.Context) error {
	e := s.newEpoch()
	end, err := s.run(ctx, e)
	if err != nil {
		return err
	}
	s.Steps += e.steps
	x := e.point()
	s.record.Offer(x, s.Objective(x, end.Loss))
	s.raiseBound(end, x)
	s.record.Band = e.rows

	negligible := 0.1 * s.record.Tolerance * s.record.Objective * s.Weight
	if end.Hidden > max(s.Slack, end.Slack-end.Hidden, negligible) {
		// The model ran through rows that sat out. The next try includes them, and more.
		s.Before, s.Movement = x, 4*s.Movement
		return nil
	}
	s.restart(e, end)
	if err := s.improveBound(ctx, end); err != nil {
		return err
	}
	if s.record.Gap() < s.Gap/2 {
		s.Gap, s.Halved = s.record.Gap(), s.Steps
	}
	if s.record.Certified() {
		return s.prune(ctx)
	}
	return nil
}

// restart makes the end of an epoch the start of the next.
func (s *solver) restart(e *epoch, end *pass.EpochEnd) {
	s.Key, s.Before, s.Point = e.request.Key, s.Point, e.point()
	s.Theta, s.Slack, s.unsent = end.Theta, end.Slack, false
	for j, last := range s.Correlation {
		now := end.Dual.Mass[0] + end.Dual.Mass[1]
		if j < len(s.Columns) {
			now = end.Dual.Correlation[0][j] + end.Dual.Correlation[1][j]
		}
		s.Correlation[j], s.Drift[j] = now, now-last
	}
	primal, activeWeight := e.primalDistance(), e.sizes[len(e.sizes)-1]
	s.Movement = max(s.Movement/2, math.Sqrt(primal/activeWeight))
	// The weight that makes both sides travel equally far is best, but one epoch tells it only roughly.
	const trust = 0.4
	if primal > 0 && e.dualDistance > 0 {
		s.PrimalWeight *= math.Pow(math.Sqrt(e.dualDistance/primal)/s.PrimalWeight, trust)
	}
}
