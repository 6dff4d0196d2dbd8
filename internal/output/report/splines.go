package report

import (
	"fmt"
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/fewpass/fewpass/internal/num/spline"
	"github.com/fewpass/fewpass/pkg/model"
)

// drawnSplines is the most splines on the page, over all classes.
const drawnSplines = 60

func (r *Report) splines() section {
	s, scores := section{Title: "Splines"}, r.Model.Outputs()
	if sizeOf(scores...).splines == 0 {
		return s
	}
	s.add(block{Text: "Each curve is what one feature adds to the score. The strongest come first, and a score's curves share one vertical scale. " +
		"The dots are the knots; beyond the outer ones a curve goes on as a straight line."})
	r.eachScore(&s, func(score model.ClassModel) (blocks []block) {
		features := Largest(SplineRanges(score.Splines), drawnSplines/min(len(scores), drawnClasses))
		var charts []*chart
		var low, high float64
		for _, feature := range features {
			c := splineChart(score.Splines[slices.IndexFunc(score.Splines, func(s model.Spline) bool { return s.Feature == feature })])
			charts, low, high = append(charts, c), min(low, c.Y.Min), max(high, c.Y.Max)
		}
		for k, c := range charts {
			c.Y.Min, c.Y.Max = low, high
			blocks = append(blocks, c.figure(features[k], ""))
		}
		if more := len(score.Splines) - len(features); more > 0 {
			blocks = append(blocks, block{Note: fmt.Sprintf("That leaves out %s. “coordinator show” lists them all.", count(more, "weaker spline"))})
		}
		return blocks
	})
	return s
}

// SplineRanges returns how far each spline's values at its knots lie apart, by feature.
func SplineRanges(splines []model.Spline) map[string]float64 {
	ranges := make(map[string]float64, len(splines))
	for _, s := range splines {
		ranges[s.Feature] = slices.Max(s.Values) - slices.Min(s.Values)
	}
	return ranges
}

func splineChart(s model.Spline) *chart {
	const piecePoints = 12
	c := newChart("value of the feature", "added to the score")
	c.height = 190
	var knots, points plotter.XYs
	curve, err := spline.NewCurve(s.Knots, s.Values)
	for k, x := range s.Knots {
		for i := 1; err == nil && k > 0 && i <= piecePoints; i++ { // an unsound spline shows its knots only
			between := s.Knots[k-1] + (x-s.Knots[k-1])*float64(i)/piecePoints
			points = append(points, plotter.XY{X: between, Y: curve.At(between)})
		}
		knots = append(knots, plotter.XY{X: x, Y: s.Values[k]})
	}
	c.line(slices.Concat(knots[:1], points), stroke(blue))
	c.dots(knots, blue, 2.2)
	return c
}
