package train

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/model"
)

// The verdicts of an audit.
const (
	Verified = "verified" // every claim of the model holds
	Rejected = "rejected" // one is false
	Unproved = "unproved" // none is known to be false, but a lower bound was not reached
)

// An Audit is the result of [Verify].
type Audit struct {
	Verdict string `json:"verdict"`
	// Faults says what is false, or else what was not proved.
	Faults []string `json:"faults,omitempty"`
	// Objective and LowerBound are those that the data gives for the model's top level. They are
	// nil if the audit did not get that far.
	Objective  *float64 `json:"objective,omitempty"`
	LowerBound *float64 `json:"lower_bound,omitempty"`
	// Steps counts the strengths that were audited.
	Steps  int `json:"steps"`
	Passes int `json:"passes"`
}

// auditRounding is the share of an objective within which two figures count as the same.
const auditRounding = 2e-9

// Verify holds a model, with every step of its path, against the data that it was trained on.
//
// It trusts no figure of the model. It recomputes the objective at the stored coefficients, and
// solves the same problem until a dual point of its own proves the stored lower bound, or a better
// model refutes it. For a best subset that repeats the branch and bound.
//
// The model says what the objective is, and how the data is read. Of the options, only Data,
// Cluster, Memory, Budget, TreeBudget, TimeLimit, Progress and Notice are used.
func Verify(ctx context.Context, m *model.Model, o Options) (*Audit, error) {
	if m.Penalty == "" || m.Certificate.Status == "" {
		return nil, fault.Inputf("the model does not say what it minimised; pass a file that the train command wrote")
	}
	o = Options{
		Data: o.Data, Cluster: o.Cluster, Memory: o.Memory, Budget: o.Budget, TreeBudget: o.TreeBudget, TimeLimit: o.TimeLimit,
		Progress: o.Progress, Notice: o.Notice,
	}
	o.inheritReading(m)
	o.inheritObjective(m)
	a := &auditor{stored: m, steps: []*model.Model{m}}
	err := o.run(ctx, func(ctx context.Context, j *job) error { a.job = j; return a.audit(ctx) })
	if err != nil {
		return nil, err
	}
	return a.result(), nil
}

type auditor struct {
	*job
	stored *model.Model
	steps  []*model.Model
	top    int // the step that the model's top level repeats
	// claims are by fit, and then by step.
	claims [][]*claim
	faults []string
}

// A claim is one certificate, and what the audit knows of it. Its figures are the user's.
type claim struct {
	model.Certificate
	placed
	where string
	// objective is that of the stored point, best the least of any, and bound the highest.
	objective, best, bound float64
	rounding               float64
}

func (c *claim) proved() bool { return c.LowerBound <= c.bound+c.rounding }

func (a *auditor) reject(where, format string, args ...any) {
	a.faults = append(a.faults, where+fmt.Sprintf(format, args...))
}

func (a *auditor) audit(ctx context.Context) error {
	a.listSteps()
	a.checkData()
	if len(a.faults) > 0 {
		return nil
	}
	a.plan()
	if err := a.measureAll(ctx); err != nil {
		return err
	}
	// The objective may fall as the bound rises, so the first gap need not be enough.
	for round, share := range []float64{0.99, 0.03, 1e-3} {
		if len(a.faults) > 0 || a.unproved() == nil {
			break
		}
		if round > 0 {
			if err := a.begin(ctx); err != nil {
				return err
			}
			a.plan()
		}
		if err := a.prove(ctx, share); ctx.Err() != nil {
			a.Notice(fmt.Sprint("stopped: ", context.Cause(ctx)))
			break
		} else if err != nil {
			return err
		}
	}
	for k, step := range append(a.steps, a.stored) {
		if sum := step.Certificate.Checksum; sum != "" && sum != step.Checksum() && len(a.faults) == 0 {
			a.reject(a.where(k), "the checksum does not match, so a figure was changed after training, though too little to move the objective")
		}
	}
	return nil
}

