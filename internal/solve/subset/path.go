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
	// Its next l0 lies between these shares of the one at which its model would change.
	boldest, finest = 0.8, 0.99
	// approach is the factor between the l0 values that lead up to a single one.
	approach = 0.5
)

// A footing is a place on a path, from which the next step starts.
type footing struct {
	Point pass.Point // of the whole
	// L0 is the one that Point was found at. Below about Upcoming the next group would
	// enter, and below Later more than a step should add.
	L0, Upcoming, Later float64
	Curvature           float64 // the mean of the rows'
	// First is the path's first L0, and Next the first record that is still to fill.
	First float64
	Next  int
	// Again is set if the step at L0 is not over: features at hand were missing.
	Again bool
	// Final is set if the step was for a record, and did not only lead up to one.
	Final bool
}

// A walker takes the steps of a path, each from the solution of the last.
type walker struct {
	*pool
	records []*problem.Record
	climber *climber
	walked

	// On wide data: the reaches at a curvature, and the least weight of a group.
	reach               []float64
	curvature, lightest float64
}

// walked is the state of a walker, as a checkpoint keeps it.
type walked struct {
	Records []problem.Record
	At      footing
	// Features are those held, and Window the number of steps to take before pricing.
	Features []int32
	Window   int
}

// walk runs the local search for each record.
func (s *searcher) walk(ctx context.Context, records []*problem.Record) error {
	w := &walker{pool: s.everything(), records: records}
	w.At, w.Window = footing{Point: s.empty.Point, L0: math.Inf(1)}, 1
	ctx, path, err := problem.OpenPath(ctx, "path", records, &w.walked, &w.Records)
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
func (w *walker) advance(ctx context.Context) (ended bool, err error) {
	if w.At.Next >= len(w.records) {
		return true, nil
	}
	if w.wide {
		err = w.stride(ctx)
	} else {
		// Each step begins with a pass of its own, as it would after a checkpoint.
		var next footing
		if next, err = w.step(ctx, w.At); err == nil {
			w.accept(next)
		}
	}
	if errors.Is(err, ErrTooDense) && len(w.records) > 1 {
		w.giveUp()
	} else if err != nil {
		return false, err
	}
	w.Progress()
	return false, nil
}

// giveUp ends a path whose models have become too large. Records that must have a model
// keep the best that was seen.
func (w *walker) giveUp() {
	for _, r := range w.records[w.At.Next:] {
		r.Begun = !w.Adaptive
	}
	w.At.Next = len(w.records)
}

func (w *walker) accept(next footing) {
	w.At = next
	if w.Adaptive && w.ended(next) {
		w.At.Next = len(w.records)
	}
}

// ended reports whether an adaptive path has nothing more to find.
func (w *walker) ended(f footing) bool {
	return min(f.Upcoming, f.L0) <= max(w.Ratio*f.First, 1e-12*w.empty.Objective) ||
		w.Most > 0 && countOf(w.terms, f.Point) >= w.Most ||
		int64(len(f.Point.Features)) >= w.longest()
}

// longest returns the number of features at which the path ends.
func (w *walker) longest() int64 {
	if w.Most > 0 && w.Labels == nil {
		return int64(w.Most + len(w.empty.Point.Features))
	} else if w.Most > 0 {
		return mostFeatures
	}
	return min(w.data.Rows, longestSupport) + int64(len(w.empty.Point.Features))
}

// growth returns how many groups the step from f should add: a tenth more, or fewer if the
// path would otherwise end before its last record.
func (w *walker) growth(f footing) int {
	size := max(1, len(f.Point.Features))
	features := min(size/10, (int(w.longest())-size)/max(1, len(w.records)-f.Next))
	return max(1, features*countOf(w.terms, f.Point)/size)
}

// plan returns the l0 of the step from f, and whether that is for a record.
func (w *walker) plan(f footing) (l0 float64, final bool) {
	r := w.records[f.Next]
	switch {
	case f.Again:
		return f.L0, f.Final || w.Adaptive
	case w.Adaptive && f.Next == 0:
		return f.Upcoming, true
	case w.Adaptive:
		from := min(f.Upcoming, f.L0)
		return min(max(f.Later, boldest*from), finest*from), true
	}
	l0 = approach * min(f.Upcoming, f.L0)
	if f.Next > 0 || l0 <= max(r.L0, 1e-6*w.empty.Objective) || w.Most > 0 && countOf(w.terms, f.Point) >= w.Most {
		return r.L0, true
	}
	return l0, false
}

// step takes the step from f on the features at hand, and fills its record.
func (w *walker) step(ctx context.Context, f footing) (next footing, err error) {
	c := w.climber
	if c == nil {
		c = &climber{Problem: w.hand, terms: w.handTerms, aim: aim{precision: 1}, seen: func(pass.Point, float64) {}}
		if err := c.standAt(ctx, w.narrow(f.Point)); err != nil {
			return f, err
		}
	}
	if math.IsInf(f.L0, 1) {
		if err := c.refresh(ctx, nil); err != nil {
			return f, err
		}
		f.Upcoming, _ = c.upcoming(0)
		f.First = f.Upcoming
	}
	next = footing{First: f.First, Next: f.Next}
	next.L0, next.Final = w.plan(f)
	r := w.records[f.Next]
	c.aim = aim{l0: next.L0, precision: 1e-3}
	if next.Final {
		c.aim = aim{l0: next.L0, most: w.Most, swaps: w.Swaps > 0, precision: 1e-9}
		if w.Rough {
			c.precision = 1e-6
		}
		r.Begun = true
		if r.L0 != next.L0 {
			r.L0, r.Best, r.Objective = next.L0, w.empty.Point, w.empty.Objective
		}
		next.Next++
	}
	c.seen = func(x pass.Point, objective float64) {
		if w.Most == 0 || countOf(c.terms, x) <= w.Most {
			r.Offer(w.widen(x), objective+(r.L0-next.L0)*weightOf(c.terms, x))
		}
	}
	if err := c.climb(ctx); err != nil {
		return f, err
	}
	// The quadratic model can underrate the first feature, and a path is to begin without any.
	if w.Adaptive && f.Next == 0 && countOf(c.terms, c.at.x) > 0 && next.L0 < w.empty.Objective {
		f.L0, f.Upcoming, f.First, f.Point, f.Again, w.climber = next.L0, 2*next.L0, 2*next.L0, w.empty.Point, false, nil
		tried := next.L0
		next, err = w.step(ctx, f)
		next.Upcoming = max(next.Upcoming, tried)
		next.Later = max(next.Later, tried)
		return next, err
	}
	// A model on the way here can be better than where the search ended, and needs one of its own.
	if x := r.Best; next.Final && !c.Kinked() && r.Objective < c.value(c.at)-10*c.least() && w.holds(x) {
		if err := cmp.Or(c.standAt(ctx, w.narrow(x)), c.climb(ctx)); err != nil {
			return f, err
		}
	}
	next.Point, next.Curvature = w.widen(c.at.x), c.curvature()
	next.Upcoming, next.Later = c.upcoming(w.growth(next))
	if w.Adaptive && f.Next > 0 && !f.Again && slices.Equal(next.Point.Features, f.Point.Features) {
		// The model has not changed, so the record is left for a bolder step.
		next.Next, next.Final, next.Later, r.Begun = f.Next, false, 0, false
	}
	if next.Final && !w.Rough && c.Kinked() {
		err = w.polish(ctx, r, c.at.x)
	}
	if w.wide {
		w.climber = c
	}
	return next, err
}

// polish fits x's support under the true loss, where the search had it smoothed.
func (w *walker) polish(ctx context.Context, r *problem.Record, x pass.Point) error {
	s := &solver{Terms: w.handTerms, Rules: rules{L0: r.L0}, problem: w.hand}
	x, objective, err := s.fit(ctx, w.handTerms.Support(x.Features), warm(x, searchSmoothing*w.hand.Scale), min(r.Tolerance, fitTolerance), math.Inf(1))
	if err == nil {
		r.Offer(w.widen(x), objective)
	}
	return err
}
