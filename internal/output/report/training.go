package report

import (
	"fmt"
	"math"

	"github.com/dustin/go-humanize"
	"gonum.org/v1/plot/plotter"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/pkg/model"
)

func (r *Report) training() section {
	m, s := r.Model, section{Title: "Training"}
	facts := [][2]string{
		{"Rows", humanize.Comma(m.Rows)},
		{"Passes over the data", humanize.Comma(int64(m.Passes))},
		{"Time to load", fmt.Sprintf("%.3g s", m.Seconds.Load)},
		{"Time to solve", fmt.Sprintf("%.3g s", m.Seconds.Solve)},
	}
	if m.Input != nil {
		facts = append(facts, inputFacts(m.Input)...)
	}
	if len(m.History) == 0 {
		s.add(block{Facts: facts}, block{Note: "The model file does not record the gap by pass."})
	} else {
		s.add(gapByPass(m.History), block{Facts: facts})
	}
	return s
}

func inputFacts(in *model.Input) (facts [][2]string) {
	add := func(holds bool, name, value string) {
		if holds {
			facts = append(facts, [2]string{name, value})
		}
	}
	var incomplete []string
	for _, c := range in.Columns {
		if c.Missing > 0 {
			incomplete = append(incomplete, fmt.Sprintf("%s (%s)", c.Name, humanize.Comma(c.Missing)))
		}
	}
	add(in.Label != "", "Label", in.Label)
	add(in.Weight != "", "Row weights", in.Weight)
	add(in.Offset != "", "Offset", in.Offset)
	add(in.Unlabelled > 0, "Left out without a label", count(in.Unlabelled, "row"))
	add(in.Weightless > 0, "Left out for the weight 0", count(in.Weightless, "row"))
	add(in.Incomplete > 0, "Left out for a missing value", count(in.Incomplete, "row"))
	add(len(in.LeftOut) > 0, "Columns left out", words.List(in.LeftOut))
	add(len(incomplete) > 0, "Missing values", words.List(incomplete))
	return facts
}

func gapByPass(history []model.Pass) block {
	const rounding = 1e-16 // gives a gap of 0 its place
	c := newChart("pass", "relative gap")
	c.X.Tick.Marker, c.Y.Tick.Marker = wholeTicks, logTicks(1)
	caption := "The gap is how far the best model so far can be from the optimum."
	var points plotter.XYs
	for _, p := range history {
		points = append(points, plotter.XY{X: float64(p.Pass), Y: math.Log10(max(p.Gap, rounding))})
	}
	if history[0].Step != history[len(history)-1].Step {
		caption += " It is that of the path's first unfinished step, so it rises when a step is done."
	}
	c.line(points, stroke(blue))
	if len(points) <= drawnLines {
		c.dots(points, blue, 2.2)
	}
	return c.figure("Gap by pass", caption)
}
