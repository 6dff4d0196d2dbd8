package train

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/shard"
)

// unbeaten checks that no nearby model within the bounds is below the lower bound.
func unbeaten(t *testing.T, d table, m *model.Model, bounds Bounds) {
	t.Helper()
	random, best, least := rand.New(rand.NewPCG(1, 6)), *m, d.Objective(m)
	for range 150 {
		trial, step := best, random.NormFloat64()*math.Pow(10, -4*random.Float64())
		trial.Coefficients = maps.Clone(best.Coefficients)
		if name := fmt.Sprint(random.IntN(len(d.X[0]) + 1)); name != "0" {
			trial.Coefficients[name] = min(max(trial.Coefficients[name]+step, bounds.Lower), bounds.Upper)
		} else if m.FitIntercept {
			trial.Intercept += step
		}
		if value := d.Objective(&trial); value < least {
			best, least = trial, value
		}
	}
	modeltest.Brackets(t, m, least)
}

// Each loss meets each penalty, once with the data held and once by passes alone.
// The two share little code, and each one's bound tests the other's model.
func TestEveryLossAndPenalty(t *testing.T) {
	unbounded, narrow := Bounds{math.Inf(-1), math.Inf(1)}, Bounds{0, 0.2}
	penalties := map[string]Options{
		"l1":           {},
		"ridge":        {LambdaRatio: new(0.0), L2: new(0.05)},
		"elastic net":  {L2: new(0.05)},
		"raw":          {NoIntercept: true, NoStandardize: true},
		"factors":      {PenaltyFactors: map[string]float64{"2": 0, "3": 4}},
		"ridge factor": {PenaltyFactors: map[string]float64{"2": 0, "3": 4}, L2: new(0.05)},
		"bounds":       {AllBounds: &narrow},
		"group":        {Penalty: "group", Groups: modeltest.GroupsOf(12, 3)},
		"group ridge":  {Penalty: "group", Groups: modeltest.GroupsOf(12, 3), L2: new(0.05)},
		"group-linf":   {Penalty: "group-linf", Groups: modeltest.GroupsOf(12, 4)},
		"slope":        {Penalty: "slope"},
	}
	for _, loss := range modeltest.Losses {
		d := modeltest.Gaussian(1, 150, 12, 0.4).Mapped(func(x []float64) []float64 { x[4] = 50*x[4] + 200; return x }).Relabelled(loss, 2)
		path := d.LIBSVM(t)
		for name, o := range penalties {
			t.Run(loss+" "+name, func(t *testing.T) {
				t.Parallel()
				o.Data.Path, o.Loss = path, loss
				if o.LambdaRatio == nil {
					o.LambdaRatio = new(0.05)
				}
				if kinked := loss == "hinge" || loss == "quantile"; kinked && o.Penalty == "group" {
					if _, err := Fit(t.Context(), o); !fault.IsInput(err) {
						t.Errorf("not refused: %v", err)
					}
					return
				}
				bounds := unbounded
				if o.AllBounds != nil {
					bounds = *o.AllBounds
				}
				m := fitTable(t, d, o)
				unbeaten(t, d, m, bounds)
				for name, beta := range m.Coefficients {
					if beta < bounds.Lower || beta > bounds.Upper {
						t.Errorf("feature %s has %g, outside its bounds", name, beta)
					}
				}
				o.Budget, o.Data.ShardBytes, o.Lambda, o.LambdaRatio = 1, 4000, &m.Lambda, nil
				modeltest.Agree(t, m, fitTable(t, d, o))
			})
		}
	}
}

func TestGroupAndSlopeSVMsOnEveryShape(t *testing.T) {
	for name, d := range map[string]table{"tall": modeltest.Gaussian(2, 20_000, 8, 0.3), "wide": modeltest.Gaussian(3, 40, 1500, 1)} {
		for _, o := range []Options{{Penalty: "slope"}, {Penalty: "group-linf", Groups: modeltest.GroupsOf(len(d.X[0]), 4)}} {
			o.LambdaRatio = new(0.05)
			if m := fitTable(t, d, o); m.Passes > 20 {
				t.Errorf("%s, %s: %d passes", name, o.Penalty, m.Passes)
			}
		}
	}
}

func TestNormsReduceToL1(t *testing.T) {
	for _, loss := range []string{"hinge", "logistic", "squared", "quantile"} {
		for seed := range uint64(4) {
			d := modeltest.Gaussian(seed, 60, 20, 0.5).Relabelled(loss, 2)
			base := Options{Data: shard.Options{Path: d.LIBSVM(t)}, Loss: loss, Lambda: new(0.03), Tolerance: 1e-9}
			want := fitTable(t, d, base)
			for _, penalty := range []string{"slope", "group", "group-linf"} {
				o := base
				o.Penalty = penalty
				if penalty == "slope" {
					o.SlopeWeights = slices.Repeat([]float64{1}, 20)
				}
				if penalty != "group" || loss == "logistic" || loss == "squared" {
					modeltest.Agree(t, fitTable(t, d, o), want)
				}
			}
		}
	}
}

