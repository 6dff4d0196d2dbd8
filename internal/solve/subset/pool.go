package subset

import (
	"context"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/subset/relax"
)

// A pool is the features at hand: all of them, or whole groups held in all rows.
type pool struct {
	*searcher
	held *problem.Held // nil if all are at hand

	// hand is the problem on those features. Groups holds the number in the whole of
	// each group of handTerms.
	hand      *problem.Problem
	handTerms *relax.Terms
	groups    []int32
}

// everything returns the pool of all features.
func (s *searcher) everything() *pool {
	return &pool{searcher: s, hand: s.whole.Problem, handTerms: s.terms}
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
	p.hand = p.held.Restricted()
	p.handTerms, p.groups = p.terms.Restrict(p.held.Features)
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

// narrow returns a point of the whole as one at hand, and widen does the reverse.
func (p *pool) narrow(x pass.Point) pass.Point {
	if p.held == nil {
		return x
	}
	return p.held.Narrow(x)
}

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

// pricingWidth returns the number of dual points to price in one pass, each of which
// returns a vector over all features.
func pricingWidth(p *problem.Problem) int { return max(1, min(32, 8_000_000/max(1, len(p.Columns)))) }

// reaches returns for each feature a factor r such that a group's prospect is at most
// the largest r·c² of its members.
func reaches(t *relax.Terms, curvature float64) []float64 {
	reach := make([]float64, len(t.Each))
	for j, spread := range t.Spread {
		if spread > 0 {
			reach[j] = float64(len(t.Members(t.Of[j]))) / (2 * (t.Each[j].L2 + curvature*spread*spread))
		}
	}
	return reach
}

// eachProspect visits every group whose prospect is above the bar. It may visit one twice.
func eachProspect(t *relax.Terms, c []float64, curvature float64, reach []float64, bar float64, visit func(g int32, prospect float64)) {
	last := int32(none)
	for j, v := range c[:len(reach)] {
		if v*v*reach[j] > bar && t.Of[j] != last {
			last = t.Of[j]
			if prospect := t.Prospect(last, c, curvature); prospect > bar {
				visit(last, prospect)
			}
		}
	}
}
