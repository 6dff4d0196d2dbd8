// Package problem holds what the solvers share: the objective on one data set,
// its lower bounds, the record of the best model so far, and the restricted
// copies of the data that the coordinator works on between passes.
package problem

import (
	"cmp"
	"math"

	"github.com/fewpass/fewpass/internal/block"
	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/pass"
	"github.com/fewpass/fewpass/internal/task"
	"github.com/fewpass/fewpass/pkg/objective"
)

// A Problem is the minimisation of
//
//	Σ w loss(y, x·β + b + offset) / Weight + Σ_j Penalty(j).Value(β_j)
//
// over the rows that Data holds, with x centred as the Frame says.
type Problem struct {
	Data      task.Executor
	Frame     pass.Frame
	Loss      objective.Loss
	Intercept bool
	Rows      int64
	Weight    float64
	Columns   []Column
	// Scale is the size of a residual: 1 for classes, else the labels' deviation.
	Scale float64
	// Least is the mean of the lowest loss that each row allows. Solvers leave it
	// out, so that no objective is negative.
	Least float64

	Lambda, L2 float64
	// Budget is the memory, in bytes, for the rows and columns that are held.
	Budget int64
}

// A Column is what solvers know of a feature.
type Column struct {
	Center float64
	// Spread is the size of the column's values, less what the intercept absorbs.
	// It is 0 for a feature that is fixed at 0.
	Spread float64
	// Factor multiplies the coefficient inside the penalty.
	Factor  float64
	Entries int64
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
		Columns:   make([]Column, len(stats.Columns)),
		Scale:     1,
		Least:     stats.Least / stats.Weight,
	}
	var err error
	if p.Loss, err = objective.NewLoss(frame.Loss, frame.Parameter); err != nil {
		return nil, err
	}
	if math.IsNaN(p.Least) {
		return nil, fault.Inputf("--loss %s needs labels that are 0 or more; choose another loss, or another --label", frame.Loss)
	}
	if !p.Loss.Classifies() {
		if p.Scale = cmp.Or(math.Sqrt(stats.Label.Squares/p.Weight), math.Abs(stats.Label.Mean), 1); !(p.Scale < 1e120) {
			return nil, fault.Inputf("the labels are too large to compute with; rescale them to below 1e100")
		}
	}
	for j, m := range stats.Columns {
		deviation := math.Sqrt(m.Squares / stats.Weight)
		c := Column{Spread: deviation, Factor: 1, Entries: m.Entries}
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

// Penalty returns the penalty on feature j.
func (p *Problem) Penalty(j int32) objective.ElasticNet {
	factor := p.Columns[j].Factor
	return objective.ElasticNet{L1: p.Lambda * factor, L2: p.L2 * factor * factor}
}

// Objective returns the objective at x, given the weighted sum of its losses.
func (p *Problem) Objective(x pass.Point, loss float64) float64 {
	value := loss / p.Weight
	for k, j := range x.Features {
		value += p.Penalty(j).Value(x.Values[k])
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

// Linear reports whether the problem is a linear program.
func (p *Problem) Linear() bool {
	_, kinked := p.Loss.(objective.Kinked)
	return kinked && p.L2 == 0
}

// Empty returns the best model without features and a dual point that proves it
// so, from the survey alone. If that takes more, it returns a start and no dual.
func (p *Problem) Empty(stats *pass.Statistics) (x pass.Point, loss float64, dual *pass.DualSums) {
	e := p.Loss.Empty(stats.Label.Mean, stats.Label.Squares/p.Weight, p.Intercept)
	if e.Rough || stats.Offsets {
		return pass.Point{Intercept: e.Intercept}, 0, nil
	}
	dual = &pass.DualSums{}
	for side := range dual.Correlation {
		dual.Correlation[side] = make([]float64, len(p.Columns))
	}
	// With an intercept θ sums to 0, so its sides need no balancing and count as one.
	if !p.Intercept {
		dual.Mass[0] = p.Weight * (e.Base + e.Slope*stats.Label.Mean)
	}
	dual.Value[0] = p.Weight * max(0, e.Loss-p.Least)
	for j, m := range stats.Columns {
		dual.Correlation[0][j] = e.Slope*m.Cross + dual.Mass[0]*m.Mean
	}
	return pass.Point{Intercept: e.Intercept}, dual.Value[0], dual
}

// LambdaMax returns the least λ at which a dual point is feasible without L2.
func (p *Problem) LambdaMax(dual *pass.DualSums) float64 {
	_, correlation := p.balance(dual)
	largest := 0.0
	for j, c := range p.Columns {
		if c.Spread > 0 {
			largest = max(largest, math.Abs(correlation[j])/c.Factor)
		}
	}
	return largest
}

// RawIntercept returns the intercept that x has over features without centres.
func (p *Problem) RawIntercept(x pass.Point) float64 {
	intercept := x.Intercept
	for k, j := range x.Features {
		intercept -= x.Values[k] * p.Columns[j].Center
	}
	return intercept
}