func TestLevelsOfATextColumnFormAGroup(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 7))
	var b strings.Builder
	b.WriteString("colour,shape,y\n")
	for range 300 {
		colour := random.IntN(4)
		fmt.Fprintf(&b, "c%d,s%d,%g\n", colour, random.IntN(4), float64(colour/3)+0.1*random.NormFloat64())
	}
	o := Options{Data: shard.Options{Path: modeltest.WriteFile(t, "a.csv", b.String())}, Loss: "squared", LambdaRatio: new(0.5)}
	if m := certified(t, o); len(m.Coefficients) != 1 {
		t.Errorf("the lasso has %v", m.Coefficients)
	}
	o.Penalty = "group"
	if m := certified(t, o); len(m.Coefficients) != 4 || m.Coefficients["colour=c0"] == 0 {
		t.Errorf("the group lasso has %v", m.Coefficients)
	}
	o.Penalty, o.PenaltyFactors = "l1", map[string]float64{"shape": 0}
	if m := certified(t, o); m.Coefficients["shape=s1"] == 0 && m.Coefficients["shape=s2"] == 0 {
		t.Errorf("an unpenalised column has no coefficient: %v", m.Coefficients)
	}
}

func TestManyClasses(t *testing.T) {
	d := modeltest.Gaussian(4, 400, 8, 0).Mapped(func(x []float64) []float64 { x[6] += 1000; return x }).Relabelled("", 4)
	for _, o := range []Options{
		{Loss: "logistic"},
		{Loss: "logistic", L2: new(0.1), NoIntercept: true},
		{Loss: "logistic", PenaltyFactors: map[string]float64{"7": 0}, AllBounds: &Bounds{-0.1, 1}},
		{Loss: "logistic", Multiclass: "ovr"},
		{Loss: "hinge"},
	} {
		o.Lambda = new(0.01)
		m := fitTable(t, d, o)
		if len(m.PerClass) != 4 || m.PerClass[2].Coefficients["3"] <= 0 {
			t.Errorf("%+v gives %+v", o, m.PerClass)
		}
		o.Budget, o.Data.ShardBytes = 1, 5000
		modeltest.Agree(t, m, fitTable(t, d, o))
	}
	// Twelve classes take Hessian-vector products.
	fitTable(t, modeltest.Gaussian(5, 600, 14, 0).Relabelled("", 12), Options{Loss: "logistic", LambdaRatio: new(0.05)})
}

func TestClassesAgainstTheRestSharePasses(t *testing.T) {
	d := modeltest.Gaussian(6, 12_000, 6, 0).Relabelled("", 5)
	o := Options{Data: shard.Options{Path: d.LIBSVM(t)}, Loss: "logistic", Multiclass: "ovr", Lambda: new(0.005)}
	all := fitTable(t, d, o)
	o.Data.Positive = "3"
	one := certified(t, o)
	if !maps.Equal(all.PerClass[3].Coefficients, one.Coefficients) || all.Passes > one.Passes+1 {
		t.Errorf("%d passes give %v; alone, %d give %v", all.Passes, all.PerClass[3].Coefficients, one.Passes, one.Coefficients)
	}
}

func TestAZeroFactorGivesTheUnpenalisedFit(t *testing.T) {
	d := modeltest.Gaussian(7, 200, 5, 0.5).Relabelled("squared", 2)
	m := fitTable(t, d, Options{Loss: "squared", Lambda: new(100.0), PenaltyFactors: map[string]float64{"1": 0}})
	var x []float64
	for _, row := range d.X {
		x = append(x, row[0])
	}
	intercept, slope := stat.LinearRegression(x, d.Y, nil, false)
	if len(m.Coefficients) != 1 || math.Abs(m.Coefficients["1"]-slope) > 1e-8 || math.Abs(m.Intercept-intercept) > 1e-8 {
		t.Errorf("intercept %g and %v, want %g and %g", m.Intercept, m.Coefficients, intercept, slope)
	}
}

func TestUselessFeaturesLeaveTheLogOdds(t *testing.T) {
	d := table{X: [][]float64{{1}, {2}, {1}, {2}, {1}, {2}, {1}, {2}}, Y: []float64{1, 1, 1, 1, 1, 1, -1, -1}}
	if m := fitTable(t, d, Options{Loss: "logistic", Lambda: new(1e-3)}); len(m.Coefficients) != 0 || math.Abs(m.Intercept-math.Log(3)) > 1e-12 {
		t.Errorf("intercept %g, coefficients %v", m.Intercept, m.Coefficients)
	}
}

