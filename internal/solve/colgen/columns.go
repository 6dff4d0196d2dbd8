package colgen

import (
	"context"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/screen"
)

// Columns generates features until the records, in falling order of λ, are
// certified. It holds the given features in every row at first; they must cover
// the empty model's.
//
// It works on a window of strengths at a time. Each round solves them all on the
// held features, prices them all in one pass, and fetches what any of them lacks
// in a second. It returns early, with records not certified, if the features that
// they need exceed the budget.
func Columns(ctx context.Context, p *problem.Problem, features []int32, empty *problem.Empty, records []*problem.Record, o problem.Options) error {
	at := stage{Features: features, Vertex: o.Method != problem.Newton}
	ctx, path, err := problem.OpenPath(ctx, "columns", records, &at, &at.Records)
	if err != nil {
		return err
	}
	held := p.Hold(at.Features)
	if err := held.FetchRows(ctx); err != nil {
		return err
	}
	return path.Follow(ctx, func(ctx context.Context) (ended bool, err error) {
		g := &generator{held: held, empty: empty, options: o, records: records, maxRadius: screen.MaxRadius(p)}
		g.restore(&at)
		for range stageRounds {
			if more, err := g.round(ctx); err != nil || !more {
				return true, err
			}
		}
		at = g.stage()
		return false, nil
	})
}

// round makes one round, and reports whether another is called for.
func (g *generator) round(ctx context.Context) (bool, error) {
	width := g.held.Problem().PricingWidth()
	for ; len(g.window) < width && g.next < len(g.records); g.next++ {
		g.window = append(g.window, g.newStrength(g.next))
	}
	if err := g.solve(ctx); err != nil {
		return false, err
	}
	if err := g.price(ctx); err != nil {
		return false, err
	}
	more, err := g.fetch(ctx)
	return more && (len(g.window) > 0 || g.next < len(g.records)), err
}

// A generator is the state of column generation along a path.
type generator struct {
	held    *problem.Held
	empty   *problem.Empty
	options problem.Options
	// maxRadius, times λ, is the radius from which a safe test's ball can remove no feature.
	maxRadius float64
	solver    restricted

	records []*problem.Record
	next    int // the first record that has not entered the window
	window  []*strength
	// latest is the most recent solution, from which a new strength starts.
	latest *strength
	// evictions counts the rounds that had to give up held features.
	evictions int
}

// A strength is the problem at one λ of the path, with the state of its solution.
type strength struct {
	*problem.Problem // at that λ; its Removed marks what safe tests ruled out
	index            int
	record           *problem.Record
	estimate         problem.Estimate
	// started is set once the estimate has been given its start. The record may be Begun
	// before that, by a method that gave up.
	started bool
	// tolerance is that of the next restricted solve. While features are missing,
	// a rough solution finds them as well as an exact one.
	tolerance float64

	priced     screen.Priced
	pricing    pricing
	blitz      screen.Blitz
	safeRegion *safeRegion
	// partlyPriced is set if the last pass left out features that a safe region or the anchors cleared.
	partlyPriced bool
}

// A pricing holds the correlations of a dual point with all features whose constraints it may
// violate.
type pricing struct {
	*problem.Problem         // on those features
	features         []int32 // which they are, or nil for all
	correlation      []float64
}

// feature returns the whole problem's number for the pricing's feature k.
func (q *pricing) feature(k int32) int32 {
	if q.features == nil {
		return k
	}
	return q.features[k]
}

func (g *generator) newStrength(index int) *strength {
	record := g.records[index]
	s := &strength{Problem: g.held.Problem().At(record.Lambda), index: index, record: record, tolerance: record.Tolerance / 2}
	if s.Kinked() && !g.held.HasAll(nil) {
		s.tolerance = max(s.tolerance, 1e-2)
	}
	if g.options.Screen && screen.Applies(s.Problem) {
		s.Removed, record.ScreenedFeatures = make([]bool, len(s.Columns)), 0
		g.screenAhead(s)
	}
	return s
}

// solve solves the window's strengths on the held features, each from its own
// last solution or else from that of the one before.
func (g *generator) solve(ctx context.Context) error {
	for _, s := range g.window {
		if !s.started {
			s.estimate, s.started = g.options.First(s.Problem, g.empty), true
			if g.latest != nil {
				s.estimate = g.latest.estimate.ForNextStrength(s.Problem)
			}
		}
		s.record.Begun, s.record.Band = true, int64(g.held.Rows())
		if err := g.solver.solve(ctx, s, len(g.records) >= longPath); err != nil {
			return err
		}
		s.priced = screen.Priced{Point: s.estimate.Point, Scores: g.held.Scores(s.estimate.Point)}
		s.record.Offer(s.priced.Point, s.Objective(s.priced.Point, g.held.Loss(s.priced.Scores)))
		s.priced.Theta, s.priced.Dual = g.held.Balance(s.estimate.Theta)
		g.latest = s
	}
	return nil
}

