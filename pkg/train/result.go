package train

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/model"
)

// model returns the job's model as it stands. Interrupted says that the work was cut short.
func (j *job) model(interrupted bool) (*model.Model, error) {
	m := &model.Model{
		Format: model.Format, Loss: j.Loss, Classes: j.info.Classes, Multiclass: j.Multiclass, Rows: j.info.Rows,
		Penalty: j.Penalty, LambdaMax: j.lambdaMax, L2: valueOf(j.L2), Standardize: !j.NoStandardize, FitIntercept: !j.NoIntercept,
		Passes: j.passes, Input: j.storedInput(), Tolerance: j.Tolerance, History: j.history, Penalties: j.storedPenalties(), MaxFeatures: j.MaxFeatures, Roughness: j.roughness(),
	}
	if j.Splines {
		m.Knots = cmp.Or(j.Knots, defaultKnots)
	}
	m.SetLossParameter(j.parameter())
	chosen, short := 0, 0
	var steps []int // the strength of each step of the path
	for k := range j.lambdas {
		r := j.summed(k)
		if k > 0 && !r.Begun {
			continue
		}
		step, err := j.step(k)
		if err != nil {
			return nil, err
		}
		// A strength that was cut short before its first step has nothing to offer.
		if r.Done() || len(r.Best.Features) > 0 {
			chosen = len(m.Path)
		}
		m.Path, steps = append(m.Path, step), append(steps, k)
		if !r.Done() && j.due(k) {
			short++
		}
	}
	if j.scores != nil {
		m.Selection, chosen = j.selection()
		if best := m.Selection.BestStep; best > 1 && best == len(j.lambdas) && !j.searches() && !interrupted {
			j.Notice("the best strength is the last of the path; a smaller --path-ratio may do better")
		}
	}
	chosen = min(chosen, len(m.Path)-1)
	top := m.Path[chosen]
	m.Lambda, m.Intercept, m.Coefficients, m.PerClass, m.Certificate = top.Lambda, top.Intercept, top.Coefficients, top.PerClass, top.Certificate
	m.Pairs, m.Interactions, m.LambdaPairs, m.L0Pairs = j.Interactions, top.Interactions, top.LambdaPairs, valueOf(j.L0Pairs)
	if j.searches() {
		m.L0, m.L2, m.Splines = top.L0, top.L2, top.Splines
		j.noteBox(steps[chosen])
	}
	m.Aliased = j.noteDependent(steps[chosen])
	if len(j.lambdas) == 1 && j.Path == 0 {
		m.Path = nil
	}
	switch {
	case interrupted && (short > 0 || len(m.Path) < len(j.lambdas) && len(j.lambdas) > 1 || j.Folds > 0 || j.Validation != ""):
		m.Certificate.Status = model.Stopped
	case m.Certificate.Status == model.Stopped:
		j.Notice(j.whyStalled(m, steps[chosen]))
	case short > 0:
		j.Notice(fmt.Sprintf("on the path, the gap stopped shrinking above --tol at %d other strengths; their certificates say so", short))
	}
	j.noteScreening()
	m.Methods = j.methods()
	if len(m.Methods) > 0 {
		j.Notice("method: " + strings.Join(m.Methods, ", then "))
	}
	return m, nil
}

// methods names those that ran on all rows.
func (j *job) methods() (names []string) {
	var ran plan.Methods
	for _, f := range j.whole {
		for _, r := range f.records {
			ran.Add(r.Methods...)
		}
	}
	for _, method := range ran {
		names = append(names, string(method))
	}
	return names
}

func (j *job) noteScreening() {
	var features, rows int
	for k := range j.lambdas {
		r := j.summed(k)
		features, rows = features+r.ScreenedFeatures, rows+r.ScreenedRows
	}
	problems := len(j.lambdas) * len(j.whole)
	if features >= problems || rows >= problems {
		notice := fmt.Sprintf("screening removed %d of %d features and %d of %d rows", features/problems, j.info.Features, rows/problems, j.info.Rows)
		if problems > 1 {
			notice += fmt.Sprintf(", on average over %d problems", problems)
		}
		j.Notice(notice)
	}
}

// step returns the model at strength k.
func (j *job) step(k int) (step model.Step, err error) {
	step.Lambda, step.Coefficients = j.lambdas[k], map[string]float64{}
	step.L0, step.L2 = j.summed(k).L0, j.summed(k).L2
	if j.Interactions {
		step.LambdaPairs = j.pairStrength().At(step.Lambda)
	}
	if step.Certificate, err = j.certificate(j.summed(k)); err != nil {
		return step, err
	}
	if k < len(j.scores) {
		step.Validation = &model.Score{Mean: j.scores[k].mean, StandardError: j.scores[k].standardError}
	}
	for _, f := range j.whole {
		own, err := j.certificate(f.records[k])
		if err != nil {
			return step, err
		}
		for _, x := range f.uncentered(f.records[k].Best) {
			coefficients, splines := j.components(x)
			if j.Multiclass == "" {
				step.Intercept, step.Coefficients, step.Splines, step.Interactions = x.Intercept+j.labelShift, coefficients, splines, j.interactions(x)
				continue
			}
			class := model.ClassModel{Class: j.info.Classes[len(step.PerClass)], Intercept: x.Intercept, Coefficients: coefficients, Splines: splines, Interactions: j.interactions(x)}
			if j.Multiclass == "ovr" {
				class.Certificate = &own
			}
			step.PerClass = append(step.PerClass, class)
		}
	}
	alone := model.Model{Intercept: step.Intercept, Coefficients: step.Coefficients, Splines: step.Splines, Interactions: step.Interactions, PerClass: step.PerClass, Certificate: step.Certificate}
	step.Certificate.Checksum = alone.Checksum()
	return step, nil
}

func (j *job) certificate(r *problem.Record) (model.Certificate, error) {
	c := model.Certificate{Status: model.Stopped, Objective: r.Objective + r.Constant, LowerBound: min(r.Bound, r.Objective) + r.Constant, Gap: r.Gap()}
	c.Nodes, c.BigM = r.Nodes, j.BigM
	if r.Searched {
		c.Status = model.Local
	} else if r.Certified() {
		c.Status = model.Optimal
	}
	// The two can cross by rounding alone. Any more would be a fault in the proof.
	if r.Bound-r.Objective > 1e-8*(r.Objective+math.Abs(r.Constant))+1e-14 {
		return c, fault.Bugf("the lower bound %.15g exceeds the objective %.15g", r.Bound, r.Objective)
	}
	return c, nil
}

// selection describes the choice of strength, and returns its position.
func (j *job) selection() (*model.Selection, int) {
	best, withinError := j.choices()
	s := &model.Selection{Metric: j.metric(), Rule: cmp.Or(j.Choose, "best"), Folds: j.Folds, Seed: j.Seed, BestLambda: j.lambdas[best]}
	s.BestStep = best + 1
	if j.Folds > 0 {
		s.OneErrorLambda, s.OneErrorStep = j.lambdas[withinError], withinError+1
	}
	chosen := best
	if s.Rule == "1se" {
		chosen = withinError
	}
	s.Score = (model.Score{Mean: j.scores[chosen].mean, StandardError: j.scores[chosen].standardError})
	return s, chosen
}

// storedPenalties returns the options that the objective depends on beyond its strengths.
