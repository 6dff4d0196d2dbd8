package subset

import (
	"context"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/subset/relax"
)

// A pool is the features that a search can use without a pass to fetch them, called the
// features at hand. They are either all features, or whole groups that are held in all rows.
type pool struct {
	*searcher
	held *problem.Held // nil if all are at hand

	// restricted is the problem on those features, and restrictedTerms are its terms. Its group k
	// is group groups[k] of the whole problem.
	restricted      *problem.Problem
	restrictedTerms *relax.Terms
	groups          []int32
}

// everything returns the pool of all features.
func (s *searcher) everything() *pool {
	return &pool{searcher: s, restricted: s.whole.Problem, restrictedTerms: s.terms}
}

// hold returns the pool of the given features, which must be whole groups.
func (s *searcher) hold(ctx context.Context, features []int32) (*pool, error) {
	p := &pool{searcher: s, held: s.whole.Hold(features)}
	if err := p.held.FetchRows(ctx); err != nil {
		return nil, err
	}
	p.restrict()
	return p, nil
}

func (p *pool) restrict() {
	p.restricted = p.held.Restricted()
	p.restrictedTerms, p.groups = p.terms.Restrict(p.held.Features)
}

// essential returns the features of x's groups, and of those that are always in.
func (s *searcher) essential(x pass.Point) []int32 {
	features := slices.Clone(x.Features)
	for g, weight := range s.terms.Weight {
		if weight == 0 {
			features = append(features, s.terms.Members(int32(g))[0])
		}
	}
	return s.terms.Features(s.terms.Support(features))
}

// has reports whether group g is held.
func (p *pool) has(g int32) bool { return p.held.Has(p.terms.Members(g)[0]) }

// holds reports whether all features of a point of the whole are at hand.
func (p *pool) holds(x pass.Point) bool {
	return p.held == nil || !slices.ContainsFunc(x.Features, func(j int32) bool { return !p.held.Has(j) })
}

// fetch takes in as many of the groups, from the first on, as there is room for, up to
// the given number of features in all. It returns how many it took.
func (p *pool) fetch(ctx context.Context, groups []int32, most int) (taken int, err error) {
	room := len(p.held.Affordable(p.terms.Features(groups), int64(p.held.Rows())))
	for room = min(room, most-len(p.held.Features)); taken < len(groups); taken++ {
		room -= len(p.terms.Members(groups[taken]))
		if room < 0 {
			break
		}
	}
	if err := p.held.FetchFeatures(ctx, p.terms.Features(groups[:taken])); err != nil {
		return 0, err
	}
	p.restrict()
	return taken, nil
}

// narrow renumbers a point of the whole problem as one of the restricted problem.
func (p *pool) narrow(x pass.Point) pass.Point {
	if p.held == nil {
		return x
	}
	return p.held.Narrow(x)
}

// widen renumbers a point of the restricted problem as one of the whole problem.
func (p *pool) widen(x pass.Point) pass.Point {
	if p.held == nil {
		return x
	}
	return p.held.Widen(x)
}

// theta returns minus the slope of each row's loss at a point of the whole.
func (p *pool) theta(x pass.Point, smoothing float64) []float64 {
	theta, row := p.held.Scores(x), pass.Smoothed(p.whole.Loss, smoothing)
	for i, z := range theta {
		_, theta[i], _ = row(p.held.Label[i], z)
	}
	return theta
}

// gainFactors returns a factor r_j for each feature, such that the estimated gain of a group
// is at most the largest r_j·c_j² of its members, where c is minus the gradient.
func gainFactors(t *relax.Terms, curvature float64) []float64 {
	factors := make([]float64, len(t.Each))
	for j, spread := range t.Spread {
		if spread > 0 {
			factors[j] = float64(len(t.Members(t.Of[j]))) / (2 * (t.Each[j].L2 + curvature*spread*spread))
		}
	}
	return factors
}

// eachEstimatedGain visits every group whose estimated gain is above the threshold, and may
// visit one twice. The gainFactors let it skip most groups after one multiplication.
func eachEstimatedGain(t *relax.Terms, c []float64, curvature float64, factors []float64, threshold float64, visit func(g int32, estimate float64)) {
	last := int32(none)
	for j, v := range c[:len(factors)] {
		if v*v*factors[j] > threshold && t.Of[j] != last {
			last = t.Of[j]
			if estimate := t.EstimateGain(last, c, curvature); estimate > threshold {
				visit(last, estimate)
			}
		}
	}
}
