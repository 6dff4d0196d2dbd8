package train

import (
	"cmp"
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/shard"
)

// reread returns a copy of a model, as its file gives it.
func reread(t *testing.T, m *model.Model) *model.Model {
	t.Helper()
	var again model.Model
	text, err := json.Marshal(m)
	if err = cmp.Or(err, json.Unmarshal(text, &again)); err != nil {
		t.Fatal(err)
	}
	return &again
}

func audited(t *testing.T, m *model.Model, o Options, verdict, fault string) {
	t.Helper()
	audit, err := Verify(t.Context(), m, Options{Data: shard.Options{Path: o.Data.Path}, TimeLimit: o.TimeLimit})
	if err != nil || audit.Verdict != verdict || !strings.Contains(strings.Join(audit.Faults, "\n"), fault) {
		t.Fatalf("want %s with %q, got %+v and the error %v", verdict, fault, audit, err)
	}
}

// kinds returns a job of each kind.
func kinds(t *testing.T) map[string]Options {
	numbers, classes := modeltest.Paired(1, 200, 6, "squared").LIBSVM(t), modeltest.Paired(1, 200, 6, "logistic").LIBSVM(t)
	three, tall := modeltest.Gaussian(1, 200, 5, 0).Relabelled("", 3).LIBSVM(t), modeltest.Gaussian(1, 12_000, 6, 0.4).LIBSVM(t)
	shifted := modeltest.Tangled(1, 90, 400, "squared").Mapped(func(x []float64) []float64 { x[0] += 1000; return x }).LIBSVM(t)
	on := func(path string, o Options) Options { o.Data.Path = path; return o }
	ratio := new(0.05)
	return map[string]Options{
		"hinge":       {Data: breastCancer, Loss: "hinge", LambdaRatio: ratio},
		"tall hinge":  on(tall, Options{Loss: "hinge", LambdaRatio: ratio}),
		"tall path":   on(tall, Options{Loss: "logistic", Path: 10}),
		"ridge hinge": on(classes, Options{Loss: "hinge", L2: new(0.1), NoIntercept: true}),
		"roles":       on(classes, Options{Data: shard.Options{Drop: []string{"2"}, Positive: "-1", BalanceClasses: true}, LambdaRatio: ratio}),
		"wide":        on(shifted, Options{Loss: "huber", HuberDelta: 0.5, LambdaRatio: ratio, HoldFeatures: 300}),
		"bounds":      on(numbers, Options{Loss: "quantile", Quantile: 0.8, LambdaRatio: ratio, AllBounds: &Bounds{0, 0.5}, PenaltyFactors: map[string]float64{"3": 0}}),
		"poisson":     on(modeltest.Tangled(1, 100, 6, "poisson").LIBSVM(t), Options{Loss: "poisson", Penalty: "slope", LambdaRatio: ratio}),
		"groups":      on(numbers, Options{Penalty: "group", Groups: modeltest.GroupsOf(6, 2), Path: 6, Folds: 2, NoStandardize: true}),
		"multinomial": on(three, Options{LambdaRatio: ratio}),
		"ovr":         on(three, Options{Loss: "squared-hinge", Path: 3}),
		"exact":       on(classes, Options{MaxFeatures: 2, L2: new(0.01), Exact: true, BigM: 3}),
		"local path":  on(numbers, Options{Penalty: "l0", Path: 4, L2Grid: []float64{0.1, 0.01}, Folds: 2}),
		"splines":     on(numbers, Options{Splines: true, Knots: 5, L0: new(0.05), Exact: true}),
		"pairs":       on(modeltest.Paired(1, 100, 50, "squared").LIBSVM(t), Options{Interactions: true, LambdaRatio: new(0.2), L2: new(0.01)}),
		"pair path":   on(classes, Options{Interactions: true, LambdaPairs: new(0.01), Path: 4}),
		"best pairs":  on(numbers, Options{Interactions: true, L0: new(0.05), L0Pairs: new(0.05), Exact: true}),
	}
}

func TestVerifyAcceptsEachModelAndRejectsItsForgeries(t *testing.T) {
	for name, o := range kinds(t) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			trained, err := Fit(t.Context(), o)
			if err != nil {
				t.Fatal(err)
			}
			audited(t, reread(t, trained), o, Verified, "")
			// A forger leaves out the path, and mends the checksum.
			forged := func(change func(m *model.Model, intercept *float64)) *model.Model {
				m := reread(t, trained)
				m.Path = nil
				if len(m.PerClass) > 0 {
					change(m, &m.PerClass[0].Intercept)
				} else {
					change(m, &m.Intercept)
				}
				m.Certificate.Checksum = m.Checksum()
				return m
			}
			audited(t, forged(func(*model.Model, *float64) {}), o, Verified, "")
			audited(t, forged(func(_ *model.Model, intercept *float64) { *intercept += 0.5 }), o, Rejected, "")
			audited(t, forged(func(m *model.Model, _ *float64) { m.Certificate.LowerBound -= 0.01 }), o, Rejected, "")
			audited(t, forged(func(m *model.Model, _ *float64) { m.Certificate.Objective -= 1e-6 }), o, Rejected, "")
		})
	}
}

