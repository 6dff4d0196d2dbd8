package subset

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/pass"
)

// On wide data the walker holds the features with the best prospects. It takes several
// steps on those, prices them all in one pass, and keeps the steps up to the first that a
// feature elsewhere would have changed. Another pass fetches the features for the next.

// candidates returns how many features to hold beside the model's.
func (s *searcher) candidates() int { return min(max(len(s.whole.Columns)/256, 512), 4096) }

// firstFeatures returns those to hold at the empty model.
func (s *searcher) firstFeatures() []int32 {
	curvature, scores := typicalCurvature(s.whole.Problem), make([]float64, len(s.whole.Columns))
	for j := range scores {
		scores[j] = s.terms.Prospect(s.terms.Of[j], s.empty.Dual.Correlation, curvature) / max(s.terms.Weight[s.terms.Of[j]], 1e-100)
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

// stride takes a window of steps, and keeps those that pricing confirms.
func (w *walker) stride(ctx context.Context) error {
	var steps []footing
	var thetas [][]float64
	defer func() { w.climber = nil }()
	for at := w.At; len(steps) < w.Window && at.Next < len(w.records); {
		next, err := w.step(ctx, at)
		if err != nil && (len(steps) == 0 || ctx.Err() != nil) {
			return err
		} else if err != nil {
			break // it comes up again if the steps before it stand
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
	accepted, scores := w.judge(steps, correlations)
	for _, c := range correlations {
		scratch.Recycle(c)
	}
	w.Window = min(pricingWidth(w.whole.Problem), accepted+1+accepted/4)
	if accepted == len(steps) {
		w.Window = min(pricingWidth(w.whole.Problem), 2*accepted)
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
		return w.lookForTwins(ctx, steps[accepted-1])
	}
	taken, err := w.exchange(ctx, scores, !again || accepted > 0)
	if err == nil && accepted == 0 && taken == 0 {
		return ErrTooDense
	}
	return err
}

// judge accepts the steps that no group outside the pool would change. It returns their
// number, and a score for each group that the steps which follow are likely to want.
func (w *walker) judge(steps []footing, correlations [][]float64) (accepted int, scores map[int32]float64) {
	curvature := slices.MinFunc(steps, func(a, b footing) int { return cmp.Compare(a.Curvature, b.Curvature) }).Curvature
	// Rounding it down spares most updates, and errs towards fetching.
	curvature = math.Exp2(math.Floor(8*math.Log2(curvature)+1e-6) / 8)
	if curvature != w.curvature {
		w.curvature, w.reach, w.lightest = curvature, reaches(w.terms, curvature), w.leastWeight()
	}
	// above visits the groups whose prospect at step k is above the bar, for each unit of their weight.
	above := func(k int, bar float64, visit func(g int32, prospect float64)) {
		eachProspect(w.terms, correlations[k], curvature, w.reach, w.lightest*bar, func(g int32, prospect float64) {
			if w.terms.Weight[g] > 0 {
				visit(g, prospect/w.terms.Weight[g])
			}
		})
	}
	level := func(k int) float64 { return min(steps[k].Upcoming, cmp.Or(steps[k].L0, math.Inf(1))) }
	for k := 0; k < len(steps) && w.At.Next < len(w.records); k++ {
		step, outside := steps[k], []float64{0}
		above(k, boldest*level(k), func(g int32, prospect float64) {
			if !w.has(g) {
				outside = append(outside, prospect)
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
	// a third of the best prospect.
	scores = make(map[int32]float64, 2*w.candidates())
	for k := max(0, accepted-1); k < min(accepted+1, len(steps)); k++ {
		above(k, level(k)/3, func(g int32, prospect float64) { scores[g] = max(scores[g], prospect/max(level(k), 1e-300)) })
	}
	return accepted, scores
}

func (w *walker) leastWeight() float64 {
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
func (w *walker) exchange(ctx context.Context, scores map[int32]float64, evict bool) (taken int, err error) {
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

// lookForTwins has the last step taken again if groups outside the pool may replace one in
// its model. A path does without: it would take a product with all features for each group
// in each model.
func (w *walker) lookForTwins(ctx context.Context, last footing) error {
	r := w.records[0]
	if len(w.records) > 1 || w.Swaps == 0 || w.Rough {
		return nil
	}
	c := &climber{Problem: w.whole.Problem, terms: w.terms, aim: aim{l0: r.L0, most: w.Most}, seen: func(pass.Point, float64) {}}
	if err := c.standAt(ctx, last.Point); err != nil {
		return err
	}
	twins, err := c.twins(ctx)
	if err != nil {
		return err
	}
	ranked := c.ranked(spare, last.Point)
	twins = slices.DeleteFunc(w.terms.Support(slices.Concat(w.terms.Features(twins), ranked)), w.has)
	taken, err := w.fetch(ctx, twins, math.MaxInt)
	w.Features = w.held.Features
	if taken > 0 {
		w.At.Again, w.At.Next = true, 0
	}
	return err
}
