package subset

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

const (
	// longestSupport ends an adaptive path that has no limit of its own, as does a feature for each row.
	longestSupport = 300
	// The next l0 of an adaptive path lies between these shares of the l0 at which its model would
	// change.
	minL0Ratio, maxL0Ratio = 0.8, 0.99
	// leadInRatio is the factor between the l0 values that lead up to a single one.
	leadInRatio = 0.5
)

// A pathPoint is the solution of one step of an L0 path, from which the next step starts.
type pathPoint struct {
	Point pass.Point // over all features
	// L0 is the strength at which Point was found. Below about Upcoming the next group would
	// enter, and below Later more groups than one step should add.
	L0, Upcoming, Later float64
	Curvature           float64 // of the loss, as a mean over the rows
	// First is the path's first L0, and Next the first record that is still to fill.
	First float64
	Next  int
	// Again is set if the step at L0 must be repeated, because the pool lacked features.
	Again bool
	// Final is set if the step was for a record, and did not only lead up to one.
	Final bool
}

// A pathSearch runs the local search at each l0 of a path, warm-started from the one before.
type pathSearch struct {
	*pool
	records []*problem.Record
	search  *localSearch
	pathState

	// On wide data: gainFactors at the given curvature, and the least positive weight of a group.
	factors              []float64
	curvature, minWeight float64
}

// pathState is the state of a pathSearch, as a checkpoint keeps it.
type pathState struct {
	Records []problem.Record
	At      pathPoint
	// Features are those held, and Window the number of steps to take before pricing.
	Features []int32
	Window   int
}

// searchPath runs the local search for each record.
func (s *searcher) searchPath(ctx context.Context, records []*problem.Record) error {
	w := &pathSearch{pool: s.everything(), records: records}
	w.At, w.Window = pathPoint{Point: s.empty.Point, L0: math.Inf(1)}, 1
	ctx, path, err := problem.OpenPath(ctx, "path", records, &w.pathState, &w.Records)
	if err != nil {
		return err
	}
	if s.wide {
		if !path.Resumed {
			w.Features = s.firstFeatures()
		}
		if w.pool, err = s.hold(ctx, w.Features); err != nil {
			return err
		}
	}
	return path.Follow(resume.Record(ctx, nil), w.advance)
}

// advance takes the next step of the path, or on wide data a window of steps.
func (w *pathSearch) advance(ctx context.Context) (ended bool, err error) {
	if w.At.Next >= len(w.records) {
		return true, nil
	}
	if w.wide {
		err = w.stepWindow(ctx)
	} else {
		// Each step begins with a pass of its own, as it would after a checkpoint.
		var next pathPoint
		if next, err = w.step(ctx, w.At); err == nil {
			w.accept(next)
		}
	}
	if errors.Is(err, ErrTooDense) && len(w.records) > 1 {
		w.endEarly()
	} else if err != nil {
		return false, err
	}
	w.Progress()
	return false, nil
}

// endEarly ends a path whose models have become too large. Records that must have a model
// keep the best that was seen.
func (w *pathSearch) endEarly() {
	for _, r := range w.records[w.At.Next:] {
		r.Begun = !w.Adaptive
	}
	w.At.Next = len(w.records)
}

// accept moves on to the next point, and ends an adaptive path that has nothing more to find.
func (w *pathSearch) accept(next pathPoint) {
	w.At = next
	if w.Adaptive && w.ended(next) {
		w.At.Next = len(w.records)
	}
}

// ended reports whether an adaptive path has nothing more to find.
func (w *pathSearch) ended(f pathPoint) bool {
	return min(f.Upcoming, f.L0) <= max(w.Ratio*f.First, 1e-12*w.empty.Objective) ||
		w.Most > 0 && countOf(w.terms, f.Point) >= w.Most ||
		int64(len(f.Point.Features)) >= w.longest()
}

// longest returns the number of features at which the path ends.
func (w *pathSearch) longest() int64 {
	if w.Most > 0 && w.Labels == nil {
		return int64(w.Most + len(w.empty.Point.Features))
	} else if w.Most > 0 {
		return mostFeatures
	}
	return min(w.data.Rows, longestSupport) + int64(len(w.empty.Point.Features))
}

// growth returns how many groups the step from f should add: a tenth more, or fewer if the
// path would otherwise end before its last record.
func (w *pathSearch) growth(f pathPoint) int {
	size := max(1, len(f.Point.Features))
	features := min(size/10, (int(w.longest())-size)/max(1, len(w.records)-f.Next))
	return max(1, features*countOf(w.terms, f.Point)/size)
}

