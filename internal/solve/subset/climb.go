package subset

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/subset/relax"
)

const (
	// searchSmoothing is the ε of a kinked loss in the local search, in units of its Scale.
	searchSmoothing = 0.1
	// spare is the least number of features in the working set beyond the support.
	spare = 64
	// mostFeatures is the largest support, for which a Hessian is still formed.
	mostFeatures = problem.LargestHessian * 4 / 5
)

// ErrTooDense means that more features enter a model than a search can hold.
var ErrTooDense = errors.New("more features enter the model than the search can hold")

// A climber is the local search on the true loss. Each step searches the quadratic model
// of a working set, and one pass both judges the result and gives the next model.
type climber struct {
	*problem.Problem
	terms *relax.Terms
	aim
	// seen is told of every model within the limit, with its true objective.
	seen func(x pass.Point, objective float64)
	at   *stand
}

// An aim says what one search is for.
type aim struct {
	l0    float64
	most  int
	swaps bool
	// precision is the share of the objective below which an improvement is not sought.
	precision float64
}

// A stand is a model with what a pass told of it.
type stand struct {
	x           pass.Point
	working     []int32
	derivatives *pass.Derivatives
	correlation []float64
	// fresh says that the working set was chosen from that very correlation.
	fresh bool
}

func (c *climber) quadratic() bool { return c.Loss.Spec().Quadratic }

func (c *climber) smoothing() float64 { return searchSmoothing * c.Scale }

// value returns the smoothed objective.
func (c *climber) value(s *stand) float64 {
	if c.most > 0 && countOf(c.terms, s.x) > c.most {
		return math.Inf(1)
	}
	return s.derivatives.Smoothed/c.Weight + penaltyOf(c.terms, c.l0, s.x)
}

// curvature returns the mean curvature of the rows.
func (c *climber) curvature() float64 {
	return max(c.at.derivatives.Hessian[0]/c.Weight, 1e-9*typicalCurvature(c.Problem))
}

// visit makes a pass at x. The working set has x's groups, the extra ones, and those
// with the best prospects where the climber stands.
func (c *climber) visit(ctx context.Context, x pass.Point, extra []int32) (*stand, error) {
	s := &stand{x: x, working: slices.Concat(x.Features, c.terms.Features(extra))}
	if len(x.Features) > mostFeatures {
		return nil, ErrTooDense
	}
	if room := max(spare, len(x.Features)/4); len(c.Columns) <= len(x.Features)+2*room {
		s.working, s.fresh = problem.Sequence(len(c.Columns)), true
	} else if c.at != nil {
		s.working = append(s.working, c.ranked(room, x)...)
	}
	s.working = c.terms.Features(c.terms.Support(s.working))
	slices.Sort(s.working)
	at := pass.Stage{Smoothing: c.smoothing(), Settled: c.smoothing()}
	d, err := task.Run[*pass.Derivatives](ctx, c.Data, &pass.Derive{Frame: c.Frame, Iterate: pass.Iterate{Points: []pass.Point{x}, At: at}, Working: s.working})
	if err != nil {
		return nil, err
	}
	s.derivatives, s.correlation = d, make([]float64, len(d.Descent))
	for j, v := range d.Descent {
		s.correlation[j] = v / c.Weight
	}
	c.show(s)
	return s, nil
}

func (c *climber) show(s *stand) {
	if !math.IsInf(c.value(s), 1) {
		c.seen(s.x, s.derivatives.Loss/c.Weight+penaltyOf(c.terms, c.l0, s.x))
	}
}

// prospects returns each feature's group's, for each unit of its weight.
func (c *climber) prospects() []float64 {
	merits, curvature := make([]float64, len(c.Columns)), c.curvature()
	for g, weight := range c.terms.Weight {
		merit := c.terms.Prospect(int32(g), c.at.correlation, curvature) / max(weight, 1e-100)
		for _, j := range c.terms.Members(int32(g)) {
			merits[j] = merit
		}
	}
	return merits
}

func (c *climber) ranked(count int, x pass.Point) []int32 {
	ranked, _ := c.RankMerits(c.prospects(), count, c.Members(c.terms.Features(c.terms.Support(x.Features))))
	return ranked
}