// Models that users have stored must go on passing their audit, checksum included.
func TestAStoredModelIsVerified(t *testing.T) {
	m, err := model.Load("testdata/model-1.json")
	if err != nil || m.Certificate.Checksum == "" {
		t.Fatalf("%+v, error %v", m, err)
	}
	audited(t, m, Options{Data: breastCancer}, Verified, "")
}

func TestVerifyNamesWhatWasChanged(t *testing.T) {
	o := Options{Data: breastCancer, Loss: "logistic", Path: 5, PathRatio: 0.05}
	trained := certified(t, o)
	first := slices.Sorted(maps.Keys(trained.Coefficients))[0]
	for fault, change := range map[string]func(m *model.Model){
		"but the coefficients have": func(m *model.Model) { m.Path, m.Coefficients[first] = nil, 2*m.Coefficients[first] },
		"checksum":                  func(m *model.Model) { m.Path, m.Coefficients[first] = nil, m.Coefficients[first]*(1+1e-12) },
		"none of the steps":         func(m *model.Model) { m.Intercept++ },
		"at step 2, the stored obj": func(m *model.Model) { m.Path[1].Intercept++ },
		`"no such"`:                 func(m *model.Model) { m.Path, m.Coefficients["no such"] = nil, 1 },
		"is above the objective":    func(m *model.Model) { m.Path[2].Certificate.LowerBound++ },
		"means or the levels":       func(m *model.Model) { m.Input.Columns[0].Mean++ },
		"trained on 7 rows":         func(m *model.Model) { m.Rows = 7 },
	} {
		m := reread(t, trained)
		change(m)
		audited(t, m, o, Rejected, fault)
	}
}

// A rough model, passed off as an optimal one, is consistent in every figure.
func TestVerifyRefutesARaisedBound(t *testing.T) {
	d := modeltest.Tangled(3, 60, 12, "squared")
	for _, o := range []Options{{Loss: "squared", Lambda: new(0.01)}, {Loss: "squared", MaxFeatures: 3, L2: new(0.01), Exact: true}} {
		o.Data.Path, o.TimeLimit = d.LIBSVM(t), time.Nanosecond
		m, err := Fit(t.Context(), o)
		if err != nil || m.Certificate.Status != model.Stopped {
			t.Fatalf("%+v, error %v", m, err)
		}
		d.States(t, m)
		o.TimeLimit = 0
		audited(t, m, o, Verified, "")
		c := &m.Certificate
		c.Status, c.LowerBound, c.Gap = model.Optimal, c.Objective, 0
		c.Checksum = m.Checksum()
		audited(t, m, o, Rejected, "but there is a model with")
	}
}

func TestAWarmStartReachesTheSameOptimum(t *testing.T) {
	for name, o := range kinds(t) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cold, err := Fit(t.Context(), o)
			if err != nil {
				t.Fatal(err)
			}
			warm, err := Fit(t.Context(), Options{Data: shard.Options{Path: o.Data.Path}, Init: reread(t, cold), Exact: o.Exact})
			if err != nil || warm.Certificate.Status != cold.Certificate.Status || math.Abs(warm.Certificate.Objective/cold.Certificate.Objective-1) > 2e-6 {
				t.Fatalf("warm %+v, cold %+v, error %v", warm, cold.Certificate, err)
			}
		})
	}
}

func TestAWarmStartOnNewRowsSavesPasses(t *testing.T) {
	old, d := modeltest.Binary(1, 60_000, 20, 0.002), modeltest.Binary(2, 2000, 20, 0.002)
	d.X, d.Y = append(d.X, old.X...), append(d.Y, old.Y...)
	start := fitTable(t, old, Options{Loss: "logistic", Lambda: new(1e-4)})
	start.Coefficients["99"] = 1
	var notices string
	cold, warm := fitTable(t, d, Options{Loss: "logistic", Lambda: new(1e-4)}), fitTable(t, d, Options{Loss: "logistic", Init: start, Notice: func(s string) { notices += s }})
	modeltest.Agree(t, cold, warm)
	if warm.Passes >= cold.Passes || warm.Lambda != 1e-4 || !strings.Contains(notices, `"99"`) {
		t.Errorf("%d passes against %d, at λ %g, with the notices %q", warm.Passes, cold.Passes, warm.Lambda, notices)
	}
	if last := warm.History[len(warm.History)-1]; len(warm.History) != warm.Passes || last.Gap != warm.Certificate.Gap {
		t.Errorf("the history is %v", warm.History)
	}
}
