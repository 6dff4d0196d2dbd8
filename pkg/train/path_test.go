package train

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/shard"
)

// at returns the model at one step of its path.
func at(m *model.Model, k int) *model.Model {
	out, step := *m, m.Path[k]
	out.Lambda, out.Intercept, out.Coefficients, out.PerClass, out.Certificate = step.Lambda, step.Intercept, step.Coefficients, step.PerClass, step.Certificate
	return &out
}

func checkPath(t *testing.T, d table, m *model.Model) {
	t.Helper()
	for k := range m.Path {
		step := at(m, k)
		if c := step.Certificate; c.Status != model.Optimal || math.Abs(d.Objective(step)-c.Objective) > 1e-9*math.Abs(c.Objective) {
			t.Fatalf("step %d: %+v, true objective %.12g", k, c, d.Objective(step))
		}
	}
}

func TestPathsMatchSingleFits(t *testing.T) {
	for _, loss := range []string{"hinge", "logistic", "squared", "quantile"} {
		for name, c := range map[string]struct {
			table
			budget int64
		}{"wide": {modeltest.Gaussian(1, 50, 1200, 0.7), 0}, "tall": {modeltest.Gaussian(2, 12_000, 6, 0.3), 1 << 20}} {
			t.Run(loss+" "+name, func(t *testing.T) {
				t.Parallel()
				d := c.Relabelled(loss, 2)
				o := Options{Data: shard.Options{Path: d.LIBSVM(t)}, Loss: loss, Path: 12, PathRatio: 0.05, Budget: c.budget}
				m := fitTable(t, d, o)
				checkPath(t, d, m)
				if len(m.Path) != 12 || len(m.Path[0].Coefficients) != 0 || m.Path[0].Lambda != m.LambdaMax || math.Abs(m.Lambda/m.LambdaMax-0.05) > 1e-12 {
					t.Errorf("%d steps from %g to %g; the first has %v", len(m.Path), m.Path[0].Lambda, m.Lambda, m.Path[0].Coefficients)
				}
				o.Path, o.PathRatio, o.Lambda = 0, 0, &m.Path[7].Lambda
				modeltest.Agree(t, at(m, 7), fitTable(t, d, o))
			})
		}
	}
}

func TestLassoPathsTakeFewPasses(t *testing.T) {
	tall, wide := modeltest.Gaussian(3, 20_000, 20, 0.3).Relabelled("squared", 2), modeltest.Gaussian(4, 100, 8000, 0.5).Relabelled("squared", 2)
	for _, c := range []struct {
		table
		folds, most int
	}{{tall, 0, 2}, {tall, 5, 4}, {wide, 0, 25}} {
		if m := fitTable(t, c.table, Options{Loss: "squared", Path: 100, PathRatio: 0.02, Folds: c.folds, Budget: 16 << 20}); m.Passes > c.most {
			t.Errorf("%d rows, %d folds: %d passes", len(c.Y), c.folds, m.Passes)
		}
	}
}

// With as many folds as rows, the folds are known, and the score can be recomputed.
func TestCrossValidationIsLeaveOneOut(t *testing.T) {
	d := modeltest.Gaussian(5, 12, 3, 0.5).Relabelled("squared", 2)
	m := fitTable(t, d, Options{Loss: "squared", Path: 4, PathRatio: 0.1, Folds: 12, Metric: "mse"})
	for k, step := range m.Path {
		want := 0.0
		for out := range d.Y {
			var rest table
			for i := range d.Y {
				if i != out {
					rest.X, rest.Y = append(rest.X, d.X[i]), append(rest.Y, d.Y[i])
				}
			}
			fold := fitTable(t, rest, Options{Loss: "squared", Lambda: &step.Lambda})
			want += math.Pow(d.Y[out]-d.Scores(fold.Intercept, fold.Coefficients)[out], 2) / 12
		}
		if math.Abs(step.Validation.Mean-want) > 1e-6*want {
			t.Errorf("step %d: score %g, want %g", k, step.Validation.Mean, want)
		}
	}
}

