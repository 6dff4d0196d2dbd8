package subset

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/pass"
)

// On wide data a path holds only the features with the largest estimated gains. It takes a
// window of steps on those, prices all features at each step in one pass, and keeps the steps
// before the first that another feature would have changed. A second pass fetches the features
// for the next window.

// candidates returns how many features to hold beside the model's.
func (s *searcher) candidates() int { return min(max(len(s.whole.Columns)/256, 512), 4096) }

// firstFeatures returns the features to hold at the empty model.
func (s *searcher) firstFeatures() []int32 {
	curvature, scores := typicalCurvature(s.whole.Problem), make([]float64, len(s.whole.Columns))
	for j := range scores {
		scores[j] = s.terms.EstimateGain(s.terms.Of[j], s.empty.Dual.Correlation, curvature) / max(s.terms.Weight[s.terms.Of[j]], 1e-100)
	}
	ranked, _ := s.whole.RankMerits(scores, s.candidates(), func(int32) bool { return false })
	essential := s.essential(s.empty.Point)
	features := s.terms.Features(s.terms.Support(slices.Concat(essential, ranked)))
	room := max(len(essential), len(s.whole.Hold(nil).Affordable(features, s.whole.Rows)))
	for room < len(features) && room > len(essential) && s.terms.Of[features[room]] == s.terms.Of[features[room-1]] {
		room--
	}
	return features[:room]
}

// stepWindow takes a window of steps, and keeps those that pricing confirms.
func (w *pathSearch) stepWindow(ctx context.Context) error {
	var steps []pathPoint
	var thetas [][]float64
	defer func() { w.search = nil }()
	for at := w.At; len(steps) < w.Window && at.Next < len(w.records); {
		next, err := w.step(ctx, at)
		if err != nil && (len(steps) == 0 || ctx.Err() != nil) {
			return err
		} else if err != nil {
			break // it comes up again if pricing confirms the steps before it
		}
		at, steps, thetas = next, append(steps, next), append(thetas, w.theta(next.Point, searchSmoothing*w.whole.Scale))
		if w.Adaptive && w.ended(at) {
			break
		}
	}
	correlations, err := w.held.Correlate(ctx, thetas, nil)
	if err != nil {
		return err
	}
	again := w.At.Again
	accepted, scores := w.acceptSteps(steps, correlations)
	for _, c := range correlations {
		scratch.Recycle(c)
	}
	w.Window = min(w.whole.PricingWidth(), accepted+1+accepted/4)
	if accepted == len(steps) {
		w.Window = min(w.whole.PricingWidth(), 2*accepted)
	}
	for _, r := range w.records[min(w.At.Next, len(w.records)):] {
		r.Begun = r.Begun && !w.Adaptive
	}
	if accepted == 0 {
		// Going on from there lowers the objective, so the step is not repeated for ever.
		steps[0].Again, steps[0].Next = true, w.At.Next
		w.At = steps[0]
	}
	if w.At.Next == len(w.records) {
		return w.retryWithSubstitutes(ctx, steps[accepted-1])
	}
	taken, err := w.exchange(ctx, scores, !again || accepted > 0)
	if err == nil && accepted == 0 && taken == 0 {
		return ErrTooDense
	}
	return err
}

