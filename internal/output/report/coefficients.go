package report

import (
	"fmt"
	"strconv"

	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/objective"
)

// These limits keep the page small, whatever the model's size.
const (
	drawnTerms   = 15
	listedTerms  = 10_000 // of one kind, over all classes
	drawnClasses = 20
)

func (r *Report) coefficients() section {
	m, s := r.Model, section{Title: "Coefficients"}
	s.add(block{Text: r.scoreMeaning()})
	if sizeOf(m.Outputs()...).coefficients > 0 {
		s.add(block{Note: r.scaleMeaning()})
	}
	if len(m.PerClass) > 0 {
		s.add(block{Table: classTable(m.PerClass), Wide: true})
	}
	r.eachScore(&s, func(score model.ClassModel) []block {
		drawn := make(map[string]float64, len(score.Coefficients))
		for feature, value := range score.Coefficients {
			drawn[feature] = value * r.scale(feature)
		}
		return r.ranking("feature", score.Coefficients, drawn)
	})
	return s
}

func (r *Report) pairs() section {
	s := section{Title: "Pairs"}
	if sizeOf(r.Model.Outputs()...).pairs == 0 {
		return s
	}
	text := "A pair adds its coefficient times the product of its two features to the score."
	if r.scaled() {
		text += " The bars multiply it by the standard deviations of both."
	}
	s.add(block{Text: text})
	r.eachScore(&s, func(score model.ClassModel) []block {
		drawn := make(map[string]float64, len(score.Interactions))
		for _, p := range score.Interactions {
			drawn[pairName(p)] = p.Value * r.scale(p.Features[0]) * r.scale(p.Features[1])
		}
		return r.ranking("pair", NamePairs(score.Interactions), drawn)
	})
	return s
}

// eachScore adds the blocks of the one score, or of the first classes under their names.
func (r *Report) eachScore(s *section, describe func(model.ClassModel) []block) {
	scores := r.Model.Outputs()
	for _, score := range scores[:min(len(scores), drawnClasses)] {
		blocks := describe(score)
		if len(scores) > 1 && len(blocks) > 0 {
			s.add(block{Heading: "Class " + quote(score.Class)})
		}
		s.add(blocks...)
	}
	if len(scores) > drawnClasses {
		s.add(block{Note: fmt.Sprintf("These are the first %d of %d classes. “coordinator show” prints them all.", drawnClasses, len(scores))})
	}
}

func (r *Report) scoreMeaning() string {
	m := r.Model
	text := fmt.Sprintf("A row's score is the intercept, %s, plus each feature times its coefficient", signed(m.Intercept))
	if len(m.PerClass) > 0 {
		text = "Each class has a score: its intercept, plus each feature times its coefficient"
	}
	switch n := sizeOf(m.Outputs()...); {
	case n.splines > 0 && n.coefficients == 0 && len(m.PerClass) == 0:
		text = fmt.Sprintf("No feature enters linearly. A row's score is the intercept, %s, plus the splines below", signed(m.Intercept))
	case n.splines > 0:
		text += ", plus the splines below"
	case n.pairs > 0:
		text += ", plus the pairs below"
	case n.total() == 0 && len(m.PerClass) == 0:
		text = fmt.Sprintf("No feature is in the model, so a row's score is the intercept, %s", signed(m.Intercept))
	}
	if m.Input != nil && m.Input.Offset != "" {
		text += ", plus the column " + quote(m.Input.Offset)
	}
	switch {
	case len(m.PerClass) > 0:
		return text + ". The highest score wins."
	case len(m.Classes) == 2:
		return text + fmt.Sprintf(". Above 0 it means %s, and otherwise %s.", quote(m.Classes[1]), quote(m.Classes[0]))
	case m.LossSpec().Link == objective.Log:
		return text + ". The prediction is exp(score)."
	}
	return text + ". That is the prediction."
}

func (r *Report) scaleMeaning() string {
	if !r.scaled() {
		text := "Coefficients are in the data's own units, so a large one may only mean a feature with small values."
		if r.Data == nil {
			text += " A report with --data ranks them by their effect on the score."
		}
		return text
	}
	rows := "the data"
	if r.Data.partial > 0 {
		rows = "the first " + count(r.Data.partial, "row")
	}
	return "Coefficients are in the data's own units. To compare them, each is multiplied by its feature's standard deviation (SD) in " + rows +
		": that is how far the score moves when the feature rises by one SD."
}

func classTable(classes []model.ClassModel) [][]string {
	rows := [][]string{{"class", "intercept", "terms"}}
	if classes[0].Certificate != nil {
		rows[0] = append(rows[0], "status", "gap")
	}
	for _, c := range classes {
		row := []string{c.Class, signed(c.Intercept), strconv.Itoa(sizeOf(c).total())}
		if proof := c.Certificate; proof != nil {
			row = append(row, proof.Status, fmt.Sprintf("%.2g", proof.Gap))
		}
		rows = append(rows, row)
	}
	return rows
}

// ranking draws and lists the terms that are largest as drawn, with the others in a folded table.
func (r *Report) ranking(noun string, values, drawn map[string]float64) []block {
	if len(values) == 0 {
		return nil
	}
	names := Largest(drawn, listedTerms/min(len(r.Model.Outputs()), drawnClasses))
	rows := [][]string{{noun, "coefficient"}}
	if r.scaled() {
		rows[0] = append(rows[0], "× SD")
	}
	for _, name := range names {
		rows = append(rows, []string{name, signed(values[name]), fmt.Sprintf("%+.3g", drawn[name])}[:len(rows[0])])
	}
	top := min(len(names), drawnTerms)
	title := "By size"
	if top < len(values) {
		title = fmt.Sprintf("The largest %d of %s", top, count(len(values), noun))
	}
	blocks := []block{barChart(r.scaleName(), names[:top], drawn).figure(title, ""), {Table: rows[:top+1]}}
	switch {
	case len(names) < len(values):
		blocks = append(blocks, block{Table: rows, Fold: fmt.Sprintf("The largest %s; “coordinator show” prints them all", count(len(names), noun))})
	case top < len(names):
		blocks = append(blocks, block{Table: rows, Fold: "All " + count(len(names), noun)})
	}
	return blocks
}
