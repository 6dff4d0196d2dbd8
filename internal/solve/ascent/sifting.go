package ascent

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/objective"
)

// LeastShare is the share of the rows that the budget must hold for Sift to be worth trying.
// With less, the rows on the margin seldom fit, and rounds undo each other.
const LeastShare = 0.2

// Sift is Solve for data that exceeds the budget. Each round fetches the rows whose θ is likeliest
// to move, and sweeps over those alone (Chang and Roth, "Selective block minimization for faster
// convergence of limited memory large-scale linear models"). It takes few rounds if the budget
// holds the rows that end up on the margin.
func Sift(ctx context.Context, p *problem.Problem, record *problem.Record) error {
	sieve, err := p.NewSieve(ctx)
	if err != nil {
		return err
	}
	s := &sifter{solver: solver{Problem: p, data: sieve.Empty()}, sieve: sieve, record: record}
	s.chooseUnits()
	s.round = round{Theta: make([]float64, sieve.All.Rows()), Correlation: s.correlation, Gap: math.Inf(1)}
	ctx, path, err := problem.OpenPath(ctx, "sifting", []*problem.Record{record}, &s.round, &s.Records)
	if err != nil {
		return err
	}
	copy(s.correlation, s.Correlation)
	s.multiplier, s.rho, s.imbalance = s.Multiplier, s.Rho, s.Imbalance
	for slot, penalty := range s.penalties {
		s.beta[slot] = penalty.Respond(s.correlation[slot])
	}
	// Give up if the gap has not halved in this many rounds, or in the later half of the run.
	const patience = 12
	return path.Follow(ctx, func(ctx context.Context) (ended bool, err error) {
		if s.Rounds-s.Halved < max(patience, s.Halved) {
			err = s.advance(ctx)
			return record.Certified(), err
		}
		return true, s.certify(ctx, record.Best)
	})
}

// A round is all that each hands to the next, and what a checkpoint keeps.
type round struct {
	Records []problem.Record
	Theta   []float64 // in all rows
	// These are the solver's fields of the same names.
	Correlation                []float64
	Multiplier, Rho, Imbalance float64
	// The estimate of the gap last halved, to Gap, after Halved of the Rounds.
	Rounds, Halved int
	Gap            float64
	// Finished is set if the last round is likely to have met the tolerance. The next only measures.
	Finished bool
}

type sifter struct {
	solver
	round
	sieve  *problem.Sieve
	record *problem.Record
}

// advance measures the model, and unless that certifies it, improves θ on a new choice of rows.
func (s *sifter) advance(ctx context.Context) error {
	bySlot := scratch.TakeDirty(len(s.beta))
	x := s.point(bySlot)
	scratch.Recycle(bySlot)
	s.data, s.rows = s.sieve.Empty(), nil // the last rows make room for the next
	sifted, rows, err := s.sieve.Sift(ctx, x, s.Theta, !s.Finished)
	if err != nil {
		return err
	}
	value := s.Objective(x, sifted.Loss)
	s.record.Offer(x, value)
	s.record.Band = max(s.record.Band, int64(len(sifted.Places)))

	gap := sifted.Slack/s.Weight + s.imbalanceCost()
	if gap < s.Gap/2 {
		s.Gap, s.Halved = gap, s.Rounds
	}
	s.Rounds++
	// A bound takes a pass, so it waits until it would certify, or be far tighter than the last.
	hoped := (s.record.Objective - value + gap) / s.record.Objective
	if hoped <= max(s.record.Tolerance, s.record.Gap()/30) {
		if err := s.certify(ctx, x); err != nil || s.record.Certified() {
			return err
		}
	}
	if s.Finished {
		s.Finished = false
		return nil
	}
	// Solving the held rows far beyond the gap of the others would be in vain.
	enough := 0.3 * s.record.Tolerance * value
	goal := max(0.3*sifted.Left/s.Weight, 0.02*gap, enough)
	s.Finished = goal == enough
	return s.improveRows(ctx, rows, sifted.Places, goal)
}

// improveRows moves θ in the given rows, which have those places in Theta.
func (s *sifter) improveRows(ctx context.Context, rows *problem.ByRow, places []int, goal float64) error {
	if err := s.load(rows); err != nil {
		return err
	}
	for i, place := range places {
		s.rows[i].pi = s.share(i) * s.Theta[place]
	}
	s.settle(ctx, goal)
	for i, place := range places {
		// A θ at a bound must not be rounded away from it.
		lo, hi := s.Loss.(objective.Kinked).Slopes(rows.Rows.Label[i])
		switch r := &s.rows[i]; r.pi {
		case r.lower:
			s.Theta[place] = lo
		case r.upper:
			s.Theta[place] = hi
		default:
			s.Theta[place] = r.pi / s.share(i)
		}
	}
	s.Correlation, s.Multiplier, s.Rho, s.Imbalance = s.correlation, s.multiplier, s.rho, s.imbalance
	return context.Cause(ctx)
}

// settle sweeps until the held rows' gap is within the goal, the context ends, or it has done
// the work of twenty sweeps over them all.
func (s *sifter) settle(ctx context.Context, goal float64) {
	s.random = rand.New(rand.NewPCG(1, uint64(s.Rounds)))
	active, shrinkAbove, gap := slices.Clone(s.open), math.Inf(1), math.Inf(1)
	for work := 0; gap > goal && work < 20*(s.entries+len(s.rows)) && len(active) > 0 && ctx.Err() == nil; {
		active, shrinkAbove, gap = s.sweep(active, shrinkAbove, &work)
		gap += s.imbalanceCost()
	}
}

// certify enters the bound of θ in the record. Its correlations are summed afresh, in a pass.
func (s *sifter) certify(ctx context.Context, x pass.Point) error {
	theta, dual := s.sieve.All.Balance(s.Theta)
	correlations, err := s.sieve.All.Correlate(ctx, [][]float64{theta}, nil)
	if err != nil {
		return err
	}
	dual.Correlation = correlations[0]
	bound, _ := s.Bound(dual, x)
	s.record.Raise(bound)
	return nil
}
