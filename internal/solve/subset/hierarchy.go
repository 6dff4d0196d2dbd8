package subset

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/num/closure"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/subset/branch"
	"github.com/fewpass/fewpass/internal/solve/subset/relax"
)

// Under strong hierarchy a pair is in only with both its main effects. Its relaxation has
// z_jk ≤ z_j and z_jk ≤ z_k. The multipliers of those move some of the cost of a main effect
// to its pairs, which leaves an envelope like any other. Without Needs, all here does nothing.

// propagateHierarchy decides the groups that the hierarchy leaves no choice for.
func (r *rules) propagateHierarchy(states []state) {
	for g, needs := range r.Needs {
		if states[g] == in {
			states[needs[0]], states[needs[1]] = in, in
		} else if states[needs[0]] == out || states[needs[1]] == out {
			states[g] = out
		}
	}
}

// withMains returns the groups and those that they need, each once and in order.
func (r *rules) withMains(groups []int32) []int32 {
	closed := slices.Clone(groups)
	for _, g := range groups {
		if r.isPair(g) {
			closed = append(closed, r.Needs[g][:]...)
		}
	}
	slices.Sort(closed)
	return slices.Compact(closed)
}

// mainFirst returns an undecided main effect of g in its place: that decides more.
func (r *rules) mainFirst(states []state, g int32) int32 {
	if g != none && r.isPair(g) {
		for _, main := range r.Needs[g] {
			if states[main] == free {
				return main
			}
		}
	}
	return g
}

// enforceHierarchy gives the main effects that x's pairs need, where they are 0, a value too small to
// change any score.
func (r *rules) enforceHierarchy(t *relax.Terms, x pass.Point) pass.Point {
	if len(r.Needs) == 0 {
		return x
	}
	features := r.withMains(x.Features)
	values := problem.Coefficients(x, features)
	for k, j := range features {
		if values[k] == 0 {
			values[k] = 1e-100 / t.Spread[j]
		}
	}
	return problem.NewPoint(x.Intercept, features, values)
}

// A closureProblem is the Lagrangian subproblem at a dual point: choose the terms with the
// largest total surplus, where a pair needs both its main effects. That is a maximum-weight
// closure. A term's surplus is its gain, less its L0 cost unless the node has paid that
// already.
type closureProblem struct {
	needs   [][2]int32
	states  []state
	surplus []float64
}

// closureProblem returns the subproblem for a dual point near x, with the correlations c.
func (r *region) closureProblem(c, x []float64, noise float64) *closureProblem {
	m := &closureProblem{slices.Clip(r.rules.Needs), slices.Clip(r.states), make([]float64, len(r.states))}
	for g, s := range r.states {
		m.surplus[g] = r.Gain(int32(g), c, x, noise)
		if s == free {
			m.surplus[g] -= r.cost(int32(g))
		}
	}
	return m
}

// best returns the largest surplus of a set of terms that obeys the hierarchy, and which main
// effects that has.
func (m *closureProblem) best() (surplus float64, mains []bool) {
	load, edges := make([]float64, len(m.needs)), []closure.Edge(nil)
	for g, needs := range m.needs {
		switch own := m.surplus[g]; {
		case m.states[g] == out || m.states[needs[0]] == out || m.states[needs[1]] == out:
		case math.IsNaN(own) || math.IsInf(own, 0):
			return math.Inf(1), nil
		case m.states[g] == in:
			surplus += own
		case needs[0] == needs[1]:
			load[g] = own
		case own > 0:
			edges = append(edges, closure.Edge{Ends: needs, Weight: own})
		}
	}
	mains, heaviest := closure.Heaviest(load, edges)
	return surplus + heaviest, mains
}

// bound returns the lower bound from a dual point of the given value. Fixed is the cost of the
// terms that are in.
func (m *closureProblem) bound(value, fixed float64) float64 {
	surplus, _ := m.best()
	return fixed + max(0, value-surplus)
}

// relaxHierarchy is relax with Needs. It moves costs and solves in turn, while that pays.
func (s *solver) relaxHierarchy(ctx context.Context, r *region, start branch.Warm, best *branch.Incumbent) (at solution, bound float64, err error) {
	const mostRounds = 6
	e, _ := r.envelope(0)
	moved := make([][2]float64, len(r.states))
	bound = math.Inf(-1)
	for range mostRounds {
		next, err := s.decide(ctx, e, r.fixed, start, best)
		if err != nil {
			return at, bound, err
		}
		own, _ := r.bound(next.dual, next.x, next.noise, 0)
		rise := own - bound
		if rise >= 0 {
			at, bound = next, own
		}
		if bound >= best.Cutoff() || rise < (best.Cutoff()-bound)/8 {
			break
		}
		start, e = next.Warm, &relax.Envelope{Terms: e.Terms, Cost: slices.Clone(e.Cost)}
		if !r.moveCosts(e, moved, &next, s.Curvature) {
			break
		}
	}
	return at, bound, nil
}

// moveCosts moves cost between each free pair and its free main effects, until the pair's
// share would be no larger than theirs if each term responded by itself. Moved holds what
// each pair has taken from each. It reports whether any cost changed.
func (r *region) moveCosts(e *relax.Envelope, moved [][2]float64, at *solution, curvature float64) (changed bool) {
	const sweeps = 2
	share := func(j int32, cost float64) float64 {
		h := curvature * r.Spread[j] * r.Spread[j]
		return relax.ShareAlone(&r.Each[j], cost, at.dual.Correlation[j]+h*at.x[j], h)
	}
	for range sweeps {
		for g, needs := range r.rules.Needs {
			pair := int32(g)
			if !r.rules.isPair(pair) || r.states[g] != free || at.x[g] == 0 && moved[g] == [2]float64{} {
				continue
			}
			for side, main := range needs {
				if r.states[main] != free {
					continue
				}
				own, all := max(0, e.Cost[g]-moved[g][side]), e.Cost[main]+moved[g][side]
				taken := all * relax.FindRoot(func(t float64) float64 { return share(pair, own+t*all) - share(main, (1-t)*all) })
				changed = changed || math.Abs(taken-moved[g][side]) > 1e-3*all
				moved[g][side], e.Cost[g], e.Cost[main] = taken, own+taken, all-taken
			}
		}
	}
	return changed
}
