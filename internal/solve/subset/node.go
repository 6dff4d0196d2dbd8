package subset

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/subset/branch"
	"github.com/fewpass/fewpass/internal/solve/subset/relax"
)

// A solver solves the nodes of a tree whose items are the groups at hand. It changes
// nothing of its own, so dives share it, and workers get its exported fields.
type solver struct {
	Terms *relax.Terms
	Rules rules
	// Quadratic is the loss, if it is one. Else Newton's method runs on the problem, and
	// takes its first working set from Correlation.
	Quadratic   *problem.Quadratic
	Correlation []float64
	problem     *problem.Problem
	// Enumerable says that the quadratic has all features, and that fits on it are linear.
	Enumerable bool
	// Curvature estimates the second derivative of a row's loss.
	Curvature float64
	// Priced says that there are more features than those at hand.
	Priced bool
}

// Solve implements branch.Solver.
func (s *solver) Solve(ctx context.Context, n *branch.Node, best *branch.Incumbent) (int32, error) {
	r := s.Rules.region(s.Terms, n.Choices)
	if r.left < 0 {
		n.Guess = math.Inf(1)
		return none, nil
	}
	for {
		at, bound, err := s.relax(ctx, r, n.Warm, best)
		if err != nil {
			return none, err
		}
		n.Warm, n.Guess = at.Warm, max(n.Bound, bound)
		if n.Guess >= best.Cutoff() {
			_, n.Multiplier = r.bound(at.dual, at.x, at.noise, 0)
			return none, nil
		}
		if done, err := s.enumerate(ctx, r, n, best); done {
			return none, err
		}
		e := at.envelope
		used, before := r.byShare(e, at.x), best.Objective
		if err := s.round(ctx, r, e, used, at.x, n, best); err != nil {
			return none, err
		}
		// A better incumbent may be this very relaxation, solved only roughly.
		if best.Objective == before {
			return r.rules.mainFirst(r.states, r.choose(e, used, &at, best.Cutoff()-bound)), nil
		}
	}
}

// relax solves a region's relaxation as far as it takes to close the node or to see that
// it stays open. The limit on places is dualised, and their price found by secant steps.
func (s *solver) relax(ctx context.Context, r *region, start branch.Warm, best *branch.Incumbent) (at solution, bound float64, err error) {
	const mostPrices = 12
	if len(s.Rules.Needs) > 0 {
		return s.relaxHierarchy(ctx, r, start, best)
	}
	cutoff, tolerance := best.Cutoff(), best.Tolerance/10
	prices := bracket{hi: math.Inf(1)}
	if !slices.Contains(r.states, limited) {
		start.Multiplier = 0
	} else if start.Multiplier == 0 || math.IsInf(start.Multiplier, 1) {
		start.Multiplier = best.Objective / 100
	}
	bound = math.Inf(-1)
	for range mostPrices {
		e, constant := r.envelope(start.Multiplier)
		next, err := s.decide(ctx, e, constant, start, best)
		if err != nil {
			return at, bound, err
		}
		if own, _ := r.bound(next.dual, next.x, next.noise, 0); own >= bound {
			at, bound = next, own
		}
		taken := 0.0
		for g, state := range r.states {
			if state == limited {
				taken += e.Share(int32(g), next.x)
			}
		}
		// The best price raises the relaxation by about this much, and by no more if it is lower.
		excess := taken - float64(r.left)
		slack := start.Multiplier * math.Abs(excess)
		if bound >= cutoff || slack <= tolerance*best.Objective || math.Abs(excess) < 0.5 && next.objective+constant+2*slack < cutoff ||
			taken == 0 && len(r.byShare(e, next.x)) > 0 {
			break
		}
		start = next.Warm
		start.Multiplier = prices.next(start.Multiplier, taken/float64(r.left))
	}
	return at, bound, nil
}

// decide minimises an envelope until it is clear on which side of the cutoff that ends.
func (s *solver) decide(ctx context.Context, e *relax.Envelope, constant float64, start branch.Warm, best *branch.Incumbent) (solution, error) {
	cutoff, gap := best.Cutoff(), best.Tolerance/10*best.Objective
	// The tolerance is relative to the objective without the constant.
	return s.minimize(ctx, e, start, gap/max(best.Objective, best.Objective-constant), func(objective, bound float64) bool {
		// A rough dual point can close a node at hand, and yet be far off for the other features.
		closes := bound+constant >= cutoff && (!s.Priced || objective-bound <= gap)
		return closes || objective-bound <= (cutoff-constant-objective)/8
	})
}