func (a *auditor) listSteps() {
	m := a.stored
	if len(m.Path) == 0 {
		return
	}
	a.steps, a.top = nil, -1
	for k := range m.Path {
		step, _ := m.AtStep(k + 1)
		a.steps = append(a.steps, step)
		if step.Lambda == m.Lambda && step.L0 == m.L0 && step.L2 == m.L2 && step.Checksum() == m.Checksum() {
			a.top = k
		}
	}
	if a.top < 0 {
		a.reject("", "the model at the top level is none of the steps of its path")
		return
	}
	if own := a.steps[a.top].Certificate; m.Certificate.Gap != own.Gap || m.Certificate.Status != own.Status && m.Certificate.Status != model.Stopped {
		a.reject("", "the certificate at the top level is not that of step %d", a.top+1)
	}
}

func (a *auditor) where(step int) string {
	if len(a.stored.Path) == 0 || step == len(a.steps) {
		return ""
	}
	return fmt.Sprintf("at step %d, ", step+1)
}

// checkData compares what the model says of the data with what was read.
func (a *auditor) checkData() {
	m := a.stored
	if m.Rows != a.info.Rows {
		a.reject("", "the model was trained on %d rows, but the data has %d", m.Rows, a.info.Rows)
	}
	if !slices.Equal(m.Classes, a.info.Classes) {
		a.reject("", "the model has the classes %s, but the data has %s", words.Names(m.Classes), words.Names(a.info.Classes))
	}
	read := make(map[string]*model.Column, len(a.info.Schema.Columns))
	for k := range a.info.Schema.Columns {
		read[a.info.Schema.Columns[k].Name] = &a.info.Schema.Columns[k]
	}
	var differing []string
	for _, c := range cmp.Or(m.Input, &model.Input{}).Columns {
		if !encodesLike(&c, read[c.Name]) {
			differing = append(differing, c.Name)
		}
	}
	if len(differing) > 0 {
		a.reject("", "the data does not have the means or the levels that the model stores for %s", words.Names(differing))
	}
}

// encodesLike reports whether a stored column, which may list only some elements, makes the same features.
func encodesLike(stored, read *model.Column) bool {
	// A mean that fills no gap in this data may be summed in any order.
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-9*(1+math.Abs(b)) }
	if read == nil || !near(stored.Mean, read.Mean) || !slices.Equal(stored.Levels, read.Levels) || len(stored.Means) != len(stored.Indices) {
		return false
	}
	for k, index := range stored.Indices {
		if at, ok := slices.BinarySearch(read.Indices, index); !ok || !near(stored.Means[k], read.Means[at]) {
			return false
		}
	}
	return true
}

// plan gives each fit a record for each step.
func (a *auditor) plan() {
	var like []*problem.Record
	a.lambdas, a.Exact = nil, a.searches()
	for _, step := range a.steps {
		a.lambdas, like = append(a.lambdas, step.Lambda), append(like, &problem.Record{Lambda: step.Lambda, L0: step.L0, L2: step.L2})
	}
	for _, f := range a.whole {
		if a.searches() {
			f.records = f.recordsLike(like, a.Tolerance)
		} else {
			f.plan(a.lambdas, 0)
		}
	}
}

// measureAll recomputes every objective.
func (a *auditor) measureAll(ctx context.Context) error {
	for _, f := range a.whole {
		var claims []*claim
		var points []pass.Point
		for k, step := range a.steps {
			c := &claim{Certificate: *cmp.Or(a.outputs(f, step)[0].Certificate, &model.Certificate{}), placed: a.place(f, step), where: a.where(k)}
			if f.view.OneVsRest {
				c.where += fmt.Sprintf("in class %q, ", a.info.Classes[f.view.Class])
			}
			claims, points = append(claims, c), append(points, c.x)
		}
		objectives, err := a.measure(ctx, f, points)
		if err != nil {
			return err
		}
		for k, c := range claims {
			r := f.records[k]
			c.objective, c.bound = objectives[k]+r.Constant, r.Bound+r.Constant
			c.best, c.rounding = c.objective, auditRounding*max(math.Abs(c.Objective), math.Abs(r.Constant))+1e-14*f.empty.Objective
			a.judge(c)
		}
		a.claims = append(a.claims, claims)
	}
	for k, step := range a.steps {
		mean := a.mean(k)
		if c := step.Certificate; math.Abs(c.Objective-mean.Objective) > mean.rounding || math.Abs(c.LowerBound-mean.LowerBound) > mean.rounding {
			a.reject(a.where(k), "the certificate is not the mean of those of the classes")
		}
	}
	return nil
}