// price checks the window's dual points against all features, and takes the
// strengths that this certifies out of the window.
func (g *generator) price(ctx context.Context) error {
	var err error
	if anchors := g.anchors(); anchors != nil {
		err = g.priceByAnchors(ctx, anchors)
	} else {
		err = g.priceEach(ctx)
	}
	for _, s := range g.window {
		if err == nil && s.record.Certified() {
			err = g.solver.finish(ctx, s)
		}
	}
	g.window = slices.DeleteFunc(g.window, func(s *strength) bool { return s.record.Certified() })
	return err
}

func (g *generator) thetas() [][]float64 {
	thetas := make([][]float64, len(g.window))
	for k, s := range g.window {
		thetas[k] = s.priced.Theta
	}
	return thetas
}

// priceEach prices all features for each of the window's strengths, and raises their bounds.
func (g *generator) priceEach(ctx context.Context) error {
	correlations, err := g.held.Correlate(ctx, g.thetas(), g.featuresToPrice())
	if err != nil {
		return err
	}
	for k, s := range g.window {
		s.priced.Dual.Correlation = correlations[k]
		s.estimate.SetCorrelation(correlations[k])
		s.pricing = pricing{Problem: s.Problem, correlation: correlations[k]}
		bound, _ := s.Bound(s.priced.Dual, s.priced.Point)
		s.record.Raise(bound)
		g.screenPriced(s)
	}
	return nil
}

// fetch fetches the features that the window's strengths lack, and drops those
// strengths that nothing more can be done for. It reports whether to go on.
func (g *generator) fetch(ctx context.Context) (bool, error) {
	var entering []int32
	chosen, solutions := make([]bool, len(g.held.Problem().Columns)), len(g.window)
	g.window = slices.DeleteFunc(g.window, func(s *strength) bool {
		q, final := &s.pricing, s.record.Tolerance/2
		merits := q.Merits(q.correlation, false)
		defer scratch.Recycle(merits)
		if _, violated := q.RankMerits(merits, 0, func(k int32) bool { return g.held.Has(q.feature(k)) }); violated == 0 {
			stuck := s.tolerance == final
			s.tolerance = final
			return stuck
		}
		ranking := merits
		if s.Norm == nil && s.L2 == 0 && q.features == nil {
			center := s.blitz.Center(s.Problem, q.correlation)
			ranking = s.Merits(center, false)
			defer scratch.Recycle(ranking)
			scratch.Recycle(center)
		}
		skip := func(k int32) bool { return chosen[q.feature(k)] || g.held.Has(q.feature(k)) }
		for _, k := range enteringFeatures(q.Problem, merits, ranking, batchSize(s.priced.Point, 256, solutions), skip) {
			chosen[q.feature(k)], entering = true, append(entering, q.feature(k))
		}
		s.estimate.Loosen(s.Problem, s.record.Gap()/s.tolerance/5)
		s.tolerance = max(final, min(s.tolerance, s.record.Gap()/30))
		return false
	})
	if len(entering) == 0 {
		return true, nil
	}
	if len(g.held.Affordable(entering, int64(g.held.Rows()))) < len(entering) {
		g.evict(len(entering))
	}
	entering = g.held.Affordable(entering, int64(g.held.Rows()))
	if len(entering) == 0 {
		return false, nil
	}
	return true, g.held.FetchFeatures(ctx, entering)
}

// evict gives up at most count held features that no open solution uses: those
// that safe tests ruled out, then the least wanted. Each solution stays feasible,
// so the objectives still fall from round to round.
func (g *generator) evict(count int) {
	// With little room to spare, passes over all the data do better than swapping.
	const mostEvictions = 200
	g.evictions++
	if g.evictions > mostEvictions {
		return
	}
	used := slices.Concat(g.latest.estimate.Point.Features, g.empty.Point.Features)
	for _, s := range g.window {
		used = slices.Concat(used, s.estimate.Point.Features, s.record.Best.Features)
	}
	slices.Sort(used)
	first, inUse := g.window[0], g.held.Problem().Members(used)
	ranked, _ := first.Rank(first.estimate.Correlation(first.Problem), len(g.held.Features), func(j int32) bool { return inUse(j) || !g.held.Has(j) })
	spared := first.Members(ranked[:max(0, min(len(ranked), len(g.held.Features)-len(slices.Compact(used))-count))])
	g.held.Keep(func(j int32) bool { return inUse(j) || spared(j) })
	g.solver.reset()
}
