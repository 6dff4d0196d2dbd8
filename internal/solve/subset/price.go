package subset

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/subset/branch"
)

// A reference is a dual point whose correlation with every feature is known. That of a
// point θ = a·Theta + δ is within a feature's spread times ‖δ‖ of a·Correlation.
type reference struct{ Theta, Correlation []float64 }

// A quote is a node on its way through pricing.
type quote struct {
	*branch.Node
	region *region
	theta  []float64
	dual   problem.Dual
	// least is the lowest price of a place that its bound will use.
	least float64
}

// Price implements branch.Problem.
func (p *proof) Price(ctx context.Context, nodes []*branch.Node, best *branch.Incumbent) (branch.Growth, error) {
	scores, spoiled := map[int32]float64{}, false
	for batch := range slices.Chunk(nodes, pricingWidth(p.whole.Problem)) {
		quotes, thetas := make([]*quote, len(batch)), make([][]float64, len(batch))
		for k, n := range batch {
			quotes[k] = p.quote(n)
			thetas[k] = quotes[k].theta
		}
		only := p.screen(quotes)
		correlations, err := p.held.Correlate(ctx, thetas, only)
		if err != nil {
			return branch.Enough, err
		}
		suspects := p.suspects(quotes, peaks(correlations), nearness)
		for k, q := range quotes {
			within, excess := p.settle(q, 1, correlations[k], suspects, nil)
			q.Bound = max(q.Bound, q.region.fixed, within-excess)
			// A node with room to spare may do better with a shorter dual point.
			for shrink := 0.97; excess > 0 && shrink > 0.7 && q.Bound < best.Cutoff(); shrink -= 0.05 {
				within, excess := p.settle(q, shrink, correlations[k], suspects, nil)
				q.Bound = max(q.Bound, within-excess)
			}
			// An open node is worth more features only if they matter to how it will branch.
			if q.Bound < best.Cutoff() && excess > max(0, best.Cutoff()-within)/8 {
				p.settle(q, 1, correlations[k], suspects, scores)
				spoiled = true
			}
		}
		if last := len(quotes) - 1; only == nil {
			p.Reference, correlations = reference{thetas[last], correlations[last]}, correlations[:last]
		}
		for _, c := range correlations {
			scratch.Recycle(c)
		}
	}
	if !spoiled {
		return branch.Enough, nil
	}
	// Besides the groups that spoil a bound, a few come along that nearly do.
	wanted := p.byScore(scores, max(2*spare, len(p.held.Features)/4))
	if near := slices.IndexFunc(wanted, func(g int32) bool { return scores[g] <= 1 }); near >= 0 {
		wanted = wanted[:min(len(wanted), near+max(near, 16))]
	}
	taken, err := p.fetch(ctx, wanted, mostInProof)
	if err != nil || taken == 0 {
		return branch.Full, err
	}
	return branch.Grown, p.prepare(ctx)
}

// mostInProof limits the features at hand. Beyond problem.LargestHessian of them, each node
// forms a Hessian of its own, which at the worst has them all.
const mostInProof = 3 * problem.LargestHessian

// nearness is the share of its cost from which a group's gain makes it worth fetching.
const nearness = 0.5

func (p *proof) quote(n *branch.Node) *quote {
	q := &quote{Node: n, region: p.rules.region(p.handTerms, n.Choices), theta: n.Theta}
	if len(q.theta) == 0 {
		q.theta = p.theta(p.widen(n.Point), n.Smoothing)
	}
	q.theta, q.dual = p.held.Balance(q.theta)
	if p.rules.Most > 0 && !math.IsInf(n.Multiplier, 1) {
		q.least = 0.9 * n.Multiplier
	}
	return q
}

// suspects returns the groups outside the pool whose gain may be above a share of their cost
// in some quote, if no correlation is above its size.
func (p *proof) suspects(quotes []*quote, size []float64, share float64) (groups []int32) {
	least := math.Inf(1)
	for _, q := range quotes {
		if !q.region.closed {
			least = min(least, q.least)
		}
	}
	for g, weight := range p.terms.Weight {
		if !(p.terms.GainWithin(int32(g), size) <= share*(p.rules.L0*weight+least)) && !p.has(int32(g)) {
			groups = append(groups, int32(g))
		}
	}
	return groups
}

func peaks(vectors [][]float64) []float64 {
	peak := make([]float64, len(vectors[0]))
	for _, vector := range vectors {
		for j, v := range vector[:len(peak)] {
			v = math.Abs(v)
			if !(v <= peak[j]) {
				peak[j] = v
			}
		}
	}
	return peak
}

// screen is gradient screening. It returns the features that pricing must read, or nil for all.
func (p *proof) screen(quotes []*quote) []int32 {
	if len(p.Reference.Theta) == 0 {
		return nil
	}
	product := func(a, b []float64) (sum float64) {
		for i, w := range p.held.Weight {
			sum += w * a[i] * b[i]
		}
		return sum / p.whole.Weight
	}
	var factor, radius float64
	for _, q := range quotes {
		own, mixed := product(q.theta, q.theta), product(q.theta, p.Reference.Theta)
		a := mixed / max(product(p.Reference.Theta, p.Reference.Theta), 1e-300)
		// The last term covers the rounding of the difference.
		factor, radius = max(factor, math.Abs(a)), max(radius, math.Sqrt(max(0, own-a*mixed)+1e-12*own))
	}
	size := make([]float64, len(p.terms.Spread))
	for j, spread := range p.terms.Spread {
		size[j] = factor*math.Abs(p.Reference.Correlation[j]) + radius*spread
	}
	only := slices.Concat([]int32{}, p.held.Features, p.terms.Features(p.suspects(quotes, size, 1)))
	if len(only) > len(size)/3 || len(only) == 0 {
		return nil
	}
	slices.Sort(only)
	return only
}

// settle returns the bound that a quote's dual point, times shrink, gives on the features at
// hand, and what the others take off it. It raises the scores, if there are any, of those that
// come near to doing so.
func (p *proof) settle(q *quote, shrink float64, correlation []float64, suspects []int32, scores map[int32]float64) (within, excess float64) {
	dual := q.dual
	if shrink < 1 {
		_, dual = p.held.Balance(floats.ScaleTo(make([]float64, len(q.theta)), shrink, q.theta))
		correlation = floats.ScaleTo(scratch.Take(len(correlation)), shrink, correlation)
		defer scratch.Recycle(correlation)
	}
	dual.Correlation = make([]float64, len(p.held.Features))
	for k, j := range p.held.Features {
		dual.Correlation[k] = correlation[j]
	}
	noise := p.whole.Noise(dual.Size)
	within, price := q.region.bound(dual, p.handTerms.Dense(q.Point), noise, q.least)
	if q.region.closed {
		return within, 0
	}
	for _, g := range suspects {
		gain, cost := p.terms.Gain(g, correlation, nil, noise), p.rules.L0*p.terms.Weight[g]+price
		if !(gain <= cost) {
			excess += gain - cost
		}
		// Where gains are infinite, prospects still rank the groups.
		if scores != nil && (gain > nearness*cost || math.IsInf(gain, 1)) {
			score := gain / max(cost, 1e-100)
			if math.IsInf(gain, 1) {
				score = 1e100 * p.terms.Prospect(g, correlation, 1)
			}
			scores[g] = max(scores[g], score)
		}
	}
	if math.IsNaN(excess) {
		return within, math.Inf(1)
	}
	return within, excess
}