// plan returns the l0 of the step from f, and whether that is for a record.
func (w *pathSearch) plan(f pathPoint) (l0 float64, final bool) {
	r := w.records[f.Next]
	switch {
	case f.Again:
		return f.L0, f.Final || w.Adaptive
	case w.Adaptive && f.Next == 0:
		return f.Upcoming, true
	case w.Adaptive:
		from := min(f.Upcoming, f.L0)
		return min(max(f.Later, minL0Ratio*from), maxL0Ratio*from), true
	}
	l0 = leadInRatio * min(f.Upcoming, f.L0)
	if f.Next > 0 || l0 <= max(r.L0, 1e-6*w.empty.Objective) || w.Most > 0 && countOf(w.terms, f.Point) >= w.Most {
		return r.L0, true
	}
	return l0, false
}

// step takes the step from f on the features at hand, and fills its record.
func (w *pathSearch) step(ctx context.Context, f pathPoint) (next pathPoint, err error) {
	search := w.search
	if search == nil {
		search = &localSearch{Problem: w.restricted, terms: w.restrictedTerms, searchOptions: searchOptions{precision: 1}, onModel: func(pass.Point, float64) {}}
		if err := search.moveTo(ctx, w.narrow(f.Point)); err != nil {
			return f, err
		}
	}
	if math.IsInf(f.L0, 1) {
		if err := search.refresh(ctx, nil); err != nil {
			return f, err
		}
		f.Upcoming, _ = search.entryThresholds(0)
		f.First = f.Upcoming
	}
	next = pathPoint{First: f.First, Next: f.Next}
	next.L0, next.Final = w.plan(f)
	r := w.records[f.Next]
	search.searchOptions = searchOptions{l0: next.L0, precision: 1e-3}
	if next.Final {
		search.searchOptions = searchOptions{l0: next.L0, most: w.Most, swaps: w.Swaps > 0, precision: 1e-9}
		if w.Rough {
			search.precision = 1e-6
		}
		r.Begun = true
		if r.L0 != next.L0 {
			r.L0, r.Best, r.Objective = next.L0, w.empty.Point, w.empty.Objective
		}
		next.Next++
	}
	search.onModel = func(x pass.Point, objective float64) {
		if w.Most == 0 || countOf(search.terms, x) <= w.Most {
			r.Offer(w.widen(x), objective+(r.L0-next.L0)*weightOf(search.terms, x))
		}
	}
	if err := search.run(ctx); err != nil {
		return f, err
	}
	// The quadratic model can underrate the first feature, and a path is to begin without any.
	if w.Adaptive && f.Next == 0 && countOf(search.terms, search.at.x) > 0 && next.L0 < w.empty.Objective {
		f.L0, f.Upcoming, f.First, f.Point, f.Again, w.search = next.L0, 2*next.L0, 2*next.L0, w.empty.Point, false, nil
		tried := next.L0
		next, err = w.step(ctx, f)
		next.Upcoming = max(next.Upcoming, tried)
		next.Later = max(next.Later, tried)
		return next, err
	}
	// A model that was met on the way can beat the one where the search ended. Search from it too.
	if x := r.Best; next.Final && !search.Kinked() && r.Objective < search.value(search.at)-10*search.minDecrease() && w.holds(x) {
		if err := cmp.Or(search.moveTo(ctx, w.narrow(x)), search.run(ctx)); err != nil {
			return f, err
		}
	}
	next.Point, next.Curvature = w.widen(search.at.x), search.curvature()
	next.Upcoming, next.Later = search.entryThresholds(w.growth(next))
	if w.Adaptive && f.Next > 0 && !f.Again && slices.Equal(next.Point.Features, f.Point.Features) {
		// The model has not changed, so the record is left for a step to a smaller l0.
		next.Next, next.Final, next.Later, r.Begun = f.Next, false, 0, false
	}
	if next.Final && !w.Rough && search.Kinked() {
		err = w.polish(ctx, r, search.at.x)
	}
	if w.wide {
		w.search = search
	}
	return next, err
}

// polish fits x's support under the true loss, where the search had it smoothed.
func (w *pathSearch) polish(ctx context.Context, r *problem.Record, x pass.Point) error {
	s := &solver{Terms: w.restrictedTerms, Rules: rules{L0: r.L0}, problem: w.restricted}
	x, objective, err := s.fit(ctx, w.restrictedTerms.Support(x.Features), warm(x, searchSmoothing*w.restricted.Scale), min(r.Tolerance, fitTolerance), math.Inf(1))
	if err == nil {
		r.Offer(w.widen(x), objective)
	}
	return err
}