func TestChoiceOfStrength(t *testing.T) {
	d := modeltest.Gaussian(6, 200, 30, 0.4)
	o := Options{Data: shard.Options{Path: d.LIBSVM(t), ShardBytes: 10_000}, Loss: "logistic"}
	best := fitTable(t, d, o)
	for _, step := range best.Path {
		if step.Validation.Mean < best.Selection.Score.Mean {
			t.Errorf("λ %g scores %g, better than the chosen %g", step.Lambda, step.Validation.Mean, best.Selection.Score.Mean)
		}
	}
	o.Choose = "1se"
	sparse, limit := fitTable(t, d, o), best.Selection.Score.Mean+best.Selection.Score.StandardError
	if sparse.Lambda <= best.Lambda || sparse.Selection.Score.Mean > limit || !reflect.DeepEqual(sparse.Path, best.Path) {
		t.Errorf("one standard error gives %+v at %g, the best %+v at %g", sparse.Selection, sparse.Lambda, best.Selection, best.Lambda)
	}
	o.Seed = 1
	if fitTable(t, d, o).Path[9].Validation.Mean == best.Path[9].Validation.Mean {
		t.Error("another seed gives the same folds")
	}
}

func TestValidationMetrics(t *testing.T) {
	d, other := modeltest.Gaussian(7, 200, 6, 0.4), modeltest.Gaussian(8, 150, 6, 0.4)
	for _, metric := range []string{"loss", "error", "auc"} {
		m := fitTable(t, d, Options{Loss: "logistic", Path: 5, Validation: other.LIBSVM(t), Metric: metric})
		z := other.Scores(m.Intercept, m.Coefficients)
		want, pairs := map[string]float64{}, 0.0
		for i, y := range other.Y {
			want["loss"] += modeltest.LossValue(m, y, z[i]) / 150
			if y*z[i] < 0 {
				want["error"] += 1.0 / 150
			}
			for k := range z {
				if y > other.Y[k] {
					pairs++
					want["auc"] += (math.Copysign(1, z[i]-z[k]) + 1) / 2
				}
			}
		}
		want["auc"] /= pairs
		if math.Abs(m.Selection.Score.Mean-want[metric]) > 1e-3 || len(m.Coefficients) == 0 {
			t.Errorf("%s is %g, want %g", metric, m.Selection.Score.Mean, want[metric])
		}
	}
}

func TestCrossValidationOfManyClasses(t *testing.T) {
	d := modeltest.Gaussian(9, 240, 5, 0).Relabelled("", 3)
	for _, o := range []Options{{Loss: "logistic", Metric: "error"}, {Loss: "hinge"}} {
		o.Path, o.Folds = 5, 3
		m := fitTable(t, d, o)
		checkPath(t, d, m)
		if m.Selection.Score.Mean > 0.35 || m.Path[0].Validation.Mean < 0.5 {
			t.Errorf("%s: error %g, and %g for the empty model", o.Loss, m.Selection.Score.Mean, m.Path[0].Validation.Mean)
		}
	}
}

func TestARareClassIsExplainedBeforeTraining(t *testing.T) {
	path := modeltest.WriteFile(t, "a.csv", "x,y\n1,rare\n2,rare\n"+strings.Repeat("3,common\n", 20))
	_, err := Fit(t.Context(), Options{Data: shard.Options{Path: path}, Progress: func(Progress) { t.Error("a pass was made") }})
	if !fault.IsInput(err) || !strings.Contains(err.Error(), `class "rare" has too few rows (2)`) {
		t.Errorf("error: %v", err)
	}
}

func TestTheLossFollowsTheLabel(t *testing.T) {
	for labels, want := range map[string]string{"a b": "logistic", "0.5 1.5": "logistic", "1 2 3": "logistic", "a b c": "logistic", "0.5 1 2": "squared", "7": "squared"} {
		content, said := "x,y\n", ""
		for k, label := range strings.Fields(strings.Repeat(labels+" ", 3)) {
			content += fmt.Sprintf("%d,%s\n", k*k%7, label)
		}
		m, err := Fit(t.Context(), Options{Data: shard.Options{Path: modeltest.WriteFile(t, "a.csv", content)}, Lambda: new(0.1), Notice: func(s string) { said += s }})
		if err != nil || m.Loss != want || !strings.Contains(said, "using --loss "+want) {
			t.Errorf("labels %s: model %+v, error %v, notices %q", labels, m, err, said)
		}
	}
}

