package subset

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/subset/relax"
)

const (
	// searchSmoothing is the ε of a kinked loss in the local search, in units of its Scale.
	searchSmoothing = 0.1
	// spare is the least number of features in the working set beyond the support.
	spare = 64
	// mostFeatures is the largest support, for which a Hessian is still formed.
	mostFeatures = plan.LargestHessian * 4 / 5
)

// ErrTooDense means that more features enter a model than a search can hold.
var ErrTooDense = errors.New("more features enter the model than the search can hold")

// A localSearch finds a coordinatewise minimum of the L0 problem on the true loss, by a
// proximal Newton method. Each step runs a descent on the quadratic model of a working set.
// One pass then both measures the proposal and returns the next model.
type localSearch struct {
	*problem.Problem
	terms *relax.Terms
	searchOptions
	// onModel is called for every model within the limit on groups, with its unsmoothed objective.
	onModel func(x pass.Point, objective float64)
	at      *iterate
}

// searchOptions say what a local search minimises, and how thoroughly.
type searchOptions struct {
	l0    float64
	most  int
	swaps bool
	// precision is the share of the objective below which an improvement is not sought.
	precision float64
}

// An iterate is a model with the loss, the gradient and the working set's Hessian at it.
type iterate struct {
	x           pass.Point
	working     []int32
	derivatives *pass.Derivatives
	correlation []float64
	// fresh is set if the working set was chosen by the gradient at x, and not at an earlier
	// iterate.
	fresh bool
}

func (l *localSearch) quadratic() bool { return l.Loss.Spec().Quadratic }

func (l *localSearch) smoothing() float64 { return searchSmoothing * l.Scale }

// value returns the smoothed objective at an iterate, or +Inf if that has too many groups.
func (l *localSearch) value(s *iterate) float64 {
	if l.most > 0 && countOf(l.terms, s.x) > l.most {
		return math.Inf(1)
	}
	return s.derivatives.Smoothed/l.Weight + penaltyOf(l.terms, l.l0, s.x)
}

// curvature returns the mean curvature of the rows.
func (l *localSearch) curvature() float64 {
	return max(l.at.derivatives.Hessian[0]/l.Weight, 1e-9*typicalCurvature(l.Problem))
}

// evaluate makes a pass at x, without moving there. The working set has the groups of x, the
// extra ones, and those with the largest estimated gains at the current iterate.
func (l *localSearch) evaluate(ctx context.Context, x pass.Point, extra []int32) (*iterate, error) {
	s := &iterate{x: x, working: slices.Concat(x.Features, l.terms.Features(extra))}
	if len(x.Features) > mostFeatures {
		return nil, ErrTooDense
	}
	if room := max(spare, len(x.Features)/4); len(l.Columns) <= len(x.Features)+2*room {
		s.working, s.fresh = problem.Sequence(len(l.Columns)), true
	} else if l.at != nil {
		s.working = append(s.working, l.ranked(room, x)...)
	}
	s.working = l.terms.Features(l.terms.Support(s.working))
	slices.Sort(s.working)
	at := pass.Stage{Smoothing: l.smoothing(), Settled: l.smoothing()}
	d, err := task.Run[*pass.Derivatives](ctx, l.Data, &pass.Derive{Frame: l.Frame, Iterate: pass.Iterate{Points: []pass.Point{x}, At: at}, Working: s.working})
	if err != nil {
		return nil, err
	}
	s.derivatives, s.correlation = d, make([]float64, len(d.Descent))
	for j, v := range d.Descent {
		s.correlation[j] = v / l.Weight
	}
	l.report(s)
	return s, nil
}

// report passes an iterate to onModel, unless it has too many groups.
func (l *localSearch) report(s *iterate) {
	if !math.IsInf(l.value(s), 1) {
		l.onModel(s.x, s.derivatives.Loss/l.Weight+penaltyOf(l.terms, l.l0, s.x))
	}
}

// estimatedGains returns, by feature, about how far the objective would fall if the feature's
// group entered the model, divided by the group's weight.
func (l *localSearch) estimatedGains() []float64 {
	merits, curvature := make([]float64, len(l.Columns)), l.curvature()
	for g, weight := range l.terms.Weight {
		merit := l.terms.EstimateGain(int32(g), l.at.correlation, curvature) / max(weight, 1e-100)
		for _, j := range l.terms.Members(int32(g)) {
			merits[j] = merit
		}
	}
	return merits
}

// ranked returns the count features with the largest estimated gains, outside the groups of x.
func (l *localSearch) ranked(count int, x pass.Point) []int32 {
	ranked, _ := l.RankMerits(l.estimatedGains(), count, l.Members(l.terms.Features(l.terms.Support(x.Features))))
	return ranked
}

