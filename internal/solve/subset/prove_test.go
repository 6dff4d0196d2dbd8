package subset_test

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/bits"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/train"
)

// fitsBySubset returns the convex optimum on each set of groups, by its bits. A group is
// so many consecutive features.
func fitsBySubset(t *testing.T, d modeltest.Table, o train.Options, size int) []float64 {
	features, bigM := len(d.X[0]), cmp.Or(o.BigM, math.Inf(1))
	optima := make([]float64, 1<<(features/size))
	o.Groups, o.BigM, o.Tolerance, o.Lambda = nil, 0, 1e-8, cmp.Or(o.Lambda, new(0.0))
	for set := range optima {
		o.Bounds = map[string]train.Bounds{}
		for j := range features {
			most := bigM / d.Factor(&model.Model{Standardize: !o.NoStandardize}, j)
			if set>>(j/size)&1 == 0 {
				most = 0
			}
			o.Bounds[fmt.Sprint(j+1)] = train.Bounds{Lower: -most, Upper: most}
			if o.AllBounds != nil {
				o.Bounds[fmt.Sprint(j+1)] = train.Bounds{Lower: max(-most, o.AllBounds.Lower), Upper: min(most, o.AllBounds.Upper)}
			}
		}
		optima[set] = convexOptimum(t, d, o)
	}
	return optima
}

// bestSubset returns the least of the optima with the cost of their groups.
func bestSubset(optima []float64, o train.Options) float64 {
	best, cost := math.Inf(1), *cmp.Or(o.L0, new(0.0))
	for set, optimum := range optima {
		count := 0
		for g := range bits.Len(uint(set)) {
			factor, ok := o.PenaltyFactors[fmt.Sprint(g+1)]
			if !ok {
				factor = 1
			}
			if set>>g&1 == 1 && factor > 0 {
				optimum, count = optimum+cost*factor, count+1
			}
		}
		if o.MaxFeatures == 0 || count <= o.MaxFeatures {
			best = min(best, optimum)
		}
	}
	return best
}

func TestProofsAgreeWithEnumeration(t *testing.T) {
	shrinkages := map[string]train.Options{
		"none":     {},
		"ridge":    {L2: new(0.03)},
		"lasso":    {Lambda: new(0.01)},
		"raw":      {L2: new(0.03), Lambda: new(0.01), NoIntercept: true, NoStandardize: true},
		"box":      {BigM: 0.5},
		"positive": {L2: new(0.01), AllBounds: &train.Bounds{Upper: math.Inf(1)}},
		"factors":  {L2: new(0.03), PenaltyFactors: map[string]float64{"2": 0, "3": 2.5}},
		"groups":   {L2: new(0.03), Groups: modeltest.GroupsOf(10, 2)},
		"boxes":    {BigM: 0.7, Groups: modeltest.GroupsOf(10, 2)},
	}
	for _, loss := range modeltest.Losses {
		for name, o := range shrinkages {
			t.Run(loss+" "+name, func(t *testing.T) {
				t.Parallel()
				features, size := 6, 1
				if o.Groups != nil {
					features, size = 10, 2
				}
				d := modeltest.Tangled(uint64(len(loss)*len(name)), 60, features, loss)
				o.Data.Path, o.Loss = d.LIBSVM(t), loss
				optima := fitsBySubset(t, d, o, size)
				gain := optima[0] - optima[len(optima)-1]
				for _, aim := range []train.Options{{L0: new(gain / 30)}, {L0: new(gain / 6)}, {MaxFeatures: 2}, {MaxFeatures: 3, L0: new(gain / 20)}} {
					o.L0, o.MaxFeatures, o.Exact, o.Tolerance = aim.L0, aim.MaxFeatures, false, 0
					optimum := bestSubset(optima, o)
					modeltest.Holds(t, search(t, d, o, model.Local), optimum)
					// Without swaps the tree has more to find. With a budget of 1 it works by passes, depth first.
					for _, budget := range []int64{0, 1} {
						exact := o
						exact.Exact, exact.Tolerance, exact.Swaps, exact.Budget, exact.TreeBudget = true, 1e-4, new(0), budget, budget
						modeltest.Holds(t, search(t, d, exact, model.Optimal), optimum)
					}
				}
			})
		}
	}
}