// outside returns the best prospect outside the working set.
func (c *climber) outside() (best float64) {
	if len(c.at.working) == len(c.Columns) {
		return 0
	}
	prospects := c.prospects()
	for _, j := range c.at.working {
		prospects[j] = 0
	}
	return slices.Max(prospects)
}

// standAt moves the climber to x, whatever its objective.
func (c *climber) standAt(ctx context.Context, x pass.Point) error {
	s, err := c.visit(ctx, x, nil)
	if err == nil {
		c.at = s
	}
	return err
}

// refresh chooses the working set anew.
func (c *climber) refresh(ctx context.Context, extra []int32) error {
	s, err := c.visit(ctx, c.at.x, extra)
	if err == nil {
		c.at, s.fresh = s, true
	}
	return err
}

// descent returns the search on the model where the climber stands. A caution above 1
// multiplies the curvature, and adds some where the loss has none.
func (c *climber) descent(caution float64) *descent {
	d, damping := *c.at.derivatives, 0.0
	if !c.quadratic() {
		damping = typicalCurvature(c.Problem) * (1e-12 + 1e-4*(caution-1))
		d.Hessian = slices.Clone(d.Hessian)
		for k := range d.Hessian {
			d.Hessian[k] *= caution
		}
	}
	terms, _ := c.terms.Restrict(c.at.working)
	return newDescent(c.Quadratic(c.at.x, c.at.working, &d, damping), terms, c.l0, c.most, c.least()/100)
}

// least returns the smallest improvement worth a step.
func (c *climber) least() float64 {
	return max(c.precision*(c.at.derivatives.Smoothed/c.Weight+penaltyOf(c.terms, c.l0, c.at.x)), 1e-18*c.Scale*c.Scale)
}

// climb goes on until no group can be added, dropped, refitted or, with swaps, exchanged.
func (c *climber) climb(ctx context.Context) error {
	c.show(c.at)
	for coupled := (*stand)(nil); ; {
		if err := c.follow(ctx); err != nil {
			return err
		}
		// Only the squared loss has the same curvature in every row.
		wanted := c.l0
		if !c.quadratic() {
			wanted /= 2
		}
		if full := c.most > 0 && countOf(c.terms, c.at.x) >= c.most; !c.at.fresh && (full || c.outside() > wanted) {
			if err := c.refresh(ctx, nil); err != nil {
				return err
			}
			continue
		}
		if c.swaps && coupled != c.at {
			twins, err := c.twins(ctx)
			if err == nil && len(twins) > 0 {
				err = c.refresh(ctx, twins)
			}
			coupled = c.at
			if err != nil {
				return err
			} else if len(twins) > 0 {
				continue
			}
		}
		if moved, err := c.probe(ctx); !moved {
			return err
		}
	}
}

// follow takes the steps that the quadratic models propose. One that fails is tried again
// with more caution. Once a few new supports have failed, it only refits.
func (c *climber) follow(ctx context.Context) error {
	const mostFailures, mostSteps = 3, 500
	caution, failures := 1.0, 0
	for range mostSteps {
		d, before := c.descent(caution), c.value(c.at)
		if failures < mostFailures {
			d.run(ctx, c.swaps)
		} else {
			d.refit(ctx)
		}
		if ctx.Err() != nil || before-d.objective() <= c.least() {
			return context.Cause(ctx)
		}
		next, err := c.visit(ctx, d.model.Point(d.x), nil)
		if err != nil {
			return err
		}
		moved := !slices.Equal(next.x.Features, c.at.x.Features)
		switch {
		case c.value(next) < before:
			c.at, caution = next, max(1, caution/3)
			if moved {
				failures = 0
			}
		case c.quadratic() || caution > 1e12:
			return nil // rounding
		case moved && failures == mostFailures-1:
			caution, failures = 1, mostFailures
		default:
			caution *= 3
			if moved {
				failures++
			}
		}
	}
	return nil
}

// upcoming returns about the l0 below which the next group would enter, and that below
// which more than count would.
func (c *climber) upcoming(count int) (next, later float64) {
	l0s := append(c.descent(1).upcoming(), 0)
	return max(l0s[0], c.outside()), l0s[min(count, len(l0s)-1)]
}
