package interior

import (
	"math"

	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/objective"
)

// A penalty is a list of terms, and a linear cost on the levels: the further variables that a norm needs.
type penalty struct {
	terms []term
	links []link // one for each term
	costs []float64
	cones []cone
}

// A link makes a term's score from one coefficient and one level. Either may be absent.
type link struct {
	coefficient, level  int
	factor, levelFactor float64
}

const absent = -1

// A cone is weight·‖u‖₂, written as the minimum over t ≥ 0 of weight·(‖u‖²/t + t)/2. Its terms,
// from first to last, stand for the quadratic model of that, and change with each step.
type cone struct {
	level, first, last int
	weight             float64
}

// newPenalty returns that of a problem with one output, on some features, for so many outputs.
// Its terms are on the central path at μ. Slope is the usual size of a row's θ.
func newPenalty(p *problem.Problem, features []int32, outputs int, slope, mu float64) *penalty {
	g, inf := &penalty{}, math.Inf(1)
	for k := range outputs * len(features) {
		j := features[k%len(features)]
		e, own, reach := p.Penalty(j), link{k, absent, 1, 0}, slope*p.Columns[j].Spread
		if e.L1 > 0 {
			g.add(own, newTerm(0, 0, -e.L1, e.L1, 0, mu))
		}
		if e.L2 > 0 {
			g.add(own, newTerm(0, 1/e.L2, -inf, inf, 0, mu))
		}
		if e.Lower > -inf {
			g.add(own, newTerm(e.Lower, 0, 0, inf, reach, mu))
		}
		if e.Upper < inf {
			g.add(own, newTerm(e.Upper, 0, -inf, 0, reach, mu))
		}
	}
	if p.Norm != nil {
		for _, part := range p.Norm.Restrict(features).Parts() {
			g.addPart(part, p.Lambda*part.Weight, func(k int32) float64 { return p.Columns[features[k]].Factor }, mu)
		}
	}
	return g
}

func (g *penalty) add(l link, t term) { g.links, g.terms = append(g.links, l), append(g.terms, t) }

// addPart adds a part of a norm. The sum of the k largest |u_j| is the minimum over t of k·t + Σ max(0, |u_j| − t).
func (g *penalty) addPart(part objective.Part, weight float64, factor func(k int32) float64, mu float64) {
	level, first := len(g.costs), len(g.terms)
	switch {
	case part.Largest >= len(part.Features) || len(part.Features) == 1:
		for _, k := range part.Features {
			g.add(link{int(k), absent, factor(k), 0}, newTerm(0, 0, -weight, weight, 0, mu))
		}
	case part.Largest > 0:
		g.costs = append(g.costs, weight*float64(part.Largest))
		for _, k := range part.Features {
			for _, sign := range inward {
				g.add(link{int(k), level, sign * factor(k), 1}, newTerm(0, 0, 0, weight, 0, mu))
			}
		}
	default:
		for _, k := range part.Features {
			g.add(link{int(k), level, factor(k), 0}, term{})
		}
		g.costs, g.cones = append(g.costs, 0), append(g.cones, cone{level, first, len(g.terms), weight})
		g.add(link{absent, level, 0, 1}, newTerm(0, 0, 0, math.Inf(1), weight/2, mu))
	}
}

// height returns a cone's t, which is the multiplier of its constraint t ≥ 0.
func (g *penalty) height(c cone) float64 { return g.terms[c.last].limits[0].multiplier }

// linearize sets the cones' terms at their present θ, which is to be −weight·u/t.
func (g *penalty) linearize() {
	for _, c := range g.cones {
		height := g.height(c)
		g.costs[c.level] = c.weight / 2
		for k := c.first; k < c.last; k++ {
			t := &g.terms[k]
			direction := t.theta / c.weight
			t.give, t.target, g.links[k].levelFactor = height/c.weight, direction*height, direction
			g.costs[c.level] += direction * t.theta / 2
		}
	}
}

// departure returns what the cones' models miss along a share of the move, in the objective's units.
func (g *penalty) departure(share float64) (sum float64) {
	for _, c := range g.cones {
		for _, t := range g.terms[c.first:c.last] {
			sum += share * share * t.move * t.move / c.weight * g.height(c) / 2
		}
	}
	return sum
}

// weights returns, for each feature, the size of a row of data that would matter as much as its penalty.
// The loss has the given slope, and is about so large.
func weights(p *problem.Problem, features []int32, slope, loss float64) []float64 {
	// A bound has no size. This much keeps a column that others make up, but that it sets apart.
	const ofBounded = 1e-7
	weights := make([]float64, len(features))
	for k, j := range features {
		e, c := p.Penalty(j), &p.Columns[j]
		weights[k] = max(e.L1, math.Sqrt(e.L2*loss)) / slope
		if p.Norm != nil {
			weights[k] = max(weights[k], p.Lambda*c.Factor/slope)
		}
		if !math.IsInf(e.Lower, 0) || !math.IsInf(e.Upper, 0) {
			weights[k] = max(weights[k], ofBounded*c.Spread)
		}
	}
	return weights
}
