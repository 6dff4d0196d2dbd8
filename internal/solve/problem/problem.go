// Package problem holds what the solvers share: the objective on one data set,
// its lower bounds, the record of the best model so far, and the restricted
// copies of the data that the coordinator works on between passes.
package problem

import (
	"cmp"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/pkg/objective"
)

// A Problem is the minimisation of
//
//	Σ w loss(y, x·β + b + offset) / Weight + Σ_j Penalty(j).Value(β_j) + Lambda·Norm
//
// over the rows that Data holds, with x centred as the Frame says.
type Problem struct {
	Data task.Executor
	// Local is set if Data answers in this process, so that its rounds are no passes.
	Local bool
	// Held, if set, has the same rows by column, in the same order.
	Held      *Held
	Frame     pass.Frame
	Loss      objective.Loss
	Intercept bool
	Rows      int64
	Weight    float64
	Columns   []Column
	// Scale is the size of a residual: 1 for classes, else the labels' deviation.
	Scale float64
	// Magnitude is the size of the labels of a smooth regression, and else 0.
	Magnitude float64
	// LabelSize is that of the labels if they are in the scores' units, and else 0.
	LabelSize float64
	// LabelShift has been taken from the labels, and will be added to the intercept when it is stored.
	LabelShift float64
	// Least is the mean of the lowest loss that each row allows. Solvers leave it
	// out, so that no objective is negative.
	Least float64
	// Allowance is the share of a column's spread within which a bound takes its correlation for 0.
	Allowance float64

	Lambda, L2 float64
	// Norm, if set, takes the place of the L1 penalty. It sees each coefficient
	// times its Factor.
	Norm objective.Norm
	// Custom, if set, takes the place of every penalty and bound.
	Custom Custom
	// Removed, if set, marks features that are known to be 0 at the optimum. They
	// enter no working set, but every bound still checks them.
	Removed []bool

	// Budget is the memory, in bytes, for the rows and columns that are held.
	Budget int64
	// MostHeld, if positive, limits the number of features that are held.
	MostHeld int

	classes classes
}

// A Column is what solvers know of a feature.
type Column struct {
	Mean, Center float64
	// Spread is the size of the column's values, less what the intercept absorbs.
	// It is 0 for a feature that is fixed at 0.
	Spread float64
	// Factor multiplies the coefficient inside the penalty.
	Factor float64
	// Strength multiplies the feature's penalty. It may be 0.
	Strength float64
	// Ridge is added to the strength of the feature's ridge term.
	Ridge float64
	// The coefficient lies between Lower ≤ 0 and Upper ≥ 0.
	Lower, Upper float64
	Entries      int64
	// Field numbers, from 1, the categorical variable of which the feature is a level. It is 0 for any other.
	Field int32
}

// New returns the problem, without strengths, for surveyed data. Name gives the
// name of a feature, for errors.
func New(data task.Executor, frame pass.Frame, stats *pass.Statistics, intercept, standardize bool, name func(int) string) (*Problem, error) {
	p := &Problem{
		Data:      data,
		Frame:     frame,
		Intercept: intercept,
		Rows:      stats.Rows,
		Weight:    stats.Weight,
		Columns:   scratch.Make[Column](len(stats.Columns)),
		Scale:     1,
		Allowance: UsualAllowance,
		Least:     stats.Least / stats.Weight,
	}
	var err error
	if p.Loss, err = objective.NewLoss(frame.Loss, frame.Parameter); err != nil {
		return nil, err
	}
	if math.IsNaN(p.Least) {
		return nil, fault.Inputf("--loss %s needs labels that are %s; choose another loss, or another --label", frame.Loss, p.Loss.Spec().Labels)
	}
	if p.Loss.Spec().Unitless { // or large labels would let real correlations pass as rounding
		p.Magnitude = 1
	} else if !p.Loss.Classifies() {
		p.Scale = cmp.Or(math.Sqrt(stats.Label.Squares/p.Weight), math.Abs(stats.Label.Mean), 1)
		if !(p.Scale < 1e120) {
			return nil, fault.Inputf("the labels are too large to compute with; rescale them to below 1e100")
		}
		if !p.Kinked() {
			p.Magnitude = math.Abs(stats.Label.Mean) + p.Scale
		}
	}
	if spec := p.Loss.Spec(); spec.Link == objective.Identity && !spec.Classifies() {
		p.LabelSize = math.Abs(stats.Label.Mean) + p.Scale
	}
	for j, m := range stats.Columns {
		deviation := math.Sqrt(m.Squares / stats.Weight)
		c := Column{Mean: m.Mean, Spread: deviation, Factor: 1, Strength: 1, Lower: math.Inf(-1), Upper: math.Inf(1), Entries: m.Entries}
		if standardize {
			c.Factor = deviation
		}
		if !intercept && (m.Varies || !standardize) {
			c.Spread = math.Hypot(deviation, m.Mean)
		}
		// Squares of the values, and sums of those, must stay within float64.
		if !(deviation < 1e120 && c.Spread < 1e120) || m.Varies && deviation < 1e-120 || c.Spread > 0 && c.Spread < 1e-120 {
			return nil, fault.Inputf("the values of feature %q are too large or too small to compute with; rescale it to between 1e-100 and 1e100, or leave it out with --drop", name(j))
		}
		// Other columns lose few digits without centring, and sparse ones stay sparse.
		if intercept && math.Abs(m.Mean) > deviation {
			c.Center = m.Mean
		}
		p.Columns[j] = c
	}
	markFields(p.Columns, stats.Columns, stats.Weight)
	p.Frame.Centers = centers(p.Columns)
	return p, nil
}

