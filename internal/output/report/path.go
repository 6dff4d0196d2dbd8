package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/fewpass/fewpass/pkg/model"
)

func (r *Report) path() section {
	m, s := r.Model, section{Title: "Path"}
	if len(m.Path) == 0 {
		return s
	}
	p := newPathAxis(m)
	s.add(block{Text: choice(m)})
	if m.Selection != nil {
		s.add(p.validation())
	}
	s.add(p.sizes())
	s.add(p.coefficients(r)...)
	s.add(block{Table: PathTable(m), Fold: "All " + count(len(m.Path), "step")})
	return s
}

// chosenStep returns the position on the path of the model itself, or -1.
func chosenStep(m *model.Model) int {
	if s := m.Selection; s != nil {
		step := s.BestStep
		if s.Rule == "1se" && s.OneErrorStep > 0 {
			step = s.OneErrorStep
		}
		if step >= 1 && step <= len(m.Path) {
			return step - 1
		}
	}
	for k, step := range slices.Backward(m.Path) {
		if step.Lambda == m.Lambda && step.Certificate.Objective == m.Certificate.Objective {
			return k
		}
	}
	return -1
}

func choice(m *model.Model) string {
	text := fmt.Sprintf("Training fitted %s, from a strong penalty to a weak one.", count(len(m.Path), "model"))
	if m.Path[0].L2 != m.Path[len(m.Path)-1].L2 {
		text += " The path starts again for each ridge term."
	}
	if k := chosenStep(m); k >= 0 {
		text += fmt.Sprintf(" This one is step %d, at the dashed line.", k+1)
	}
	s := m.Selection
	if s == nil {
		return text + " No held-out rows chose it; --cv or --validation would."
	}
	score, where := number(s.Score.Mean), "on the validation data"
	if s.Folds > 0 {
		score, where = fmt.Sprintf("%s ± %.2g", score, s.Score.StandardError), fmt.Sprintf("in %d-fold cross-validation", s.Folds)
	}
	if s.Rule == "1se" {
		return text + fmt.Sprintf(" It is the sparsest within one standard error of the best %s %s, with %s.", metricName(s), where, score)
	}
	return text + fmt.Sprintf(" It has the best %s %s: %s.", metricName(s), where, score)
}

func metricName(s *model.Selection) string {
	if name, ok := map[string]string{"error": "error rate", "auc": "AUC", "mse": "MSE", "mae": "MAE"}[s.Metric]; ok {
		return name
	}
	return s.Metric
}

// PathTable returns a header and a row for each step, with * at the model itself.
// It leaves out the strengths that are 0 throughout.
func PathTable(m *model.Model) [][]string {
	rows := [][]string{{"step"}}
	for k := range m.Path {
		rows = append(rows, []string{strconv.Itoa(k + 1)})
	}
	if k := chosenStep(m); k >= 0 {
		rows[k+1][0] = "* " + rows[k+1][0]
	}
	column := func(name string, cell func(model.Step) string) {
		rows[0] = append(rows[0], name)
		for k, step := range m.Path {
			rows[k+1] = append(rows[k+1], cell(step))
		}
	}
	optional := func(name, format string, value func(model.Step) float64) {
		if slices.ContainsFunc(m.Path, func(s model.Step) bool { return value(s) != 0 }) {
			column(name, func(s model.Step) string { return fmt.Sprintf(format, value(s)) })
		}
	}
	optional("lambda", "%.6g", func(s model.Step) float64 { return s.Lambda })
	optional("l0", "%.6g", func(s model.Step) float64 { return s.L0 })
	optional("l2", "%.6g", func(s model.Step) float64 { return s.L2 })
	optional("coefficients", "%.0f", func(s model.Step) float64 { return float64(sizeOf(stepScores(s)...).coefficients) })
	optional("splines", "%.0f", func(s model.Step) float64 { return float64(sizeOf(stepScores(s)...).splines) })
	optional("pairs", "%.0f", func(s model.Step) float64 { return float64(sizeOf(stepScores(s)...).pairs) })
	column("objective", func(s model.Step) string { return fmt.Sprintf("%.8g", s.Certificate.Objective) })
	column("gap", func(s model.Step) string { return fmt.Sprintf("%.1e", s.Certificate.Gap) })
	column("status", func(s model.Step) string { return visible(s.Certificate.Status) })
	if m.Selection != nil {
		column(visible("held-out "+metricName(m.Selection)), func(s model.Step) string { return fmt.Sprintf("%.6g", heldOut(s).Mean) })
		optional("standard error", "%.2g", func(s model.Step) float64 { return heldOut(s).StandardError })
	}
	return rows
}

func heldOut(s model.Step) model.Score {
	if s.Validation == nil {
		return model.Score{Mean: math.NaN()}
	}
	return *s.Validation
}
