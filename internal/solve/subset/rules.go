package subset

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/subset/branch"
	"github.com/fewpass/fewpass/internal/solve/subset/relax"
)

// rules say which sets of groups a tree searches, and what they cost.
type rules struct {
	L0   float64
	Most int
	// With Swaps, a set has at most so many groups that Near lacks, and lacks at most so
	// many of its own.
	Swaps int
	Near  []bool
	// Needs, if set, makes a hierarchy of single features. A pair needs its two main effects,
	// and costs L0Pairs. A main effect needs itself.
	Needs   [][2]int32
	L0Pairs float64
}

func (r *rules) isPair(g int32) bool { return len(r.Needs) > 0 && r.Needs[g][0] != g }

// cost returns the L0 cost of having group g in the model.
func (r *rules) cost(t *relax.Terms, g int32) float64 {
	if r.isPair(g) {
		return r.L0Pairs
	}
	return r.L0 * t.Weight[g]
}

// costOf returns the L0 cost of all of x's groups.
func (r *rules) costOf(t *relax.Terms, x pass.Point) (sum float64) {
	for _, g := range t.Support(x.Features) {
		sum += r.cost(t, g)
	}
	return sum
}

// A state is what a node knows of a group.
type state int8

const (
	free    state = iota
	limited       // free, and it takes one of the places that are left
	in
	out
)

// A region is the sets of groups that agree with a node's choices. Under a cardinality
// constraint, each group that it counts takes one of a limited number of places, and the price
// of a place is the constraint's Lagrange multiplier.
type region struct {
	*relax.Terms
	rules  *rules
	states []state
	// left is the number of places for the limited groups. If negative, the region is empty.
	left int
	// closed says that no group can enter but those that are in.
	closed bool
	// fixed is the cost of the groups that are in.
	fixed float64
}

func (r *rules) region(t *relax.Terms, choices []branch.Choice) *region {
	g := &region{Terms: t, rules: r, states: make([]state, t.Groups())}
	for _, c := range choices {
		g.states[c.Item] = out
		if c.In {
			g.states[c.Item] = in
		}
	}
	r.propagateHierarchy(g.states)
	swapsLeft := r.Swaps
	if r.Swaps > 0 {
		swapsLeft = r.keepNear(g.states)
	}
	g.left = r.Most
	for k, weight := range t.Weight {
		if weight == 0 {
			g.states[k] = in
		} else if g.states[k] == in {
			g.left, g.fixed = g.left-1, g.fixed+g.cost(int32(k))
		}
	}
	if r.Most == 0 {
		g.left = swapsLeft
	}
	g.closed = r.Most > 0 && g.left == 0
	for k, s := range g.states {
		if s == free && (r.Most > 0 || r.Swaps > 0 && !r.Near[k]) {
			g.states[k] = limited
			if g.left == 0 {
				g.states[k] = out
			}
		}
	}
	return g
}

func (r *region) cost(g int32) float64 { return r.rules.cost(r.Terms, g) }

// keepNear decides the groups that the limit on swaps leaves no choice for, and returns
// how many more may be added.
func (r *rules) keepNear(states []state) int {
	added, dropped := 0, 0
	for k, s := range states {
		if s == in && !r.Near[k] {
			added++
		} else if s == out && r.Near[k] {
			dropped++
		}
	}
	for k, s := range states {
		if s == free && r.Near[k] && dropped == r.Swaps {
			states[k] = in
		} else if s == free && !r.Near[k] && added == r.Swaps {
			states[k] = out
		}
	}
	return r.Swaps - added
}

// envelope returns the relaxation in which each place has the given price, and what the
// objective has beyond it.
func (r *region) envelope(price float64) (e *relax.Envelope, constant float64) {
	e = &relax.Envelope{Terms: r.Terms, Cost: make([]float64, len(r.states))}
	for g, s := range r.states {
		switch s {
		case free:
			e.Cost[g] = r.cost(int32(g))
		case limited:
			e.Cost[g] = r.cost(int32(g)) + price
		case out:
			e.Cost[g] = math.Inf(1)
		}
	}
	return e, r.fixed - price*float64(r.left)
}

// bound returns the lower bound that a dual point near x gives, with the best price of a
// place from least on. That is the surplus of the last group to get one.
func (r *region) bound(d problem.Dual, x []float64, noise, least float64) (bound, price float64) {
	if len(r.rules.Needs) > 0 {
		return r.closureProblem(d.Correlation, x, noise).bound(d.Value, r.fixed), 0
	}
	bound = d.Value + r.fixed
	var surpluses []float64
	for g, s := range r.states {
		if s == out {
			continue
		}
		gain := r.Gain(int32(g), d.Correlation, x, noise)
		switch surplus := gain - r.cost(int32(g)); {
		case s == in:
			bound -= gain
		case s == free || math.IsNaN(surplus):
			bound -= max(0, surplus)
		case surplus > least:
			surpluses = append(surpluses, surplus)
		}
	}
	slices.Sort(surpluses)
	price = least
	if r.left > 0 && len(surpluses) >= r.left {
		surpluses = surpluses[len(surpluses)-r.left:]
		price = surpluses[0]
	}
	for _, surplus := range surpluses {
		bound -= surplus
	}
	// No loss or penalty is negative. The comparison is false for a NaN.
	bound -= least * float64(r.left-len(surpluses))
	if !(bound > r.fixed) {
		bound = r.fixed
	}
	return bound, price
}