// bestGainOutside returns the largest estimated gain outside the working set.
func (l *localSearch) bestGainOutside() (best float64) {
	if len(l.at.working) == len(l.Columns) {
		return 0
	}
	gains := l.estimatedGains()
	for _, j := range l.at.working {
		gains[j] = 0
	}
	return slices.Max(gains)
}

// moveTo makes x the current iterate, whatever its objective.
func (l *localSearch) moveTo(ctx context.Context, x pass.Point) error {
	s, err := l.evaluate(ctx, x, nil)
	if err == nil {
		l.at = s
	}
	return err
}

// refresh chooses the working set by the gradient at the current iterate, and adds the extra
// groups.
func (l *localSearch) refresh(ctx context.Context, extra []int32) error {
	s, err := l.evaluate(ctx, l.at.x, extra)
	if err == nil {
		l.at, s.fresh = s, true
	}
	return err
}

// descent returns the search on the quadratic model at the current iterate. An inflation above
// 1 shortens its steps, as in Levenberg–Marquardt: it multiplies the Hessian, and adds some
// curvature where the loss has none.
func (l *localSearch) descent(inflation float64) *descent {
	d, damping := *l.at.derivatives, 0.0
	if !l.quadratic() {
		damping = typicalCurvature(l.Problem) * (1e-12 + 1e-4*(inflation-1))
		d.Hessian = slices.Clone(d.Hessian)
		for k := range d.Hessian {
			d.Hessian[k] *= inflation
		}
	}
	terms, _ := l.terms.Restrict(l.at.working)
	return newDescent(l.Quadratic(l.at.x, l.at.working, &d, damping), terms, l.l0, l.most, l.minDecrease()/100)
}

// minDecrease returns the smallest improvement worth a step.
func (l *localSearch) minDecrease() float64 {
	return max(l.precision*(l.at.derivatives.Smoothed/l.Weight+penaltyOf(l.terms, l.l0, l.at.x)), 1e-18*l.Scale*l.Scale)
}

// run goes on until no group can be added, dropped, refitted or, with swaps, exchanged.
func (l *localSearch) run(ctx context.Context) error {
	l.report(l.at)
	for checked := (*iterate)(nil); ; {
		if err := l.descend(ctx); err != nil {
			return err
		}
		// Only the squared loss has the same curvature in every row.
		wanted := l.l0
		if !l.quadratic() {
			wanted /= 2
		}
		if full := l.most > 0 && countOf(l.terms, l.at.x) >= l.most; !l.at.fresh && (full || l.bestGainOutside() > wanted) {
			if err := l.refresh(ctx, nil); err != nil {
				return err
			}
			continue
		}
		if l.swaps && checked != l.at {
			substitutes, err := l.substitutes(ctx)
			if err == nil && len(substitutes) > 0 {
				err = l.refresh(ctx, substitutes)
			}
			checked = l.at
			if err != nil {
				return err
			} else if len(substitutes) > 0 {
				continue
			}
		}
		if moved, err := l.probe(ctx); !moved {
			return err
		}
	}
}

// descend takes the steps that the quadratic models propose. One that fails to lower the
// objective is tried again with an inflated Hessian. Once a few new supports have failed, it
// only refits the support that it has.
func (l *localSearch) descend(ctx context.Context) error {
	const mostFailures, mostSteps = 3, 500
	inflation, failures := 1.0, 0
	for range mostSteps {
		d, before := l.descent(inflation), l.value(l.at)
		if failures < mostFailures {
			d.run(ctx, l.swaps)
		} else {
			d.refit(ctx)
		}
		if ctx.Err() != nil || before-d.objective() <= l.minDecrease() {
			return context.Cause(ctx)
		}
		next, err := l.evaluate(ctx, d.model.Point(d.x), nil)
		if err != nil {
			return err
		}
		moved := !slices.Equal(next.x.Features, l.at.x.Features)
		switch {
		case l.value(next) < before:
			l.at, inflation = next, max(1, inflation/3)
			if moved {
				failures = 0
			}
		case l.quadratic() || inflation > 1e12:
			return nil // rounding
		case moved && failures == mostFailures-1:
			inflation, failures = 1, mostFailures
		default:
			inflation *= 3
			if moved {
				failures++
			}
		}
	}
	return nil
}

// entryThresholds estimates the l0 below which the next group would enter the model, and the
// l0 below which more than count groups would.
func (l *localSearch) entryThresholds(count int) (next, later float64) {
	l0s := append(l.descent(1).entryThresholds(), 0)
	return max(l0s[0], l.bestGainOutside()), l0s[min(count, len(l0s)-1)]
}
