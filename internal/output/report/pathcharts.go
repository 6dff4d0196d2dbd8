package report

import (
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/fewpass/fewpass/pkg/model"
)

// A pathAxis draws things along a path: by −log λ where λ falls, and else by step,
// as on a path of best subsets.
type pathAxis struct {
	*model.Model
	byLambda bool
}

func newPathAxis(m *model.Model) pathAxis {
	p := pathAxis{m, len(m.Path) > 1}
	for k, step := range m.Path {
		p.byLambda = p.byLambda && step.Lambda > 0 && (k == 0 || step.Lambda < m.Path[k-1].Lambda)
	}
	return p
}

func (p pathAxis) x(k int) float64 {
	if p.byLambda {
		return -math.Log10(p.Path[k].Lambda)
	}
	return float64(k + 1)
}

func (p pathAxis) chart(y string) *chart {
	c := newChart("step", y)
	c.X.Tick.Marker = wholeTicks
	if p.byLambda {
		c.X.Label.Text, c.X.Tick.Marker = "lambda, falling", logTicks(-1)
	}
	if k := chosenStep(p.Model); k >= 0 {
		c.Add(marker(p.x(k)))
	}
	return c
}

// series has a break where the path starts again for another ridge term.
func (p pathAxis) series(y func(model.Step) float64) (points plotter.XYs) {
	for k, step := range p.Path {
		if k > 0 && step.L2 != p.Path[k-1].L2 {
			points = append(points, lineBreak)
		}
		points = append(points, plotter.XY{X: p.x(k), Y: y(step)})
	}
	return points
}

func (p pathAxis) validation() block {
	s := p.Selection
	c, title, caption := p.chart("held-out "+visible(metricName(s))), "Validation", "Lower is better."
	if s.Metric == "auc" {
		caption = "Higher is better."
	}
	if s.Folds > 0 {
		title, caption = "Cross-validation", caption+" The bars are one standard error over the folds."
	}
	for k, step := range p.Path {
		if v := heldOut(step); v.StandardError > 0 {
			c.line(plotter.XYs{{X: p.x(k), Y: v.Mean - v.StandardError}, {X: p.x(k), Y: v.Mean + v.StandardError}}, stroke(paleBlue))
		}
	}
	means := p.series(func(s model.Step) float64 { return heldOut(s).Mean })
	c.line(means, stroke(blue))
	c.dots(means, blue, 1.8)
	mark := func(step int, color rgb, name string) {
		if step >= 1 && step <= len(p.Path) {
			c.dots(plotter.XYs{{X: p.x(step - 1), Y: heldOut(p.Path[step-1]).Mean}}, color, 4)
			c.name(color, name)
		}
	}
	chosen := chosenStep(p.Model) + 1
	if s.BestStep != chosen {
		mark(s.BestStep, green, "best")
	}
	if s.OneErrorStep != chosen {
		mark(s.OneErrorStep, green, "sparsest within one standard error")
	}
	mark(chosen, orange, "chosen")
	return c.figure(title, caption)
}

func (p pathAxis) sizes() block {
	c := p.chart("terms in the model")
	c.Y.Min, c.Y.Tick.Marker = 0, wholeTicks
	sizes := p.series(func(s model.Step) float64 { return float64(sizeOf(stepScores(s)...).total()) })
	c.line(sizes, stroke(blue))
	c.dots(sizes, blue, 1.8)
	return c.figure("Size of the model", "")
}

// coefficients draws the terms that grow largest, and names those that are largest in the model itself.
func (p pathAxis) coefficients(r *Report) []block {
	type term struct {
		class   int
		feature string
	}
	terms, peaks, own := map[string]term{}, map[string]float64{}, map[string]float64{}
	note := func(sizes map[string]float64, scores []model.ClassModel) {
		for class, score := range scores {
			for feature, value := range score.Coefficients {
				name := feature
				if len(scores) > 1 {
					name += " for " + quote(score.Class)
				}
				terms[name], sizes[name] = term{class, feature}, max(sizes[name], math.Abs(value*r.scale(feature)))
			}
		}
	}
	for _, step := range p.Path {
		note(peaks, stepScores(step))
	}
	if len(peaks) == 0 {
		return nil
	}
	note(own, p.Outputs())
	c, named := p.chart(r.scaleName()), Largest(own, len(palette))
	trace := func(name string) plotter.XYs {
		t := terms[name]
		return p.series(func(s model.Step) float64 { return stepScores(s)[t.class].Coefficients[t.feature] * r.scale(t.feature) })
	}
	for _, name := range Largest(peaks, drawnLines) {
		if !slices.Contains(named, name) {
			c.line(trace(name), hairline)
		}
	}
	for k, name := range named {
		c.line(trace(name), stroke(palette[k]))
		c.name(palette[k], name)
	}
	caption := "The largest in this model are in colour."
	if len(peaks) > drawnLines {
		caption += " Of the path's " + count(len(peaks), "coefficient") + ", only the " + number(drawnLines) + " that grow largest are drawn with them."
	}
	return []block{c.figure("Coefficients along the path", caption)}
}
