package train

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/num/spline"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/subset"
	"github.com/fewpass/fewpass/pkg/model"
)

// A placed model is a stored one as a point of a fit, as far as the fit allows it.
type placed struct {
	x pass.Point
	// lost names what had to be left out or changed.
	lost []string
}

// outputs returns what m has for the classes that f fits.
func (j *job) outputs(f *fit, m *model.Model) []model.ClassModel {
	if j.Multiclass == "" {
		only := m.Outputs()[0]
		only.Certificate = &m.Certificate
		return []model.ClassModel{only}
	}
	classes := j.info.Classes
	if f.view.OneVsRest {
		classes = classes[f.view.Class:][:1]
	}
	outputs := make([]model.ClassModel, len(classes))
	for _, own := range m.PerClass {
		if k := slices.Index(classes, own.Class); k >= 0 {
			outputs[k] = own
		}
	}
	if j.Multiclass == "multinomial" {
		outputs[0].Certificate = &m.Certificate
	}
	return outputs
}

// place returns m as a point of f's records.
func (j *job) place(f *fit, m *model.Model) (p placed) {
	var features []int32
	var values []float64
	intercept := 0.0
	for class, output := range j.outputs(f, m) {
		terms, constant := j.termsOf(f, &output, &p.lost)
		var centered kernel.Compensated
		if j.NoIntercept && output.Intercept+constant != 0 {
			p.lost = append(p.lost, "(intercept)")
		} else {
			centered.Add(output.Intercept, 1)
			centered.Add(j.labelShift, -1)
			centered.Add(constant, 1)
		}
		first := int32(0)
		if j.Multiclass == "multinomial" {
			first = int32(class*(j.info.Features+1) + 1)
		}
		for _, term := range slices.Sorted(maps.Keys(terms)) {
			v, center := f.admit(first+term, terms[term], j.BigM)
			if math.Abs(v-terms[term]) > 1e-12*math.Abs(v) {
				p.lost = append(p.lost, j.name(int(term)))
			}
			features, values = append(features, first+term), append(values, v)
			centered.Add(v, center)
		}
		intercept = centered.Value()
		if j.Multiclass == "multinomial" {
			features, values, intercept = append(features, first-1), append(values, intercept), 0
		}
	}
	p.x = problem.NewPoint(intercept, features, values)
	return p
}

// admit returns the nearest coefficient that a term may have, and the centre of its column.
func (f *fit) admit(term int32, v, bigM float64) (admitted, center float64) {
	if f.catalog == nil {
		c := &f.problem.Columns[term]
		if c.Spread == 0 {
			return 0, 0
		}
		return min(max(v, c.Lower), c.Upper), c.Center
	}
	switch factor := f.catalog.Factor(term); {
	case factor == 0:
		return 0, 0
	case bigM > 0:
		return min(max(v, -bigM/factor), bigM/factor), 0
	}
	return v, 0
}

// termsOf returns an output's coefficients by column, and what its splines add to the intercept.
func (j *job) termsOf(f *fit, output *model.ClassModel, lost *[]string) (terms map[int32]float64, constant float64) {
	terms = make(map[int32]float64, len(output.Coefficients))
	for name, v := range output.Coefficients {
		feature, ok := j.info.Feature(name)
		if ok && j.splines != nil {
			ok = j.splines.Basis(feature) == nil
			feature, _ = j.splines.Span(feature)
		}
		if ok {
			terms[int32(feature)] = v
		} else {
			*lost = append(*lost, name)
		}
	}
	for _, pair := range output.Interactions {
		a, hasA := j.info.Feature(pair.Features[0])
		b, hasB := j.info.Feature(pair.Features[1])
		if hasA && hasB && a != b && f.catalog != nil {
			terms[f.catalog.Pairs.Term(int32(min(a, b)), int32(max(a, b)))] = pair.Value
		} else {
			*lost = append(*lost, pair.Features[0]+" × "+pair.Features[1])
		}
	}
	for _, s := range output.Splines {
		mean, same := j.project(&s, terms)
		constant += mean
		if !same {
			*lost = append(*lost, s.Feature)
		}
	}
	slices.Sort(*lost)
	return terms, constant
}

// project sets the terms of the spline that agrees with s at this job's knots, but for its mean.
// It reports whether that is s itself.
func (j *job) project(s *model.Spline, terms map[int32]float64) (mean float64, same bool) {
	feature, ok := j.info.Feature(s.Feature)
	curve, err := spline.NewCurve(s.Knots, s.Values)
	if !ok || err != nil || j.splines == nil || j.splines.Basis(feature) == nil {
		return 0, false
	}
	basis := j.splines.Basis(feature)
	first, _ := j.splines.Span(feature)
	values, count := make([]float64, len(basis.Knots)), float64(len(basis.Knots))
	for k, knot := range basis.Knots {
		values[k] = curve.At(knot)
	}
	for k, function := range basis.Functions {
		terms[int32(first+k)] = floats.Dot(values, function) / count
	}
	mean = floats.Sum(values) / count
	if j.NoIntercept && math.Abs(mean) < 1e-12*floats.Norm(values, 2) {
		mean = 0
	}
	return mean, slices.Equal(s.Knots, basis.Knots)
}

func (j *job) penalty(f *fit, r *problem.Record, x pass.Point) float64 {
	p := f.problem.At(r.Lambda)
	switch {
	case j.Interactions && j.searches():
		return f.catalog.Ridge(x) + f.catalog.Cost(x, r.L0, valueOf(j.L0Pairs))
	case j.Interactions:
		return f.catalog.Ridge(x) + f.catalog.Penalty(x, r.Lambda, j.pairStrength())
	case j.searches():
		p.L2 = r.L2
		return subset.Penalty(p, j.penalties.labels, r.L0, j.MaxFeatures, x)
	}
	return p.Objective(x, 0)
}
