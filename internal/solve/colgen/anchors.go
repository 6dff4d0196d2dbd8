package colgen

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/solve/problem"
)

// Along a path, u = θ/λ bends slowly. So only a few strengths, the anchors, are priced
// against all features. Any other has u = (1 − t)·u_a + t·u_b + δ for the anchors on
// either side, and by Cauchy–Schwarz, for every feature,
//
//	|xᵀu| ≤ max(|xᵀu_a|, |xᵀu_b|) + spread·‖δ‖.
//
// Where that is within the penalty, the feature is proven to meet its constraint. A
// second pass prices the other features, the suspects, for every strength; and all
// further work for a strength is on the suspects alone.

const (
	// anchoredFeatures is the number of features from which that is worth a pass.
	anchoredFeatures = 20_000
	// Anchors also need a window of leastWindow strengths, and featuresPerHeld times
	// as many features as are held.
	leastWindow, featuresPerHeld = 4, 4
	// Spread·‖δ‖ may take this share of a penalty. More leaves too many suspects.
	mostDistance = 0.25
	// Features this near their penalty are suspects too, since they are worth fetching.
	leastDistance = 0.1
	// distanceRounding, times ‖u‖, is far more than the rounding in any term.
	distanceRounding = 1e-7
)

// An anchor is a strength of the window that is priced against all features. Radius bounds ‖δ‖
// for the strengths between it and the anchors on either side.
type anchor struct {
	at     int
	radius float64
}

// anchors chooses the window's anchors, or returns nil if they would save too little.
func (g *generator) anchors() []anchor {
	p, last := g.held.Problem(), len(g.window)-1
	if p.Norm != nil || len(p.Columns) < max(anchoredFeatures, featuresPerHeld*len(g.held.Features)) || len(g.window) < leastWindow || g.window[last].Lambda == 0 {
		return nil
	}
	// The held features stand for those that matter: this is their least penalty by spread.
	unit := math.Inf(1)
	for _, j := range g.held.Features {
		if c := &p.Columns[j]; c.Strength > 0 && c.Spread > 0 {
			unit = min(unit, c.Strength*c.Factor/c.Spread)
		}
	}
	anchors := []anchor{{}}
	for from := 0; from < last; {
		to, radius := from+1, g.chordDistance(from, from+1)
		for ; to < last; to++ {
			further := g.chordDistance(from, to+1)
			if !(further <= mostDistance*unit) {
				break
			}
			radius = further
		}
		radius = max(radius, leastDistance*unit)
		before := &anchors[len(anchors)-1]
		before.radius = max(before.radius, radius)
		anchors, from = append(anchors, anchor{to, radius}), to
	}
	if 2*len(anchors) > len(g.window) {
		return nil
	}
	return anchors
}

// chordDistance returns the largest ‖δ‖ of the strengths between two of the window, if those
// were anchors.
func (g *generator) chordDistance(from, to int) (largest float64) {
	a, b, weight := g.window[from], g.window[to], g.held.Problem().Weight
	perA, perB := 1/a.Lambda, 1/b.Lambda
	for _, s := range g.window[from : to+1] {
		var along, chord, size, squares float64
		per := 1 / s.Lambda
		for i, w := range g.held.Weight {
			u, start := per*s.priced.Theta[i], perA*a.priced.Theta[i]
			step := perB*b.priced.Theta[i] - start
			along, chord, size = along+w*step*(u-start), chord+w*step*step, size+w*u*u
		}
		t := min(max(along/max(chord, 1e-300), 0), 1)
		for i, w := range g.held.Weight {
			delta := per*s.priced.Theta[i] - (1-t)*perA*a.priced.Theta[i] - t*perB*b.priced.Theta[i]
			squares += w * delta * delta
		}
		largest = max(largest, math.Sqrt(squares/weight)+distanceRounding*math.Sqrt(size/weight))
	}
	return largest
}

// priceByAnchors prices the suspects for each of the window's strengths, and raises their
// bounds.
func (g *generator) priceByAnchors(ctx context.Context, anchors []anchor) error {
	thetas := make([][]float64, len(anchors))
	for k, a := range anchors {
		thetas[k] = g.window[a.at].priced.Theta
	}
	whole, err := g.held.Correlate(ctx, thetas, nil)
	if err != nil {
		return err
	}
	suspects := g.suspects(anchors, whole)
	correlations, err := g.held.CorrelateAmong(ctx, g.thetas(), suspects)
	if err != nil {
		return err
	}
	among := g.held.Problem().Among(suspects)
	for k, s := range g.window {
		s.pricing = pricing{Problem: among.At(s.Lambda), features: suspects, correlation: correlations[k]}
		dual := s.priced.Dual
		dual.Correlation = correlations[k]
		bound, _ := s.pricing.Bound(dual, problem.Within(s.priced.Point, suspects))
		s.record.Raise(bound)
		// An anchor's correlations are near enough to rank features, but prove nothing.
		s.estimate.SetCorrelation(whole[slices.IndexFunc(anchors, func(a anchor) bool { return a.at >= k })])
		s.partlyPriced = true
	}
	return nil
}

// suspects returns the features that the anchors' correlations do not clear.
func (g *generator) suspects(anchors []anchor, correlations [][]float64) []int32 {
	columns, suspects := g.held.Problem().Columns, []int32{}
	per := make([]float64, len(anchors))
	for k, a := range anchors {
		per[k] = 1 / g.window[a.at].Lambda
	}
	for j := range columns {
		c := &columns[j]
		limit := c.Strength * c.Factor
		for k, a := range anchors {
			if !(math.Abs(correlations[k][j])*per[k]+a.radius*c.Spread <= limit) && c.Spread > 0 {
				suspects = append(suspects, int32(j))
				break
			}
		}
	}
	return suspects
}
