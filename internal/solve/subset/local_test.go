package subset_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/train"
)

// minimum returns the least value of a convex function within ±span.
func minimum(span float64, f func(float64) float64) float64 {
	lo, hi := -span, span
	for range 45 {
		if a, b := lo+0.38*(hi-lo), lo+0.62*(hi-lo); f(a) < f(b) {
			hi = b
		} else {
			lo = a
		}
	}
	return f((lo + hi) / 2)
}

// unmoved checks that it does not help to set one coefficient to 0 and then one to anything.
// Without swaps, both are the same.
func unmoved(t *testing.T, d modeltest.Table, m *model.Model, swaps bool) {
	t.Helper()
	p, z := len(d.X[0]), d.Scores(m.Intercept, m.Coefficients)
	share := func(j int, beta float64) float64 {
		size := math.Abs(beta) * d.Factor(m, j)
		return m.Lambda*size + m.L2*size*size/2 + m.L0
	}
	for drop := range p {
		old, rest := m.Coefficients[fmt.Sprint(drop+1)], d.PenaltyValue(m, m.Coefficients)
		if old != 0 {
			rest -= share(drop, old)
		}
		for add := range p {
			absent, full := m.Coefficients[fmt.Sprint(add+1)] == 0, m.MaxFeatures > 0 && len(m.Coefficients) == m.MaxFeatures
			if add != drop && (!swaps || old == 0 || !absent) || old == 0 && full {
				continue
			}
			loss := func(beta float64) (sum float64) {
				for i, x := range d.X {
					sum += modeltest.LossValue(m, d.Y[i], z[i]-old*x[drop]+beta*x[add]) / float64(len(z))
				}
				return sum
			}
			least := rest + min(loss(0), minimum(5, func(beta float64) float64 { return loss(beta) + share(add, beta) }))
			if objective := m.Certificate.Objective; least < objective-1e-6*math.Abs(objective) {
				t.Fatalf("l0 %g, at most %d: feature %d in place of %d lowers the objective from %.10g to %.10g", m.L0, m.MaxFeatures, add+1, drop+1, objective, least)
			}
		}
	}
}

func TestLocalModelsMeetTheCoordinateAndSwapConditions(t *testing.T) {
	for _, loss := range []string{"squared", "logistic", "squared-hinge", "huber", "poisson"} {
		t.Run(loss, func(t *testing.T) {
			t.Parallel()
			for seed := range uint64(6) {
				d := modeltest.Tangled(seed, 50, []int{12, 20, 180}[seed%3], loss)
				o := []train.Options{{L2: new(0.01)}, {Lambda: new(0.01), Budget: 1}, {L2: new(0.02), NoIntercept: true}}[seed/2]
				o.Loss, o.Data.Path = loss, d.LIBSVM(t)
				for _, aim := range []train.Options{{L0: new(0.004)}, {L0: new(0.02), Swaps: new(0)}, {MaxFeatures: 3}} {
					o.L0, o.MaxFeatures, o.Swaps = aim.L0, aim.MaxFeatures, aim.Swaps
					unmoved(t, d, search(t, d, o, model.Local), aim.Swaps == nil)
				}
			}
		})
	}
}

// A kinked loss is searched with its kink smoothed, so only its fit on the support is exact.
func TestKinkedModelsAreBestOnTheirSupport(t *testing.T) {
	for _, loss := range []string{"hinge", "quantile"} {
		d := modeltest.Tangled(1, 80, 30, loss)
		m := search(t, d, train.Options{Loss: loss, L2: new(0.02), L0: new(0.01)}, model.Local)
		o := train.Options{Loss: loss, L2: new(0.02), AllBounds: &train.Bounds{}, Bounds: map[string]train.Bounds{}}
		for name := range m.Coefficients {
			o.Bounds[name] = train.Bounds{Lower: math.Inf(-1), Upper: math.Inf(1)}
		}
		if want := convexOptimum(t, d, o) + 0.01*float64(len(o.Bounds)); len(o.Bounds) < 2 || math.Abs(want-m.Certificate.Objective) > 2e-6*want {
			t.Errorf("%s: %v has the objective %g, and its refit %g", loss, m.Coefficients, m.Certificate.Objective, want)
		}
	}
}

func TestLargerSwapsLeaveNoBetterNeighbour(t *testing.T) {
	for seed := range uint64(5) {
		d := modeltest.Tangled(seed, 30, 14, "squared")
		m, fit := search(t, d, train.Options{Loss: "squared", MaxFeatures: 4, L2: new(0.001), Swaps: new(2)}, model.Local), leastSquares(d, 0.001)
		for _, features := range combin.Combinations(14, 4) {
			added := slices.DeleteFunc(slices.Clone(features), func(j int) bool { return m.Coefficients[fmt.Sprint(j+1)] != 0 })
			if value := fit(features); len(added) <= 2 && value < m.Certificate.Objective*(1-1e-5) {
				t.Fatalf("seed %d: %v has %g, below %g of %v", seed, features, value, m.Certificate.Objective, m.Coefficients)
			}
		}
	}
}

func TestL0PathsChangeAtEachStep(t *testing.T) {
	for name, c := range map[string]struct {
		modeltest.Table
		train.Options
	}{
		"gram":   {modeltest.Tangled(1, 200, 15, "squared"), train.Options{Loss: "squared"}},
		"grid":   {modeltest.Tangled(2, 80, 15, "logistic"), train.Options{Loss: "logistic", L2Grid: []float64{0.1, 0.01}, Folds: 3}},
		"wide":   {modeltest.Tangled(3, 40, 900, "squared"), train.Options{Loss: "squared", L2: new(0.01), HoldFeatures: 100, Swaps: new(0)}},
		"passes": {modeltest.Tangled(4, 300, 15, "squared-hinge"), train.Options{Loss: "squared-hinge", L2: new(0.01), Budget: 1, MaxFeatures: 4}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c.Penalty, c.Path = "l0", 8
			m := search(t, c.Table, c.Options, model.Local)
			if len(m.Path) < 4 || (m.Selection != nil) != (c.Folds > 0) {
				t.Fatalf("%d steps, selection %+v", len(m.Path), m.Selection)
			}
			for k, step := range m.Path {
				at, _ := m.AtStep(k + 1)
				if math.Abs(c.Objective(at)-step.Certificate.Objective) > 1e-9 || c.MaxFeatures > 0 && len(step.Coefficients) > c.MaxFeatures {
					t.Errorf("step %d is %+v, with the objective %g", k+1, step, c.Objective(at))
				}
				if k == 0 || step.L2 != m.Path[k-1].L2 {
					if len(step.Coefficients) > 0 {
						t.Errorf("step %d begins a path with %v", k+1, step.Coefficients)
					}
				} else if last := m.Path[k-1]; step.L0 >= last.L0 || fmt.Sprint(step.Coefficients) == fmt.Sprint(last.Coefficients) {
					t.Errorf("step %d repeats the last: %+v", k+1, step)
				}
				unmoved(t, c.Table, at, c.Swaps == nil)
			}
		})
	}
}