func TestAConstantTargetFinishesAtOnce(t *testing.T) {
	d := modeltest.Gaussian(8, 50, 3, 0)
	d.Y = slices.Repeat([]float64{2.5}, 50)
	for _, loss := range []string{"squared", "huber", "quantile", "poisson"} {
		if m := fitTable(t, d, Options{Loss: loss, Lambda: new(0.01)}); len(m.Coefficients) != 0 || m.Passes != 1 {
			t.Errorf("%s: %d passes, coefficients %v", loss, m.Passes, m.Coefficients)
		}
	}
	if m := fitTable(t, d, Options{Loss: "squared"}); m.Intercept != 2.5 {
		t.Errorf("cross-validation gives the intercept %g", m.Intercept)
	}
}

func TestSeparableDataWithoutPenaltyIsNotCalledOptimal(t *testing.T) {
	d, notices := modeltest.Gaussian(9, 60, 5, 5), ""
	m, err := Fit(t.Context(), Options{Data: shard.Options{Path: d.LIBSVM(t)}, Loss: "logistic", Lambda: new(0.0), Notice: func(s string) { notices += s }})
	if err != nil {
		t.Fatal(err)
	}
	if c := m.Certificate; c.Status != model.Stopped || c.LowerBound != 0 || !(d.Objective(m) < 1e-8) || !strings.Contains(notices, "perfectly") {
		t.Errorf("certificate %+v, notices %q", c, notices)
	}
}

func TestWeightsAndOffsets(t *testing.T) {
	for _, loss := range modeltest.Losses {
		d := modeltest.Gaussian(10, 90, 3, 0.5).Relabelled(loss, 2)
		var repeated table
		var b strings.Builder
		b.WriteString("1,2,3,w,shift,y\n")
		for i, x := range d.X {
			fmt.Fprintf(&b, "%v,%v,%v,%d,%v,%v\n", x[0], x[1], x[2], i%3, x[2]/4, d.Y[i])
			for range i % 3 {
				repeated.X, repeated.Y = append(repeated.X, x), append(repeated.Y, d.Y[i])
			}
		}
		// An unpenalised feature takes up an offset that is a multiple of it.
		o := Options{Loss: loss, Lambda: new(0.02), PenaltyFactors: map[string]float64{"3": 0}}
		want := fitTable(t, repeated, o)
		o.Data = shard.Options{Path: modeltest.WriteFile(t, "a.csv", b.String()), Label: "y", Weight: "w", Offset: "shift"}
		got := certified(t, o)
		modeltest.Agree(t, got, want)
		if math.Abs(got.Coefficients["3"]+0.25-want.Coefficients["3"]) > 1e-2 {
			t.Errorf("%s: coefficients %v with the offset, %v without", loss, got.Coefficients, want.Coefficients)
		}
	}
}

func TestDenseSolutionByHessianVectorPasses(t *testing.T) {
	d := modeltest.Binary(11, 300, 6000, 0.01)
	for _, o := range []Options{{}, {PenaltyFactors: map[string]float64{"1": 0, "2": 0}}} {
		o.Loss, o.L2, o.Budget = "logistic", new(1.0), 1
		if m := fitTable(t, d, o); len(m.Coefficients) < 5000 {
			t.Errorf("%d coefficients", len(m.Coefficients))
		}
	}
}

// Thousands of sparse features in the support take coordinate descent on held data.
func TestLargeSparseSupport(t *testing.T) {
	d := modeltest.Binary(12, 1500, 2500, 0.004)
	for i := range d.Y {
		d.Y[i] = float64(i%2*2 - 1)
	}
	for _, o := range []Options{{}, {AllBounds: &Bounds{-1, 2}, L2: new(1e-3)}} {
		o.Loss, o.LambdaRatio = "logistic", new(0.002)
		if m := fitTable(t, d, o); len(m.Coefficients) < 400 {
			t.Errorf("%d coefficients", len(m.Coefficients))
		}
	}
}

func TestUnpenalisedFeaturesBesideHugeLabels(t *testing.T) {
	d := modeltest.Gaussian(13, 400, 3, 0).Relabelled("huber", 2)
	for i := range d.Y {
		d.Y[i] = 1000 + d.Y[i]/100
	}
	fitTable(t, d, Options{Loss: "huber", Lambda: new(1e-3), PenaltyFactors: map[string]float64{"1": 0}})
}
