package pdhg

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/objective"
)

const (
	// An epoch ends once its steps have shrunk by sufficientDecay, or it has made longestShare
	// of the steps before it. It makes leastSteps, to pay for its two full passes.
	sufficientDecay, longestShare, leastSteps = 0.2, 0.2, 16
	// A residual or a correlation is expected to move at most lookahead times as far as it last did.
	lookahead = 2
	// nearlyTight is the share of its penalty from which a correlation makes a feature take part.
	nearlyTight = 0.98
	// stepShare keeps the steps below the length at which convergence is lost.
	stepShare = 0.99
	// spareRows is how many typical rows each column counts beyond the active ones. It keeps all steps finite.
	spareRows = 0.25
)

// An epoch is the coordinator's side of the steps between two restarts. Its vectors have the
// working features, and last the intercept. Sums over rows are not divided by the total weight.
type epoch struct {
	request      pass.BeginEpoch
	primalWeight float64
	mostSteps    int
	penalties    []objective.ElasticNet
	// anchor and anchorCorrelation are β and Xᵀ(w∘θ) at the start.
	anchor, anchorCorrelation []float64

	// The rest is set afresh by each attempt.

	rows       int64
	steps      int
	sizes      []float64 // 1/τ
	beta, next []float64 // β and β⁺
	// shift is how far Xᵀ(w∘θ) is from its start.
	shift        []float64
	dualDistance float64 // squared, from the start to θ⁺
}

// newEpoch chooses the working features: those in the model, and those whose correlation may
// reach their penalty if it drifts on.
func (s *solver) newEpoch() *epoch {
	e := &epoch{primalWeight: s.PrimalWeight, mostSteps: max(leastSteps, int(longestShare*float64(s.Steps)))}
	e.request = pass.BeginEpoch{
		Frame: s.Frame, Key: s.nextKey(), From: s.Key, Intercept: s.Intercept,
		Point: s.Point, Before: s.Before, Reach: s.Movement, Lookahead: lookahead,
	}
	working, inModel := &e.request.Working, s.Members(s.Point.Features)
	for _, j := range s.FreeFeatures() {
		penalty := s.Penalty(j)
		penalty.L1, penalty.L2 = penalty.L1*s.Weight, penalty.L2*s.Weight
		if inModel(j) || math.Abs(s.Correlation[j])+lookahead*math.Abs(s.Drift[j]) >= nearlyTight*penalty.L1 {
			working.Features, working.Values = append(working.Features, j), append(working.Values, s.units[j])
			e.penalties, e.anchorCorrelation = append(e.penalties, penalty), append(e.anchorCorrelation, s.Correlation[j])
		}
	}
	var intercept objective.ElasticNet // which holds it at 0
	if s.Intercept {
		intercept.Lower, intercept.Upper = math.Inf(-1), math.Inf(1)
	}
	e.penalties, e.anchorCorrelation = append(e.penalties, intercept), append(e.anchorCorrelation, s.Correlation[len(s.Columns)])
	e.anchor = append(problem.Coefficients(s.Point, working.Features), s.Point.Intercept)
	return e
}

// nextKey names an epoch by the strengths and steps of all that led to it.
func (s *solver) nextKey() uint64 {
	const multiplier = 0x9e3779b97f4a7c15 // odd, so that no two keys have the same successor
	return (s.Key+math.Float64bits(s.Lambda)+uint64(s.Steps))*multiplier + 1
}

// reset goes to the anchor, and sets the step sizes from what BeginEpoch returned.
func (e *epoch) reset(sums *pass.EpochSums, rowWeight float64) {
	e.rows, e.steps, e.sizes = sums.Rows, 0, sums.Columns
	for k, unit := range append(slices.Clone(e.request.Working.Values), 1) {
		e.sizes[k] = unit * (e.sizes[k] + spareRows*rowWeight*unit) / stepShare
	}
	e.beta, e.next, e.shift = slices.Clone(e.anchor), make([]float64, len(e.anchor)), make([]float64, len(e.anchor))
}

// primalStep sets β⁺, and returns 2β⁺ − β.
func (e *epoch) primalStep() []float64 {
	ahead := make([]float64, len(e.beta))
	for k, penalty := range e.penalties {
		curvature := e.primalWeight * e.sizes[k]
		penalty.L2 += curvature
		e.next[k] = penalty.Respond(e.anchorCorrelation[k] + e.shift[k] + curvature*e.beta[k])
		ahead[k] = 2*e.next[k] - e.beta[k]
	}
	return ahead
}

// mix ends a step as the shards have: it reflects, and draws toward the anchor. It returns the
// length of the step, which is 0 only at a saddle point.
func (e *epoch) mix(sums *pass.EpochSums) float64 {
	e.steps++
	share, squares := pass.AnchorShare(e.steps), sums.Stride/e.primalWeight
	for k, next := range e.next {
		moved, shifted := next-e.beta[k], sums.Columns[k]-e.shift[k]
		squares += moved * (e.primalWeight*e.sizes[k]*moved + 2*shifted)
		reflected := next + moved
		e.beta[k], e.shift[k] = reflected+share*(e.anchor[k]-reflected), (1-share)*(sums.Columns[k]+shifted)
	}
	e.dualDistance = sums.Distance
	return math.Sqrt(max(0, squares))
}

// primalDistance returns the squared distance from the anchor to β⁺, in the steps' metric.
func (e *epoch) primalDistance() (squares float64) {
	for k, size := range e.sizes {
		squares += size * (e.next[k] - e.anchor[k]) * (e.next[k] - e.anchor[k])
	}
	return squares
}

// point returns the model β⁺.
func (e *epoch) point() pass.Point {
	last := len(e.next) - 1
	return problem.NewPoint(e.next[last], e.request.Working.Features, e.next[:last])
}