func centers(columns []Column) block.Vector {
	var v block.Vector
	for j, c := range columns {
		if c.Center != 0 {
			v.Features, v.Values = append(v.Features, int32(j)), append(v.Values, c.Center)
		}
	}
	return v
}

// At returns the problem at another λ.
func (p *Problem) At(lambda float64) *Problem {
	at := *p
	at.Lambda, at.Removed = lambda, nil
	if lambda == 0 {
		at.Norm = nil
	}
	return &at
}

// Penalty returns the penalty on feature j, apart from the Norm.
func (p *Problem) Penalty(j int32) objective.ElasticNet {
	c := &p.Columns[j]
	penalty := objective.ElasticNet{L2: p.L2*c.Strength*c.Factor*c.Factor + c.Ridge, Lower: c.Lower, Upper: c.Upper}
	if p.Norm == nil {
		penalty.L1 = p.Lambda * c.Strength * c.Factor
	}
	return penalty
}

// Objective returns the objective at x, given the weighted sum of its losses.
func (p *Problem) Objective(x pass.Point, loss float64) float64 {
	value := loss / p.Weight
	if p.Custom != nil {
		return value + p.Custom.Value(x)
	}
	for k, j := range x.Features {
		value += p.Penalty(j).Value(x.Values[k])
	}
	if p.Norm != nil {
		u := make([]float64, len(x.Features))
		for k, j := range x.Features {
			u[k] = x.Values[k] * p.Columns[j].Factor
		}
		value += p.Lambda * p.Norm.Restrict(x.Features).Value(u)
	}
	return value
}

// Free returns the number of features that are not fixed at 0.
func (p *Problem) Free() int {
	count := 0
	for _, c := range p.Columns {
		if c.Spread > 0 {
			count++
		}
	}
	return count
}

// Kinked reports whether the loss is piecewise linear.
func (p *Problem) Kinked() bool {
	_, kinked := p.Loss.(objective.Kinked)
	return kinked
}

// Sorted reports whether the penalty ties each feature to all others, as Slope does.
func (p *Problem) Sorted() bool { return p.Norm != nil && p.Norm.Sorted() }

// Linear reports whether the problem is a linear program of the kind that the
// simplex method is given: one without bounds on the coefficients.
func (p *Problem) Linear() bool {
	_, polyhedral := p.Norm.(objective.Polyhedral)
	return p.Kinked() && p.L2 == 0 && (p.Norm == nil || polyhedral) &&
		!slices.ContainsFunc(p.Columns, func(c Column) bool { return c.Spread > 0 && !(math.IsInf(c.Lower, 0) && math.IsInf(c.Upper, 0)) })
}

// Empty returns the empty model from the survey alone. If that is not Exact, it
// is only a start, without an objective or a dual point.
func (p *Problem) Empty(stats *pass.Statistics) *Empty {
	e := p.Loss.Empty(stats.Label.Mean, stats.Label.Squares/p.Weight, p.Intercept)
	empty := &Empty{Point: pass.Point{Intercept: e.Intercept}, Dual: Dual{Correlation: make([]float64, len(p.Columns))}}
	if e.Rough || stats.Offsets || slices.ContainsFunc(p.Columns, func(c Column) bool { return c.Strength == 0 && c.Spread > 0 }) {
		return empty
	}
	empty.Exact, empty.Conditioned, empty.Objective = true, true, max(0, e.Loss-p.Least)
	empty.Dual.Value = empty.Objective
	mean := 0.0 // of θ
	if !p.Intercept {
		mean = e.Base + e.Slope*stats.Label.Mean
	}
	for j, m := range stats.Columns {
		empty.Dual.Correlation[j] = e.Slope*m.Cross/p.Weight + mean*m.Mean
	}
	return empty
}