func TestUnsupportedCombinationsAreRefusedBeforeReading(t *testing.T) {
	for want, o := range map[string]Options{
		"--penalty group is not supported": {Loss: "hinge", Penalty: "group"},
		"leave out --l2":                   {Loss: "hinge", Penalty: "slope", L2: new(1.0)},
		"--groups needs":                   {Groups: map[string]string{}},
		"never rise":                       {Penalty: "slope", SlopeWeights: []float64{1, 2}},
		"--penalty l1 only":                {Penalty: "slope", AllBounds: &Bounds{0, 1}},
		"must allow 0":                     {AllBounds: &Bounds{1, 2}},
		"--multiclass ovr":                 {Loss: "hinge", Multiclass: "multinomial"},
		"--metric auc is for classes":      {Loss: "squared", Metric: "auc"},
		"--path chooses":                   {Path: 5, Lambda: new(1.0)},
		"--missing takes":                  {Data: shard.Options{Missing: "zero"}},
		"--format takes":                   {Data: shard.Options{Format: "xlsx"}},
		"--cv is":                          {Folds: 1},
		"--quantile needs":                 {Quantile: 0.9},
	} {
		o.Data.Path = "no-such-file"
		if _, err := Fit(t.Context(), o); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("want an input error with %q, got %v", want, err)
		}
	}
}

// A test that removed a needed feature or row would leave the gap open, since the
// certificate checks them all, or else give a model that the other bound refutes.
func TestScreeningChangesNoOptimum(t *testing.T) {
	removed := map[string]bool{}
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 8))
		loss := []string{"squared", "logistic", "hinge", "squared-hinge"}[seed%4]
		d := modeltest.Gaussian(seed, 40, 700, 0.8).Relabelled(loss, 2)
		o := Options{Data: shard.Options{Path: d.LIBSVM(t)}, Loss: loss, LambdaRatio: new(0.05 + 0.9*random.Float64()), NoIntercept: seed%3 == 0}
		switch {
		case seed%5 == 0 && loss == "hinge":
			o.LambdaRatio, o.L2 = new(0.0), new(30.0)
		case seed%5 == 1:
			o.L2 = new(0.1)
		case seed%5 == 2 && loss != "hinge":
			o.Penalty, o.Groups = "group", modeltest.GroupsOf(700, 2)
		case seed%5 == 3:
			o.LambdaRatio, o.Path, o.PathRatio = nil, 40, 0.3
		}
		o.Notice = func(s string) {
			if found := regexp.MustCompile(`removed (\d+) of \d+ features and (\d+)`).FindStringSubmatch(s); found != nil {
				removed[loss] = removed[loss] || found[1] != "0"
				removed["rows"] = removed["rows"] || found[2] != "0"
			}
		}
		screened := fitTable(t, d, o)
		o.NoScreen, o.Notice = true, nil
		modeltest.Agree(t, screened, fitTable(t, d, o))
	}
	for _, what := range []string{"squared", "logistic", "hinge", "squared-hinge", "rows"} {
		if !removed[what] {
			t.Errorf("nothing was ever removed for %s", what)
		}
	}
}

func TestHoldingFewFeatures(t *testing.T) {
	d := modeltest.Gaussian(10, 80, 3000, 0.5).Relabelled("squared", 2)
	o := Options{Data: shard.Options{Path: d.LIBSVM(t)}, Loss: "squared", LambdaRatio: new(0.05)}
	want := fitTable(t, d, o)
	o.HoldFeatures = len(want.Coefficients) + 40
	if got := fitTable(t, d, o); got.Passes > 40 {
		t.Errorf("%d passes", got.Passes)
	} else {
		modeltest.Agree(t, got, want)
	}
}