// A bracket encloses the best multiplier of the cardinality constraint. At lo the relaxation
// took too many places and at hi too few; over and under are the logarithms of taken/allowed
// there.
type bracket struct{ lo, hi, over, under float64 }

// next returns the price to try after one at which the given share of the places was taken.
func (b *bracket) next(price, share float64) float64 {
	miss := math.Log(min(max(share, 1.0/16), 16))
	if miss > 0 {
		b.lo, b.over = price, miss
	} else {
		b.hi, b.under = price, miss
	}
	if b.lo == 0 || math.IsInf(b.hi, 1) {
		return price * math.Exp(1.5*miss)
	}
	return b.lo * math.Pow(b.hi/b.lo, min(max(b.over/(b.over-b.under), 0.1), 0.9))
}

// byShare returns the undecided groups that x uses, from the largest z down. Where z says
// nothing, the size of the coefficients does.
func (r *region) byShare(e *relax.Envelope, x []float64) (used []int32) {
	share, size := make([]float64, len(r.states)), make([]float64, len(r.states))
	for k, state := range r.states {
		if g := int32(k); state <= limited && r.Uses(g, x) {
			used, share[g] = append(used, g), e.Share(g, x)
			for _, j := range r.Members(g) {
				size[g] += math.Abs(x[j]) * r.Spread[j]
			}
		}
	}
	slices.SortStableFunc(used, func(a, b int32) int { return cmp.Or(cmp.Compare(share[b], share[a]), cmp.Compare(size[b], size[a])) })
	return used
}

// round is the rounding heuristic: it fits the groups whose z is at least a half, and offers
// that model as an incumbent, unless the parent tried the same groups.
func (s *solver) round(ctx context.Context, r *region, e *relax.Envelope, used []int32, x []float64, n *branch.Node, best *branch.Incumbent) error {
	var groups []int32
	left := r.left
	for _, g := range used {
		if r.states[g] == limited && left == 0 || r.cost(g) > 0 && e.Share(g, x) < 0.5 {
			continue
		}
		groups = append(groups, g)
		if r.states[g] == limited {
			left--
		}
	}
	for g, state := range r.states {
		if state == in {
			groups = append(groups, int32(g))
		}
	}
	groups = s.Rules.withMains(groups)
	hash := uint64(14695981039346656037)
	for _, g := range groups {
		hash = (hash ^ uint64(g)) * 1099511628211
	}
	if hash == n.Rounded {
		return nil
	}
	n.Rounded = hash
	fitted, objective, err := s.fit(ctx, groups, n.Warm, min(best.Tolerance/10, fitTolerance), best.Objective)
	if err == nil && objective < best.Objective*(1-1e-10)-best.Rounding {
		best.Offer(fitted, objective)
	}
	return err
}

// choose returns the group to branch on, or none if all are decided. Among the fractional
// ones with the largest z, it takes that whose two children gain most, by a few sweeps of
// coordinate descent each: approximate strong branching.
func (r *region) choose(e *relax.Envelope, used []int32, at *solution, needed float64) int32 {
	const candidates, sweeps = 4, 2
	fractional := slices.DeleteFunc(slices.Clone(used), func(g int32) bool { return e.Share(g, at.x) > 1-1e-6 })
	switch {
	case len(fractional) == 0 && len(used) > 0:
		return used[len(used)-1]
	case len(fractional) == 0:
		return r.largestGain(at)
	case len(fractional) == 1 || at.last == nil:
		return fractional[0]
	}
	chosen, most := fractional[0], 0.0
	for _, g := range fractional[:min(len(fractional), candidates)] {
		k := g
		if at.lastGroups != nil {
			k = int32(slices.Index(at.lastGroups, g))
		}
		if k < 0 || math.IsNaN(at.last.Objective) {
			continue
		}
		clip := func(objective float64) float64 { return min(max(objective-at.last.Objective, 1e-6*needed), needed) }
		if score := clip(at.last.EstimateAtCost(k, math.Inf(1), sweeps)) * clip(at.last.EstimateAtCost(k, 0, sweeps)+at.last.Cost[k]); score > most {
			chosen, most = g, score
		}
	}
	return chosen
}

// largestGain returns the undecided group with the largest gain, or none.
func (r *region) largestGain(at *solution) int32 {
	chosen, most := int32(none), -1.0
	for g, state := range r.states {
		if state <= limited {
			if gain := r.Gain(int32(g), at.dual.Correlation, at.x, at.noise); !(gain <= most) {
				chosen, most = int32(g), gain
			}
		}
	}
	return chosen
}