// judge checks all of a claim but its lower bound's proof.
func (a *auditor) judge(c *claim) {
	gap, size := c.Objective-c.LowerBound, math.Abs(c.Objective)
	switch {
	case len(c.lost) > 0:
		a.reject(c.where, "the data or the bounds do not allow the stored values of %s", words.Names(c.lost))
	case math.IsInf(c.objective, 1):
		a.reject(c.where, "the model has more features than it may, or a pair without its features")
	case !(math.Abs(c.objective-c.Objective) <= c.rounding):
		a.reject(c.where, "the stored objective is %.12g, but the coefficients have %.12g on this data", c.Objective, c.objective)
	case gap < -c.rounding:
		a.reject(c.where, "the stored lower bound %.12g is above the objective", c.LowerBound)
	case math.Abs(gap-c.Gap*size) > c.rounding:
		a.reject(c.where, "the stored gap is %.3g, but the objective and the lower bound make %.3g", c.Gap, gap/size)
	case c.Status == model.Optimal && a.stored.Tolerance > 0 && c.Gap > a.stored.Tolerance:
		a.reject(c.where, "the status is optimal, but the gap %.3g is above the tolerance %g", c.Gap, a.stored.Tolerance)
	}
}

// prove solves for each bound that is not proved, to a share of its stored gap.
func (a *auditor) prove(ctx context.Context, share float64) error {
	for at, f := range a.whole {
		for k, c := range a.claims[at] {
			r := f.records[k]
			r.Offer(c.x, c.objective-r.Constant)
			if c.proved() {
				r.Tolerance = math.Inf(1)
			} else {
				r.Tolerance = share * min(max(c.Gap, auditRounding/2), 0.5)
			}
			if len(a.steps) == 1 {
				f.start = &c.x
			}
		}
	}
	err := a.solve(ctx)
	a.report()
	for at, f := range a.whole {
		for k, c := range a.claims[at] {
			r := f.records[k]
			c.bound, c.best = max(c.bound, r.Bound+r.Constant), min(c.best, r.Objective+r.Constant)
			if c.best < c.LowerBound-c.rounding {
				a.reject(c.where, "the stored lower bound is %.12g, but there is a model with the objective %.12g", c.LowerBound, c.best)
			}
		}
	}
	return err
}

func (a *auditor) unproved() (faults []string) {
	for _, c := range slices.Concat(a.claims...) {
		if !c.proved() {
			faults = append(faults, fmt.Sprintf("%sthe stored lower bound is %.12g, but only %.12g was proved", c.where, c.LowerBound, c.bound))
		}
	}
	return faults
}

// mean returns the claim of the whole model at a step.
func (a *auditor) mean(step int) (mean claim) {
	share := 1 / float64(len(a.claims))
	for _, claims := range a.claims {
		c := claims[step]
		mean.Objective, mean.LowerBound, mean.rounding = mean.Objective+share*c.Objective, mean.LowerBound+share*c.LowerBound, max(mean.rounding, c.rounding)
		mean.objective, mean.bound = mean.objective+share*c.objective, mean.bound+share*min(c.bound, c.best)
	}
	return mean
}

func (a *auditor) result() *Audit {
	audit := &Audit{Verdict: Rejected, Faults: a.faults, Steps: len(a.steps), Passes: a.passes}
	if len(a.claims) == len(a.whole) {
		if top := a.mean(a.top); !math.IsNaN(top.objective - top.objective) {
			audit.Objective, audit.LowerBound = &top.objective, &top.bound
		}
	}
	if len(a.faults) == 0 {
		audit.Verdict, audit.Faults = Verified, a.unproved()
		if len(audit.Faults) > 0 {
			audit.Verdict = Unproved
		}
	}
	return audit
}