// acceptSteps accepts the steps that no group outside the pool would change. It returns their
// number, and a score for each group that the steps which follow are likely to want.
func (w *pathSearch) acceptSteps(steps []pathPoint, correlations [][]float64) (accepted int, scores map[int32]float64) {
	curvature := slices.MinFunc(steps, func(a, b pathPoint) int { return cmp.Compare(a.Curvature, b.Curvature) }).Curvature
	// Rounding it down spares most updates, and errs towards fetching.
	curvature = math.Exp2(math.Floor(8*math.Log2(curvature)+1e-6) / 8)
	if curvature != w.curvature {
		w.curvature, w.factors, w.minWeight = curvature, gainFactors(w.terms, curvature), w.leastWeight()
	}
	// above visits the groups whose estimated gain at step k is above the threshold, for each unit of their weight.
	above := func(k int, threshold float64, visit func(g int32, estimate float64)) {
		eachEstimatedGain(w.terms, correlations[k], curvature, w.factors, w.minWeight*threshold, func(g int32, estimate float64) {
			if w.terms.Weight[g] > 0 {
				visit(g, estimate/w.terms.Weight[g])
			}
		})
	}
	level := func(k int) float64 { return min(steps[k].Upcoming, cmp.Or(steps[k].L0, math.Inf(1))) }
	for k := 0; k < len(steps) && w.At.Next < len(w.records); k++ {
		step, outside := steps[k], []float64{0}
		above(k, minL0Ratio*level(k), func(g int32, estimate float64) {
			if !w.has(g) {
				outside = append(outside, estimate)
			}
		})
		slices.SortFunc(outside, func(a, b float64) int { return cmp.Compare(b, a) })
		full := step.Final && w.Most > 0 && countOf(w.terms, step.Point) >= w.Most
		if !full && outside[0] > max(step.L0, 1e-12*w.empty.Objective) {
			break
		}
		step.Upcoming, step.Later = max(step.Upcoming, outside[0]), max(step.Later, outside[min(w.growth(step), len(outside)-1)])
		w.accept(step)
		accepted++
	}
	// Steps beyond the first wrong one say little. Of pure noise, about one group in 250 has
	// a third of the best estimated gain.
	scores = make(map[int32]float64, 2*w.candidates())
	for k := max(0, accepted-1); k < min(accepted+1, len(steps)); k++ {
		above(k, level(k)/3, func(g int32, estimate float64) { scores[g] = max(scores[g], estimate/max(level(k), 1e-300)) })
	}
	return accepted, scores
}

func (w *pathSearch) leastWeight() float64 {
	least := math.Inf(1)
	for _, weight := range w.terms.Weight {
		if weight > 0 && weight < least {
			least = weight
		}
	}
	return least
}

// byScore returns the groups from the highest score down, up to so many features.
func (s *searcher) byScore(scores map[int32]float64, features int) []int32 {
	type scored struct {
		group int32
		score float64
	}
	list := make([]scored, 0, len(scores))
	for g, score := range scores {
		list = append(list, scored{g, score})
	}
	slices.SortFunc(list, func(a, b scored) int { return cmp.Or(cmp.Compare(b.score, a.score), cmp.Compare(a.group, b.group)) })
	var groups []int32
	for _, entry := range list {
		if features <= 0 {
			break
		}
		groups, features = append(groups, entry.group), features-len(s.terms.Members(entry.group))
	}
	return groups
}

// exchange fetches the groups with the best scores, in place of others if evict is set.
func (w *pathSearch) exchange(ctx context.Context, scores map[int32]float64, evict bool) (taken int, err error) {
	wanted, essential := w.byScore(scores, w.candidates()), w.essential(w.At.Point)
	missing := slices.DeleteFunc(slices.Clone(wanted), w.has)
	if features := w.terms.Features(missing); len(w.held.Affordable(features, w.whole.Rows)) < len(features) {
		w.held.Keep(w.whole.Members(essential))
		missing = slices.DeleteFunc(wanted, w.has)
	} else if evict {
		w.held.Keep(w.whole.Members(slices.Concat(essential, w.terms.Features(wanted))))
	}
	taken, err = w.fetch(ctx, missing, math.MaxInt)
	w.Features = w.held.Features
	return taken, err
}

// retryWithSubstitutes has the last step repeated if groups outside the pool may replace one
// in its model. A path of several records does without: it would take a product with all
// features for each group in each model.
func (w *pathSearch) retryWithSubstitutes(ctx context.Context, last pathPoint) error {
	r := w.records[0]
	if len(w.records) > 1 || w.Swaps == 0 || w.Rough {
		return nil
	}
	search := &localSearch{Problem: w.whole.Problem, terms: w.terms, searchOptions: searchOptions{l0: r.L0, most: w.Most}, onModel: func(pass.Point, float64) {}}
	if err := search.moveTo(ctx, last.Point); err != nil {
		return err
	}
	substitutes, err := search.substitutes(ctx)
	if err != nil {
		return err
	}
	ranked := search.ranked(spare, last.Point)
	substitutes = slices.DeleteFunc(w.terms.Support(slices.Concat(w.terms.Features(substitutes), ranked)), w.has)
	taken, err := w.fetch(ctx, substitutes, math.MaxInt)
	w.Features = w.held.Features
	if taken > 0 {
		w.At.Again, w.At.Next = true, 0
	}
	return err
}
