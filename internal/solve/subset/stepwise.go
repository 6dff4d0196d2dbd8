package subset

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/subset/relax"
)

// stepwise improves a model under a hierarchy until it does not help to add a term with its
// main effects, or to drop one with its pairs. Each move is judged by a refit, since products
// of features that are not centred lie close to those features.
func (s *solver) stepwise(ctx context.Context, x pass.Point, objective float64) (pass.Point, float64, error) {
	for {
		sets, err := s.neighbours(ctx, x)
		if err != nil {
			return x, objective, err
		}
		from, goal := x, objective*(1-1e-9)
		for _, set := range sets {
			fitted, value, err := s.fit(ctx, set, warm(from, 0), fitTolerance, objective)
			if err != nil {
				return x, objective, err
			}
			if value < min(objective, goal) {
				x, objective = fitted, value
			}
		}
		if objective >= goal {
			return x, objective, nil
		}
	}
}

// neighbours returns the sets that one move makes of x's. Unless refits are cheap, only the
// additions with the best estimated gains for their cost are among them.
func (s *solver) neighbours(ctx context.Context, x pass.Point) (sets [][]int32, err error) {
	const mostAdditions = 24
	var absent []int32
	for g, needs := range s.Rules.Needs {
		if term := int32(g); slices.Contains(x.Features, term) {
			sets = append(sets, slices.DeleteFunc(slices.Clone(x.Features), func(t int32) bool { return t == term || slices.Contains(s.Rules.Needs[t][:], term) }))
		} else if s.Terms.Spread[g] > 0 && s.Terms.Spread[needs[0]] > 0 && s.Terms.Spread[needs[1]] > 0 {
			absent = append(absent, term)
		}
	}
	with := func(term int32) []int32 { return s.Rules.withMains(append(slices.Clip(x.Features), term)) }
	if s.Quadratic == nil && len(absent) > mostAdditions {
		e := &relax.Envelope{Terms: s.Terms, Cost: slices.Repeat([]float64{math.Inf(1)}, len(s.Terms.Each))}
		for _, term := range x.Features {
			e.Cost[term] = 0
		}
		at, err := s.minimize(ctx, e, warm(x, 0), fitTolerance, func(_, _ float64) bool { return false })
		if err != nil {
			return nil, err
		}
		benefitRatio := make([]float64, len(s.Terms.Each))
		for _, term := range absent {
			var gain, cost float64
			for _, t := range slices.DeleteFunc(with(term), func(t int32) bool { return !e.Out(t) }) {
				gain, cost = gain+s.Terms.EstimateGain(t, at.dual.Correlation, s.Curvature), cost+s.Rules.cost(s.Terms, t)
			}
			benefitRatio[term] = gain / max(cost, 1e-100)
		}
		slices.SortStableFunc(absent, func(a, b int32) int { return cmp.Compare(benefitRatio[b], benefitRatio[a]) })
		absent = absent[:mostAdditions]
	}
	for _, term := range absent {
		sets = append(sets, with(term))
	}
	return sets, nil
}
