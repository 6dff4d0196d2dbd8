package cli

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/output/report"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/train"
)

// shownCoefficients is the number of coefficients in the summary.
const shownCoefficients = 10

func progressLine(p train.Progress) string {
	if p.Strength == 0 {
		return fmt.Sprintf("pass %3d  fitting the empty model", p.Pass)
	}
	line := fmt.Sprintf("pass %3d  objective %-14.10g  gap %7.1e  features %4d  band %d", p.Pass, p.Objective, p.Gap, p.Features, p.Band)
	if p.Nodes > 0 {
		line = fmt.Sprintf("pass %3d  incumbent %-14.10g  bound %-14.10g  gap %7.1e  features %4d  nodes %d", p.Pass, p.Objective, p.LowerBound, p.Gap, p.Features, p.Nodes)
	}
	if p.Strengths > 1 {
		line += fmt.Sprintf("  strength %d of %d", p.Strength, p.Strengths)
	}
	return line
}

// summary describes a model that was written to path.
func summary(m *model.Model, path string) string {
	var b strings.Builder
	summarizeTraining(&b, m)
	if len(m.PerClass) > 0 {
		summarizeClasses(&b, m)
	} else {
		summarizeTerms(&b, m.Outputs()[0], m.Pairs, shownCoefficients)
	}
	fmt.Fprintf(&b, "model written to %s\n", printable(path))
	return b.String()
}

func summarizeTraining(b *strings.Builder, m *model.Model) {
	summarizeCertificate(b, m.Certificate)
	if m.PenaltySpec().Discrete {
		summarizeSearch(b, m)
	} else {
		fmt.Fprintf(b, "%s loss, %s penalty, lambda %.6g (lambda max %.6g), l2 %.6g", m.Loss, m.Penalty, m.Lambda, m.LambdaMax, m.L2)
		if m.Pairs {
			fmt.Fprintf(b, ", lambda pairs %.6g", m.LambdaPairs)
		}
		b.WriteByte('\n')
	}
	if s := m.Selection; s != nil && s.Folds > 0 && m.PenaltySpec().Discrete {
		fmt.Fprintf(b, "%d-fold cross-validation: %s %.6g ± %.2g (best at step %d of %d; within one standard error at step %d)\n",
			s.Folds, s.Metric, s.Score.Mean, s.Score.StandardError, s.BestStep, max(1, len(m.Path)), s.OneErrorStep)
	} else if s != nil && s.Folds > 0 {
		fmt.Fprintf(b, "%d-fold cross-validation: %s %.6g ± %.2g (best lambda %.6g; within one standard error %.6g)\n",
			s.Folds, s.Metric, s.Score.Mean, s.Score.StandardError, s.BestLambda, s.OneErrorLambda)
	} else if s != nil {
		fmt.Fprintf(b, "on the validation data: %s %.6g\n", s.Metric, s.Score.Mean)
	}
	fmt.Fprintf(b, "%d rows, %d passes, %.3g s to load, %.3g s to solve\n", m.Rows, m.Passes, m.Seconds.Load, m.Seconds.Solve)
	if len(m.Classes) == 2 {
		fmt.Fprintf(b, "a positive score means %q, a negative one %q\n", m.Classes[1], m.Classes[0])
	}
}

func summarizeCertificate(b *strings.Builder, proof model.Certificate) {
	fmt.Fprintf(b, "%s: objective %.10g, lower bound %.10g, gap %.1e\n", proof.Status, proof.Objective, proof.LowerBound, proof.Gap)
}

func summarizeSearch(b *strings.Builder, m *model.Model) {
	proof := m.Certificate
	switch {
	case proof.Status == model.Local:
		b.WriteString("a local search found this subset; --exact proves how good it is\n")
	case proof.Nodes > 0:
		fmt.Fprintf(b, "branch and bound solved %s\n", words.Count(proof.Nodes, "node"))
	}
	if proof.BigM > 0 {
		fmt.Fprintf(b, "the bound holds only for coefficients within --big-m %g\n", proof.BigM)
	}
	fmt.Fprintf(b, "%s loss, l0 %.6g, lambda %.6g, l2 %.6g", m.Loss, m.L0, m.Lambda, m.L2)
	if m.Pairs {
		fmt.Fprintf(b, ", l0 pairs %.6g", m.L0Pairs)
	}
	if m.MaxFeatures > 0 {
		fmt.Fprintf(b, ", max features %d", m.MaxFeatures)
	}
	b.WriteByte('\n')
}

// summarizeTerms lists the top few of each kind of term in one score.
func summarizeTerms(b *strings.Builder, c model.ClassModel, pairs bool, top int) {
	fmt.Fprintf(b, "nonzero coefficients: %d\n", len(c.Coefficients))
	list(b, c.Coefficients, "%+12.6g", top)
	fmt.Fprintf(b, "  %+12.6g  (intercept)\n", c.Intercept)
	if pairs {
		fmt.Fprintf(b, "nonzero pairs: %d\n", len(c.Interactions))
		list(b, report.NamePairs(c.Interactions), "%+12.6g", top)
	}
	if len(c.Splines) > 0 {
		fmt.Fprintf(b, "splines, with the range of their values at the knots: %d\n", len(c.Splines))
	}
	list(b, report.SplineRanges(c.Splines), "%12.6g", top)
}

// list writes the largest of some named values.
func list(b *strings.Builder, values map[string]float64, format string, top int) {
	for _, name := range report.Largest(values, top) {
		fmt.Fprintf(b, "  "+format+"  %s\n", values[name], printable(name))
	}
	if more := len(values) - top; more > 0 {
		fmt.Fprintf(b, "  %12s  and %d smaller\n", "...", more)
	}
}

// listInline adds the largest few to the current line.
func listInline(b *strings.Builder, values map[string]float64) {
	for _, name := range report.Largest(values, 3) {
		fmt.Fprintf(b, "  %s %+.3g", printable(name), values[name])
	}
}

func summarizeClasses(b *strings.Builder, m *model.Model) {
	fmt.Fprintf(b, "%d classes (%s), with their nonzero coefficients and the largest of those:\n", len(m.PerClass), m.Multiclass)
	for _, class := range m.PerClass[:min(len(m.PerClass), 2*shownCoefficients)] {
		fmt.Fprintf(b, "  %-14q %5d", class.Class, len(class.Coefficients))
		listInline(b, class.Coefficients)
		if len(class.Interactions) > 0 {
			fmt.Fprintf(b, "  and %s", words.Count(len(class.Interactions), "pair"))
			listInline(b, report.NamePairs(class.Interactions))
		}
		if len(class.Splines) > 0 {
			fmt.Fprintf(b, "  and %s", words.Count(len(class.Splines), "spline"))
		}
		b.WriteByte('\n')
	}
	if more := len(m.PerClass) - 2*shownCoefficients; more > 0 {
		fmt.Fprintf(b, "  and %d more classes\n", more)
	}
}

// printable escapes the characters of users' text that a terminal would obey.
func printable(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
