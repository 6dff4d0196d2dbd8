package quasinewton

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// A fit is the problem on the rows that count for some lanes: all, or all but a fold.
// Its columns are the data's features, also where the loss is multinomial.
type fit struct {
	problem.Problem
	layout
	fold int // or −1
	// centred marks the features that passes centre. Those are the same for all fits.
	centred []bool
	// entryLevel holds the slope, for each unit of λ, at which a feature joins a working set.
	entryLevel []float64
}

func newFit(p *problem.Problem, l layout, fold int, centred []bool) *fit {
	f := &fit{Problem: *p, layout: l, fold: fold, centred: centred}
	if p.Frame.Classes > 0 {
		f.Columns, f.Intercept = p.Features(), p.Columns[0].Spread > 0
	}
	f.entryLevel = make([]float64, len(f.Columns))
	for j := range f.Columns {
		c := &f.Columns[j]
		f.entryLevel[j] = entryShare * c.Strength * c.Factor
	}
	return f
}

// admit returns a model without the features that are constant in this fit's rows.
func (f *fit) admit(x block.Vector) block.Vector {
	values := slices.Clone(x.Values)
	for k, coordinate := range x.Features {
		if j := f.feature(coordinate); j >= 0 && f.Columns[j].Spread == 0 {
			values[k] = 0
		}
	}
	return nonzeros(x.Features, values)
}

// penalty returns that of a model.
func (f *fit) penalty(x block.Vector, lambda float64) (sum float64) {
	p := f.At(lambda)
	if p.Norm != nil {
		return p.Objective(f.point(x), 0)
	}
	for k, coordinate := range x.Features {
		if j := f.feature(coordinate); j >= 0 {
			sum += p.Penalty(j).Value(x.Values[k])
		}
	}
	return sum
}

// tells reports whether a trial with some objective says anything of the curvature at a model with another.
func (f *fit) tells(trial, model float64) bool {
	const astray = 1.5
	return trial < astray*model || f.Loss.Spec().Quadratic && trial < math.Inf(1)
}

// scoreShift returns how far a unit of a coefficient moves the score of a row that has
// its feature, in units of the problem's Scale.
func (f *fit) scoreShift(c *problem.Column) float64 {
	return c.Spread * math.Sqrt(float64(f.Rows)/float64(max(1, min(c.Entries, f.Rows)))) / f.Scale
}
