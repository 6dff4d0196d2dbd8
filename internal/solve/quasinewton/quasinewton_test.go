package quasinewton_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/objective"
	"github.com/fewpass/fewpass/pkg/train"
)

// byPasses is a budget too small for a copy of the data, and large enough for a head.
const byPasses = 1 << 16

func fit(t *testing.T, method plan.Method, o train.Options) *model.Model {
	t.Helper()
	m, err := train.Fit(plan.Force(t.Context(), method), o)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// alone fits by the quasi-Newton method, which must need no other.
func alone(t *testing.T, o train.Options) *model.Model {
	t.Helper()
	m := fit(t, plan.QuasiNewton, o)
	if !slices.Equal(m.Methods, []string{string(plan.QuasiNewton)}) {
		t.Errorf("the methods that ran are %v", m.Methods)
	}
	modeltest.Certified(t, m, 1e-6)
	return m
}

func TestEveryLossAndPenaltyAgreesWithNewton(t *testing.T) {
	const features = 24
	for _, loss := range objective.Losses() {
		if loss.Kinked() {
			continue
		}
		d := modeltest.Tangled(1, 400, features, loss.Name)
		path, groups := d.LIBSVM(t), modeltest.GroupsOf(features, 3)
		for name, o := range map[string]train.Options{
			"l1":           {},
			"elastic net":  {L2: new(0.05)},
			"no intercept": {NoIntercept: true, NoStandardize: true},
			"bounds":       {AllBounds: &train.Bounds{Lower: 0, Upper: 0.2}},
			"factors":      {PenaltyFactors: map[string]float64{"2": 0, "5": 3}},
			"group":        {Penalty: "group", Groups: groups},
			"group-linf":   {Penalty: "group-linf", Groups: groups},
			"slope":        {Penalty: "slope"},
		} {
			t.Run(loss.Name+"/"+name, func(t *testing.T) {
				o.Data.Path, o.Loss, o.LambdaRatio = path, loss.Name, new(0.05)
				m := alone(t, o)
				if o.PenaltyFactors == nil {
					d.States(t, m)
				}
				o.Tolerance, o.Lambda, o.LambdaRatio = 1e-9, &m.Lambda, nil
				modeltest.Agree(t, m, fit(t, plan.Newton, o))
			})
		}
	}
}

func TestEachStepOfAMultinomialPathIsCertified(t *testing.T) {
	d := modeltest.Gaussian(2, 500, 10, 0.3).Relabelled("", 4)
	for _, noIntercept := range []bool{false, true} {
		o := train.Options{Loss: "logistic", Path: 12, PathRatio: 0.02, NoIntercept: noIntercept}
		o.Data.Path = d.LIBSVM(t)
		m, want := alone(t, o), fit(t, plan.Newton, o)
		for k := range want.Path {
			got, _ := m.AtStep(k + 1)
			exact, _ := want.AtStep(k + 1)
			d.States(t, got)
			modeltest.Certified(t, got, 1e-6)
			modeltest.Agree(t, got, exact)
		}
	}
}

// clicks writes a log whose fields have skewed levels, so that each field makes a flat direction.
func clicks(t *testing.T, rows int) string {
	random, levels := rand.New(rand.NewPCG(3, 3)), []uint64{2, 10, 100, 1000, 4000}
	var b strings.Builder
	for range rows {
		z, first, row := -1.0, uint64(1), ""
		for _, count := range levels {
			feature := first + rand.NewZipf(random, 1.1, 1, count-1).Uint64()
			z += 0.6 * math.Sin(float64(7*feature))
			first, row = first+count, row+fmt.Sprintf(" %d:1", feature)
		}
		fmt.Fprintf(&b, "%d%s\n", int(1/(1+math.Exp(-z))+random.Float64()), row)
	}
	return modeltest.WriteFile(t, "clicks.svm", b.String())
}

// Most features are outside the head here, so the probes and the gains are at work.
func TestALargeSupportTakesFewPassesAndEveryBoundIsTrue(t *testing.T) {
	o := train.Options{Loss: "logistic", Lambda: new(1e-5), NoStandardize: true, Budget: 1 << 20}
	o.Data.Path, o.Data.ShardBytes = clicks(t, 30_000), 1<<18
	var highest float64
	o.Progress = func(p train.Progress) { highest = max(highest, p.LowerBound) }
	m := alone(t, o)
	if m.Passes > 25 || len(m.Coefficients) < 1500 {
		t.Errorf("%d passes for %d coefficients", m.Passes, len(m.Coefficients))
	}

	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	if single := alone(t, o); single.Certificate != m.Certificate || !reflect.DeepEqual(single.Coefficients, m.Coefficients) {
		t.Errorf("one core gives %+v, and several %+v", single.Certificate, m.Certificate)
	}

	o.Progress, o.Budget, o.Tolerance = nil, 0, 1e-9
	if exact := fit(t, plan.ColumnGeneration, o).Certificate; highest > exact.Objective || exact.Gap > 1e-7 {
		t.Errorf("a bound of %.12g, but there is a model with %+v", highest, exact)
	}
}

func TestTheDefaultPathChoosesAsAFullSearchDoes(t *testing.T) {
	for name, c := range map[string]struct {
		modeltest.Table
		train.Options
		steps int
		turns bool
	}{
		"logistic":       {modeltest.Gaussian(4, 600, 120, 0.3), train.Options{Loss: "logistic"}, 50, true},
		"poisson":        {modeltest.Tangled(5, 500, 30, "poisson"), train.Options{Loss: "poisson"}, 50, false},
		"quantile":       {modeltest.Tangled(10, 800, 30, "quantile"), train.Options{Loss: "quantile", Quantile: 0.8}, 20, false},
		"hinge":          {modeltest.Gaussian(11, 3000, 30, 0.3), train.Options{Loss: "hinge", Metric: "loss"}, 20, false},
		"hinge by error": {modeltest.Gaussian(12, 1000, 60, 0.3), train.Options{Loss: "hinge"}, 20, false},
		"by auc":         {modeltest.Gaussian(6, 500, 20, 0.3), train.Options{Loss: "logistic", Metric: "auc"}, 50, false},
		"multinomial":    {modeltest.Gaussian(7, 600, 30, 0.3).Relabelled("", 3), train.Options{Loss: "logistic"}, 20, false},
		"ovr":            {modeltest.Gaussian(8, 600, 10, 0.3).Relabelled("", 3), train.Options{Loss: "logistic", Multiclass: "ovr"}, 20, false},
	} {
		t.Run(name, func(t *testing.T) {
			var said bool
			c.Data.Path, c.Data.ShardBytes = c.LIBSVM(t), 50_000
			c.Notice = func(notice string) { said = said || strings.Contains(notice, "has turned") }
			m := fit(t, "", c.Options)
			modeltest.Certified(t, m, 1e-6)
			if short := len(m.Path) < c.steps; m.Methods[0] != string(plan.QuasiNewton) || short != said || c.turns && !short {
				t.Errorf("%v fitted %d strengths; the notice of a turn is %v", m.Methods, len(m.Path), said)
			}
			c.Path, c.Folds = c.steps, 5
			full := fit(t, plan.Newton, c.Options)
			best := full.Selection.Score
			if regret := math.Abs(full.Path[m.Selection.BestStep-1].Validation.Mean - best.Mean); regret > best.StandardError/10 {
				t.Errorf("step %d is chosen, which is %g from the best, %+v at step %d", m.Selection.BestStep, regret, best, full.Selection.BestStep)
			}
			for k := range m.Path {
				rough, _ := m.AtStep(k + 1)
				exact, _ := full.AtStep(k + 1)
				c.States(t, rough)
				modeltest.Agree(t, rough, exact)
			}
		})
	}
}

func TestAStoppedSearchReturnsTheBestStrengthSoFar(t *testing.T) {
	d := modeltest.Gaussian(9, 12_000, 8, 0.3)
	for _, loss := range []string{"logistic", "hinge"} {
		ctx, cancel := context.WithCancel(t.Context())
		o := train.Options{Loss: loss, Budget: byPasses}
		o.Data.Path = d.LIBSVM(t)
		o.Progress = func(p train.Progress) {
			if p.Phase == train.CrossValidating && p.Strength >= 8 {
				cancel()
			}
		}
		m, err := train.Fit(ctx, o)
		cancel()
		if err != nil {
			t.Fatal(err)
		}
		if m.Certificate.Status != model.Stopped || m.Selection == nil || len(m.Coefficients) == 0 || m.Lambda != m.Selection.BestLambda {
			t.Fatalf("%s: %+v with %d coefficients, chosen by %+v", loss, m.Certificate, len(m.Coefficients), m.Selection)
		}
		d.States(t, m)
	}
}

// Steps from a far start overshoot, and the dual points of such trials are far from feasible.
func TestNoBoundExceedsTheOptimumFromAFarStart(t *testing.T) {
	for seed := range uint64(30) {
		loss := []string{"squared", "logistic", "poisson"}[seed%3]
		o := train.Options{Loss: loss, LambdaRatio: new(0.3), Budget: 1 << 10, Tolerance: 1e-9}
		o.Data.Path = modeltest.Tangled(seed, 60, 12, loss).LIBSVM(t)
		if seed%2 == 0 {
			o.Penalty, o.Groups = "group", modeltest.GroupsOf(12, 3)
		}
		exact := fit(t, plan.Newton, o)
		far := *exact
		far.Coefficients = map[string]float64{"1": 3, "2": -2, "7": 1}
		o.Init, o.Tolerance = &far, 0
		modeltest.Agree(t, fit(t, plan.QuasiNewton, o), exact)
	}
}

func TestSlopeMayHaveNoWorkingFeature(t *testing.T) {
	o := train.Options{Loss: "logistic", Penalty: "slope", Path: 20, PathRatio: 0.99, Folds: 10}
	o.Data.Path = modeltest.Gaussian(13, 40, 3, 0.05).LIBSVM(t)
	modeltest.Certified(t, fit(t, plan.QuasiNewton, o), 1e-6)
}
