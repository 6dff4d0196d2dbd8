package problem

import (
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
)

// A multinomial problem has an output for each class, and any other has one. These methods
// let code treat the two alike.

// Outputs returns each output's model over the data's own features.
func (p *Problem) Outputs(x pass.Point) []pass.Point {
	if p.Frame.Classes > 0 {
		return p.Frame.ClassPoints(x)
	}
	return []pass.Point{x}
}

// Join returns the point that has the given Outputs.
func (p *Problem) Join(outputs []pass.Point) pass.Point {
	if p.Frame.Classes == 0 {
		return outputs[0]
	}
	var features []int32
	var values []float64
	for k, x := range outputs {
		first := int32(k * p.Frame.Width())
		features, values = append(features, first), append(append(values, x.Intercept), x.Values...)
		for _, j := range x.Features {
			features = append(features, first+1+j)
		}
	}
	return NewPoint(0, features, values)
}

// Single returns the problem with one output, whose columns are the data's own. For a
// multinomial problem it has the right data and penalties, but not the loss.
func (p *Problem) Single() *Problem {
	single := *p
	if p.Frame.Classes > 0 {
		single.Columns, single.Intercept, single.classes = p.Features(), p.Columns[0].Spread > 0, classes{}
		single.Frame.Classes, single.Frame.Features = 0, len(single.Columns)
	}
	return &single
}

// WithFeatures returns the problem with other columns in each output. Convert turns an output's
// correlations, with its intercept and with the old columns, into those with the new ones.
func (p *Problem) WithFeatures(columns []Column, convert func(intercept float64, correlation []float64) []float64) *Problem {
	out := *p
	out.Columns, out.Removed, out.Held, out.Frame.Centers = columns, nil, nil, centers(columns)
	if p.Frame.Classes > 0 {
		out.Columns = slices.Repeat(append([]Column{p.Columns[0]}, columns...), p.Frame.Classes)
		out.classes.emptyCorrelation = p.Convert(p.classes.emptyCorrelation, convert)
	}
	out.Frame.Features = len(out.Columns)
	return &out
}

// Convert applies a function, as WithFeatures takes it, to a balanced dual point's correlations.
func (p *Problem) Convert(correlation []float64, convert func(intercept float64, correlation []float64) []float64) (out []float64) {
	if p.Frame.Classes == 0 {
		return convert(0, correlation)
	}
	for own := range slices.Chunk(correlation, p.Frame.Width()) {
		out = append(append(out, own[0]), convert(own[0], own[1:])...)
	}
	return out
}