// With few rows the features are priced, and with too little room for them the proof may stop short.
func TestBoundsHoldWhereFeaturesAreNotAtHand(t *testing.T) {
	for _, loss := range modeltest.Losses {
		t.Run(loss, func(t *testing.T) {
			t.Parallel()
			d := modeltest.Tangled(3, 28, 8, loss)
			o := train.Options{Loss: loss, L2: new(0.2)}
			o.Data.Path = d.LIBSVM(t)
			optima := fitsBySubset(t, d, o, 1)
			gain := optima[0] - optima[len(optima)-1]
			o.Exact, o.Tolerance = true, 1e-4
			for _, o.HoldFeatures = range []int{4, 7} {
				for _, aim := range []train.Options{{L0: new(gain / 10)}, {L0: new(gain / 4)}, {MaxFeatures: 1}, {MaxFeatures: 2}} {
					o.L0, o.MaxFeatures = aim.L0, aim.MaxFeatures
					modeltest.Holds(t, search(t, d, o, ""), bestSubset(optima, o))
				}
			}
		})
	}
}

func TestBestFewOfManyByLeastSquares(t *testing.T) {
	twice := func(x []float64) []float64 { return append(x, x[0], x[1]-x[2], 1) }
	for name, c := range map[string]struct {
		modeltest.Table
		train.Options
	}{
		"gram":      {modeltest.Tangled(1, 300, 22, "squared"), train.Options{MaxFeatures: 4}},
		"collinear": {modeltest.Tangled(2, 300, 18, "squared").Mapped(twice), train.Options{MaxFeatures: 3}},
		"held":      {modeltest.Tangled(3, 40, 24, "squared"), train.Options{MaxFeatures: 4, L2: new(0.01)}},
		"priced":    {modeltest.Tangled(4, 40, 340, "squared"), train.Options{MaxFeatures: 2, L2: new(0.3)}},
		"wide":      {modeltest.Tangled(5, 50, 340, "squared"), train.Options{MaxFeatures: 2, L2: new(0.3), HoldFeatures: 339}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			fit, optimum := leastSquares(c.Table, *cmp.Or(c.L2, new(0.0))), math.Inf(1)
			for subsets := combin.NewCombinationGenerator(len(c.X[0]), c.MaxFeatures); subsets.Next(); {
				optimum = min(optimum, fit(subsets.Combination(nil)))
			}
			c.Loss, c.Exact, c.Tolerance, c.Swaps = "squared", true, 1e-6, new(0)
			m := search(t, c.Table, c.Options, model.Optimal)
			modeltest.Holds(t, m, optimum)
			if name == "gram" && m.Passes != 2 {
				t.Errorf("%d passes", m.Passes)
			}
		})
	}
}

func TestEachClassGetsItsOwnSubset(t *testing.T) {
	d := modeltest.Gaussian(1, 300, 8, 0).Relabelled("", 3)
	m := search(t, d, train.Options{Loss: "logistic", MaxFeatures: 1, L2: new(0.01), Exact: true}, model.Optimal)
	for k, class := range m.PerClass {
		if len(class.Coefficients) != 1 || class.Coefficients[fmt.Sprint(k+1)] <= 0 {
			t.Errorf("class %s has %v", class.Class, class.Coefficients)
		}
	}
}

func TestAStoppedProofKeepsAValidBound(t *testing.T) {
	d := modeltest.Tangled(1, 200, 9, "logistic")
	o := train.Options{Loss: "logistic", L2: new(0.002), MaxFeatures: 3, Exact: true, Tolerance: 1e-4, Budget: 1}
	o.Data.Path = d.LIBSVM(t)
	whole, raised := search(t, d, o, model.Optimal), false
	for last := 2; last < whole.Passes; last += 1 + last/3 {
		ctx, cancel := context.WithCancel(t.Context())
		o.Progress = func(p train.Progress) {
			if p.Pass == last {
				cancel()
			}
		}
		m, err := train.Fit(ctx, o)
		cancel()
		if err != nil {
			t.Fatal(err)
		}
		if c := m.Certificate; c.Status != model.Stopped || len(m.Coefficients) > 3 || math.Abs(d.Objective(m)-c.Objective) > 1e-9 {
			t.Errorf("stopped after pass %d: %+v with %v", last, c, m.Coefficients)
		}
		modeltest.Agree(t, m, whole)
		raised = raised || m.Certificate.LowerBound > 0 && m.Certificate.Nodes > 0
	}
	if !raised {
		t.Error("no stopped run had a bound")
	}
}

func TestABoxThatBindsIsNamed(t *testing.T) {
	d := modeltest.Tangled(1, 100, 6, "squared")
	for bigM, warns := range map[float64]bool{0.1: true, 100: false} {
		var notices string
		m := search(t, d, train.Options{Loss: "squared", MaxFeatures: 2, BigM: bigM, Exact: true, Notice: func(s string) { notices += s }}, model.Optimal)
		if m.Certificate.BigM != bigM || strings.Contains(notices, "warning: --big-m") != warns {
			t.Errorf("--big-m %g: %+v, with the notices %q", bigM, m.Certificate, notices)
		}
	}
}
