package report

import (
	"fmt"
	"math"
	"strings"

	"github.com/fewpass/fewpass/pkg/model"
)

// A verdict is a certificate in plain words.
type verdict struct {
	Title, Text string
	Cure        string // the flag that would give a proof
	Proved      bool   // without any condition
}

// lead says in a sentence what the model is.
func (r *Report) lead() string {
	m, subject := r.Model, "a number"
	if m.Input != nil && m.Input.Label != "" {
		subject = quote(m.Input.Label)
	}
	switch len(m.Classes) {
	case 0:
		subject = "Predicts " + subject
	case 2:
		subject = fmt.Sprintf("Tells %s from %s", quote(m.Classes[1]), quote(m.Classes[0]))
	default:
		subject = fmt.Sprintf("Tells %d classes apart", len(m.Classes))
	}
	n := sizeOf(m.Outputs()...)
	var terms []string
	if n.coefficients > 0 || n.total() == 0 {
		terms = append(terms, count(n.coefficients, "coefficient"))
	}
	if n.splines > 0 {
		terms = append(terms, count(n.splines, "spline"))
	}
	if n.pairs > 0 {
		terms = append(terms, count(n.pairs, "pair"))
	}
	return fmt.Sprintf("%s with %s. Trained by fewpass on %s, with the %s loss.", subject, strings.Join(terms, " and "), count(m.Rows, "row"), m.Loss)
}

func (r *Report) certificate() section {
	m, s := r.Model, section{Title: "Certificate"}
	proof := m.Certificate
	s.add(block{Verdict: new(judge(proof))})
	if proof.Status == "" {
		return s
	}
	facts := [][2]string{
		{"Objective of this model", fmt.Sprintf("%.10g", proof.Objective)},
		{"Lower bound", fmt.Sprintf("%.10g", proof.LowerBound)},
		{"Relative gap", fmt.Sprintf("%.2g", proof.Gap)},
	}
	if proof.Nodes > 0 {
		facts = append(facts, [2]string{"Branch and bound", count(proof.Nodes, "node")})
	}
	note := "The objective is the mean loss on the training rows plus the penalty, and lower is better. " +
		"The certificate is about that alone: it does not say how well the model predicts new data."
	if m.Multiclass == "ovr" {
		note += " Each class was fitted against the rest, and these figures are the means over the classes."
	}
	s.add(block{Facts: facts}, block{Facts: r.objective()}, block{Note: note})
	return s
}

func judge(proof model.Certificate) verdict {
	rivals := "no model with these settings"
	if proof.BigM > 0 {
		rivals = "no model in that box"
	}
	bound := fmt.Sprintf("A bound checked against all training rows proves that %s lowers the objective by more than %s.", rivals, share(proof.Gap))
	if proof.LowerBound == 0 && proof.Gap >= 1 {
		bound = "The lower bound is only 0, so a much better model may exist."
	}
	var v verdict
	switch proof.Status {
	case model.Optimal:
		v = verdict{Title: "Optimal", Text: bound, Proved: proof.BigM == 0}
	case model.Local:
		v = verdict{Title: "Locally best, not proved optimal", Text: "A search found no small change to the set of features that lowers the objective. " + bound, Cure: "--exact"}
	case model.Stopped:
		v = verdict{Title: "Stopped early", Text: "A limit, a signal or a gap that no longer shrank ended training, and this is the best model found until then. " + bound}
	default:
		return verdict{Title: "No certificate", Text: "The model file does not say how near optimal the model is."}
	}
	if proof.BigM > 0 {
		v.Title += fmt.Sprintf(", within --big-m %g", proof.BigM)
		v.Text = fmt.Sprintf("Training kept each coefficient, as the penalty sees it, within ±%g. A model outside that box may be better. %s", proof.BigM, v.Text)
	}
	return v
}

// share puts a gap in words. It rounds up, so that no claim is stronger than its proof.
func share(gap float64) string {
	switch {
	case gap <= 1e-9:
		return "one part in a billion"
	case gap <= 1e-6:
		return "one part in a million"
	}
	p := 100 * gap
	digits := max(0, 1-int(math.Floor(math.Log10(p))))
	return fmt.Sprintf("%.*f%%", digits, math.Ceil(p*math.Pow10(digits))/math.Pow10(digits))
}

// objective lists the settings that make up the objective.
func (r *Report) objective() [][2]string {
	m := r.Model
	facts := [][2]string{{"Loss and penalty", m.Loss + ", " + m.Penalty}}
	if p := m.LossSpec().Parameter; p != nil && m.LossParameter() != 0 {
		facts = append(facts, [2]string{p.Title, fmt.Sprintf("%.6g", m.LossParameter())})
	}
	for _, setting := range []struct {
		name  string
		value float64
	}{
		{"Strength (lambda)", m.Lambda}, {"Ridge term (l2)", m.L2},
		{"Cost of a feature (l0)", m.L0}, {"Most features", float64(m.MaxFeatures)}, {"Strength on pairs", m.LambdaPairs},
		{"Cost of a pair", m.L0Pairs}, {"Roughness", m.Roughness},
	} {
		if setting.value != 0 {
			facts = append(facts, [2]string{setting.name, fmt.Sprintf("%.6g", setting.value)})
		}
	}
	scale := "raw"
	if m.Standardize {
		scale = "standardised"
	}
	return append(facts, [2]string{"Penalised coefficients", scale})
}
