package subset

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/subset/branch"
)

// A reference is a dual point whose correlation with every feature is known, for gradient
// screening. For any θ = a·Theta + δ, a feature's correlation is within its spread times ‖δ‖
// of a·Correlation.
type reference struct{ Theta, Correlation []float64 }

// A pricedNode is a node with the balanced dual point that is to be checked against all
// features.
type pricedNode struct {
	*branch.Node
	region *region
	theta  []float64
	dual   problem.Dual
	// least is the smallest multiplier of the limit on groups that its bound will use.
	least float64
}

// Price implements branch.Problem.
func (p *proof) Price(ctx context.Context, nodes []*branch.Node, best *branch.Incumbent) (branch.Growth, error) {
	scores, violated := map[int32]float64{}, false
	for batch := range slices.Chunk(nodes, p.whole.PricingWidth()) {
		priced, thetas := make([]*pricedNode, len(batch)), make([][]float64, len(batch))
		for k, n := range batch {
			priced[k] = p.newPricedNode(n)
			thetas[k] = priced[k].theta
		}
		only := p.screen(priced)
		correlations, err := p.held.Correlate(ctx, thetas, only)
		if err != nil {
			return branch.Enough, err
		}
		suspects := p.suspects(priced, largestSizes(correlations), fetchShare)
		for k, q := range priced {
			within, excess := p.dualBound(q, 1, correlations[k], suspects, nil)
			q.Bound = max(q.Bound, q.region.fixed, within-excess)
			// A node with room to spare may do better with a shorter dual point.
			for shrink := 0.97; excess > 0 && shrink > 0.7 && q.Bound < best.Cutoff(); shrink -= 0.05 {
				within, excess := p.dualBound(q, shrink, correlations[k], suspects, nil)
				q.Bound = max(q.Bound, within-excess)
			}
			// An open node is worth more features only if they matter to how it will branch.
			if q.Bound < best.Cutoff() && excess > max(0, best.Cutoff()-within)/8 {
				p.dualBound(q, 1, correlations[k], suspects, scores)
				violated = true
			}
		}
		if last := len(priced) - 1; only == nil {
			p.Reference, correlations = reference{thetas[last], correlations[last]}, correlations[:last]
		}
		for _, c := range correlations {
			scratch.Recycle(c)
		}
	}
	if !violated {
		return branch.Enough, nil
	}
	// Besides the groups that lower a bound, a few come along that nearly do.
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

// mostInProof limits the features at hand. Beyond plan.LargestHessian of them, each node
// forms a Hessian of its own, which at the worst has them all.
const mostInProof = 3 * plan.LargestHessian

// fetchShare is the share of its cost from which a group's gain makes it worth fetching.
const fetchShare = 0.5

func (p *proof) newPricedNode(n *branch.Node) *pricedNode {
	q := &pricedNode{Node: n, region: p.rules.region(p.restrictedTerms, n.Choices), theta: n.Theta}
	if len(q.theta) == 0 {
		q.theta = p.theta(p.widen(n.Point), n.Smoothing)
	}
	q.theta, q.dual = p.held.Balance(q.theta)
	if p.rules.Most > 0 && !math.IsInf(n.Multiplier, 1) {
		q.least = 0.9 * n.Multiplier
	}
	return q
}

// suspects returns the groups outside the pool whose gain may exceed a share of their cost at
// one of the nodes, given that feature j's correlation is at most size[j] in magnitude.
func (p *proof) suspects(priced []*pricedNode, size []float64, share float64) (groups []int32) {
	least := math.Inf(1)
	for _, q := range priced {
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

// largestSizes returns the largest magnitude of each entry among the vectors.
func largestSizes(vectors [][]float64) []float64 {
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
func (p *proof) screen(priced []*pricedNode) []int32 {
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
	for _, q := range priced {
		own, mixed := product(q.theta, q.theta), product(q.theta, p.Reference.Theta)
		a := mixed / max(product(p.Reference.Theta, p.Reference.Theta), 1e-300)
		// The last term covers the rounding of the difference.
		factor, radius = max(factor, math.Abs(a)), max(radius, math.Sqrt(max(0, own-a*mixed)+1e-12*own))
	}
	size := make([]float64, len(p.terms.Spread))
	for j, spread := range p.terms.Spread {
		size[j] = factor*math.Abs(p.Reference.Correlation[j]) + radius*spread
	}
	only := slices.Concat([]int32{}, p.held.Features, p.terms.Features(p.suspects(priced, size, 1)))
	if len(only) > len(size)/3 || len(only) == 0 {
		return nil
	}
	slices.Sort(only)
	return only
}

// dualBound evaluates a node's dual point, times shrink. Within is its bound on the features
// at hand, and within − excess its bound on all features. If scores is not nil, it raises
// those of the suspects that add to the excess or nearly do.
func (p *proof) dualBound(q *pricedNode, shrink float64, correlation []float64, suspects []int32, scores map[int32]float64) (within, excess float64) {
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
	within, price := q.region.bound(dual, p.restrictedTerms.Dense(q.Point), noise, q.least)
	if q.region.closed {
		return within, 0
	}
	for _, g := range suspects {
		gain, cost := p.terms.Gain(g, correlation, nil, noise), p.rules.L0*p.terms.Weight[g]+price
		if !(gain <= cost) {
			excess += gain - cost
		}
		// Where gains are infinite, their estimates still rank the groups.
		if scores != nil && (gain > fetchShare*cost || math.IsInf(gain, 1)) {
			score := gain / max(cost, 1e-100)
			if math.IsInf(gain, 1) {
				score = 1e100 * p.terms.EstimateGain(g, correlation, 1)
			}
			scores[g] = max(scores[g], score)
		}
	}
	if math.IsNaN(excess) {
		return within, math.Inf(1)
	}
	return within, excess
}
