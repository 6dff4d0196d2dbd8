package train

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/pkg/model"
)

// tangled returns data on which greedy choices go wrong: features share factors, differ
// in mean and spread, and enter the label with mixed signs.
func tangled(seed uint64, rows, features int, loss string) table {
	random := rand.New(rand.NewPCG(seed, 7))
	var d table
	for range rows {
		x, shared := make([]float64, features), [2]float64{random.NormFloat64(), random.NormFloat64()}
		signal := 0.0
		for j := range x {
			x[j] = shared[j%2] + 0.6*random.NormFloat64()
			if j < 5 {
				signal += x[j] * []float64{1, 0.6, -1, -0.3, 0.4}[j]
			}
			x[j] = math.Round(1000*(x[j]*float64(1+j%3)+float64(j%4))) / 1000
		}
		y := signal + 0.5*random.NormFloat64()
		switch loss {
		case "hinge", "squared-hinge", "logistic":
			y = math.Copysign(1, y)
		case "poisson":
			y = math.Floor(math.Exp(y / 2))
		}
		d.x, d.y = append(d.x, x), append(d.y, y)
	}
	return d
}

// fitsBySubset returns the convex optimum on each set of groups, by its bits. A group is
// so many consecutive features.
func (d table) fitsBySubset(t *testing.T, o Options, size int) []float64 {
	features, bigM := len(d.x[0]), cmp.Or(o.BigM, math.Inf(1))
	optima := make([]float64, 1<<(features/size))
	o.Groups, o.BigM, o.Tolerance, o.Lambda = nil, 0, 1e-8, cmp.Or(o.Lambda, new(0.0))
	for set := range optima {
		o.Bounds = map[string]Bounds{}
		for j := range features {
			most := bigM / d.factor(&model.Model{Standardize: !o.NoStandardize}, j)
			if set>>(j/size)&1 == 0 {
				most = 0
			}
			o.Bounds[fmt.Sprint(j+1)] = (Bounds{-most, most})
			if o.AllBounds != nil {
				o.Bounds[fmt.Sprint(j+1)] = Bounds{max(-most, o.AllBounds.Lower), min(most, o.AllBounds.Upper)}
			}
		}
		optima[set] = d.fit(t, o).Certificate.Objective
	}
	return optima
}

// bestSubset returns the least of the optima with the cost of their groups.
func bestSubset(optima []float64, o Options) float64 {
	best := math.Inf(1)
	for set, optimum := range optima {
		count := 0
		for g := range bits.Len(uint(set)) {
			factor, ok := o.PenaltyFactors[fmt.Sprint(g+1)]
			if !ok {
				factor = 1
			}
			if set>>g&1 == 1 && factor > 0 {
				optimum, count = optimum+valueOf(o.L0)*factor, count+1
			}
		}
		if o.MaxFeatures == 0 || count <= o.MaxFeatures {
			best = min(best, optimum)
		}
	}
	return best
}

// search trains on the table, and checks the status and the stated objective.
func (d table) search(t *testing.T, o Options, status string) *model.Model {
	t.Helper()
	if o.Data.Path == "" {
		o.Data.Path = d.libsvm(t)
	}
	m, err := Fit(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	c := m.Certificate
	if got := d.objective(m); status != "" && c.Status != status || math.Abs(got-c.Objective) > 1e-9*math.Abs(got)+1e-12 {
		t.Fatalf("l0 %g, at most %d: the certificate is %+v, and the objective %.12g", m.L0, m.MaxFeatures, c, got)
	}
	if c.Status == model.Optimal && c.Objective-c.LowerBound > cmp.Or(o.Tolerance, exactTolerance)*math.Abs(c.Objective) {
		t.Fatalf("the gap of %+v is above the tolerance", c)
	}
	return m
}

// holds is brackets for an optimum that is known to a gap of 1e-8.
func holds(t *testing.T, m *model.Model, optimum float64) {
	t.Helper()
	if c := m.Certificate; c.LowerBound > optimum+1e-10*math.Abs(optimum) || c.Objective < optimum-2e-8*math.Abs(optimum) {
		t.Fatalf("l0 %g, at most %d: the optimum %.12g is outside the certificate %+v", m.L0, m.MaxFeatures, optimum, c)
	}
}

func TestProofsAgreeWithEnumeration(t *testing.T) {
	shrinkages := map[string]Options{
		"none":     {},
		"ridge":    {L2: new(0.03)},
		"lasso":    {Lambda: new(0.01)},
		"raw":      {L2: new(0.03), Lambda: new(0.01), NoIntercept: true, NoStandardize: true},
		"box":      {BigM: 0.5},
		"positive": {L2: new(0.01), AllBounds: &Bounds{0, math.Inf(1)}},
		"factors":  {L2: new(0.03), PenaltyFactors: map[string]float64{"2": 0, "3": 2.5}},
		"groups":   {L2: new(0.03), Groups: groupsOf(10, 2)},
		"boxes":    {BigM: 0.7, Groups: groupsOf(10, 2)},
	}
	for _, loss := range allLosses {
		for name, o := range shrinkages {
			t.Run(loss+" "+name, func(t *testing.T) {
				t.Parallel()
				features, size := 6, 1
				if o.Groups != nil {
					features, size = 10, 2
				}
				d := tangled(uint64(len(loss)*len(name)), 60, features, loss)
				o.Data.Path, o.Loss = d.libsvm(t), loss
				optima := d.fitsBySubset(t, o, size)
				gain := optima[0] - optima[len(optima)-1]
				for _, aim := range []Options{{L0: new(gain / 30)}, {L0: new(gain / 6)}, {MaxFeatures: 2}, {MaxFeatures: 3, L0: new(gain / 20)}} {
					o.L0, o.MaxFeatures, o.Exact, o.Tolerance = aim.L0, aim.MaxFeatures, false, 0
					optimum := bestSubset(optima, o)
					holds(t, d.search(t, o, model.Local), optimum)
					// Without swaps the tree has more to find. With a budget of 1 it works by passes, depth first.
					for _, budget := range []int64{0, 1} {
						exact := o
						exact.Exact, exact.Tolerance, exact.Swaps, exact.Budget, exact.TreeBudget = true, 1e-4, new(0), budget, budget
						holds(t, d.search(t, exact, model.Optimal), optimum)
					}
				}
			})
		}
	}
}

// With few rows the features are priced, and with too little room for them the proof may stop short.
func TestBoundsHoldWhereFeaturesAreNotAtHand(t *testing.T) {
	for _, loss := range allLosses {
		t.Run(loss, func(t *testing.T) {
			t.Parallel()
			d := tangled(3, 28, 8, loss)
			o := Options{Loss: loss, L2: new(0.2)}
			o.Data.Path = d.libsvm(t)
			optima := d.fitsBySubset(t, o, 1)
			gain := optima[0] - optima[len(optima)-1]
			o.Exact, o.Tolerance = true, 1e-4
			for _, o.HoldFeatures = range []int{4, 7} {
				for _, aim := range []Options{{L0: new(gain / 10)}, {L0: new(gain / 4)}, {MaxFeatures: 1}, {MaxFeatures: 2}} {
					o.L0, o.MaxFeatures = aim.L0, aim.MaxFeatures
					holds(t, d.search(t, o, ""), bestSubset(optima, o))
				}
			}
		})
	}
}

// leastSquares returns the function that fits a ridge regression on some standardised features.
func (d table) leastSquares(l2 float64) func(features []int) float64 {
	n, p := len(d.y), len(d.x[0])
	columns := mat.NewDense(n, p+1, nil)
	for i, x := range d.x {
		columns.SetRow(i, append(slices.Clone(x), d.y[i]))
	}
	var gram mat.SymDense
	stat.CovarianceMatrix(&gram, columns, nil)
	gram.ScaleSym(float64(n-1)/float64(n), &gram)
	return func(features []int) float64 {
		system, right := mat.NewSymDense(len(features), nil), mat.NewVecDense(len(features), nil)
		for a, j := range features {
			right.SetVec(a, gram.At(j, p))
			for b, k := range features {
				system.SetSym(a, b, gram.At(j, k))
			}
			system.SetSym(a, a, gram.At(j, j)*(1+l2))
		}
		var factor mat.Cholesky
		var beta mat.VecDense
		if !factor.Factorize(system) || factor.SolveVecTo(&beta, right) != nil {
			return math.Inf(1) // a smaller subset fits as well
		}
		return (gram.At(p, p) - mat.Dot(&beta, right)) / 2
	}
}

func TestBestFewOfManyByLeastSquares(t *testing.T) {
	twice := func(x []float64) []float64 { return append(x, x[0], x[1]-x[2], 1) }
	for name, c := range map[string]struct {
		table
		Options
	}{
		"gram":      {tangled(1, 300, 22, "squared"), Options{MaxFeatures: 4}},
		"collinear": {tangled(2, 300, 18, "squared").mapped(twice), Options{MaxFeatures: 3}},
		"held":      {tangled(3, 40, 24, "squared"), Options{MaxFeatures: 4, L2: new(0.01)}},
		"priced":    {tangled(4, 40, 340, "squared"), Options{MaxFeatures: 2, L2: new(0.3)}},
		"wide":      {tangled(5, 50, 340, "squared"), Options{MaxFeatures: 2, L2: new(0.3), HoldFeatures: 339}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			fit, optimum := c.leastSquares(valueOf(c.L2)), math.Inf(1)
			for subsets := combin.NewCombinationGenerator(len(c.x[0]), c.MaxFeatures); subsets.Next(); {
				optimum = min(optimum, fit(subsets.Combination(nil)))
			}
			c.Loss, c.Exact, c.Tolerance, c.Swaps = "squared", true, 1e-6, new(0)
			m := c.search(t, c.Options, model.Optimal)
			holds(t, m, optimum)
			if name == "gram" && m.Passes != 2 {
				t.Errorf("%d passes", m.Passes)
			}
		})
	}
}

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
func (d table) unmoved(t *testing.T, m *model.Model, swaps bool) {
	t.Helper()
	p, z := len(d.x[0]), d.scores(m.Intercept, m.Coefficients)
	share := func(j int, beta float64) float64 {
		size := math.Abs(beta) * d.factor(m, j)
		return m.Lambda*size + m.L2*size*size/2 + m.L0
	}
	for drop := range p {
		old, rest := m.Coefficients[fmt.Sprint(drop+1)], d.penalty(m, m.Coefficients)
		if old != 0 {
			rest -= share(drop, old)
		}
		for add := range p {
			absent, full := m.Coefficients[fmt.Sprint(add+1)] == 0, m.MaxFeatures > 0 && len(m.Coefficients) == m.MaxFeatures
			if add != drop && (!swaps || old == 0 || !absent) || old == 0 && full {
				continue
			}
			loss := func(beta float64) (sum float64) {
				for i, x := range d.x {
					sum += lossValue(m, d.y[i], z[i]-old*x[drop]+beta*x[add]) / float64(len(z))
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
				d := tangled(seed, 50, []int{12, 20, 180}[seed%3], loss)
				o := []Options{{L2: new(0.01)}, {Lambda: new(0.01), Budget: 1}, {L2: new(0.02), NoIntercept: true}}[seed/2]
				o.Loss, o.Data.Path = loss, d.libsvm(t)
				for _, aim := range []Options{{L0: new(0.004)}, {L0: new(0.02), Swaps: new(0)}, {MaxFeatures: 3}} {
					o.L0, o.MaxFeatures, o.Swaps = aim.L0, aim.MaxFeatures, aim.Swaps
					d.unmoved(t, d.search(t, o, model.Local), aim.Swaps == nil)
				}
			}
		})
	}
}

// A kinked loss is searched with its kink smoothed, so only its fit on the support is exact.
func TestKinkedModelsAreBestOnTheirSupport(t *testing.T) {
	for _, loss := range []string{"hinge", "quantile"} {
		d := tangled(1, 80, 30, loss)
		m := d.search(t, Options{Loss: loss, L2: new(0.02), L0: new(0.01)}, model.Local)
		o := Options{Loss: loss, L2: new(0.02), AllBounds: &Bounds{}, Bounds: map[string]Bounds{}}
		for name := range m.Coefficients {
			o.Bounds[name] = Bounds{math.Inf(-1), math.Inf(1)}
		}
		if want := d.fit(t, o).Certificate.Objective + 0.01*float64(len(o.Bounds)); len(o.Bounds) < 2 || math.Abs(want-m.Certificate.Objective) > 2e-6*want {
			t.Errorf("%s: %v has the objective %g, and its refit %g", loss, m.Coefficients, m.Certificate.Objective, want)
		}
	}
}

func TestLargerSwapsLeaveNoBetterNeighbour(t *testing.T) {
	for seed := range uint64(5) {
		d := tangled(seed, 30, 14, "squared")
		m, fit := d.search(t, Options{Loss: "squared", MaxFeatures: 4, L2: new(0.001), Swaps: new(2)}, model.Local), d.leastSquares(0.001)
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
		table
		Options
	}{
		"gram":   {tangled(1, 200, 15, "squared"), Options{Loss: "squared"}},
		"grid":   {tangled(2, 80, 15, "logistic"), Options{Loss: "logistic", L2Grid: []float64{0.1, 0.01}, Folds: 3}},
		"wide":   {tangled(3, 40, 900, "squared"), Options{Loss: "squared", L2: new(0.01), HoldFeatures: 100, Swaps: new(0)}},
		"passes": {tangled(4, 300, 15, "squared-hinge"), Options{Loss: "squared-hinge", L2: new(0.01), Budget: 1, MaxFeatures: 4}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c.Penalty, c.Path = "l0", 8
			m := c.search(t, c.Options, model.Local)
			if len(m.Path) < 4 || (m.Selection != nil) != (c.Folds > 0) {
				t.Fatalf("%d steps, selection %+v", len(m.Path), m.Selection)
			}
			for k, step := range m.Path {
				at, _ := m.AtStep(k + 1)
				if math.Abs(c.objective(at)-step.Certificate.Objective) > 1e-9 || c.MaxFeatures > 0 && len(step.Coefficients) > c.MaxFeatures {
					t.Errorf("step %d is %+v, with the objective %g", k+1, step, c.objective(at))
				}
				if k == 0 || step.L2 != m.Path[k-1].L2 {
					if len(step.Coefficients) > 0 {
						t.Errorf("step %d begins a path with %v", k+1, step.Coefficients)
					}
				} else if last := m.Path[k-1]; step.L0 >= last.L0 || fmt.Sprint(step.Coefficients) == fmt.Sprint(last.Coefficients) {
					t.Errorf("step %d repeats the last: %+v", k+1, step)
				}
				c.unmoved(t, at, c.Swaps == nil)
			}
		})
	}
}

func TestEachClassGetsItsOwnSubset(t *testing.T) {
	d := gaussian(1, 300, 8, 0).relabelled("", 3)
	m := d.search(t, Options{Loss: "logistic", MaxFeatures: 1, L2: new(0.01), Exact: true}, model.Optimal)
	for k, class := range m.PerClass {
		if len(class.Coefficients) != 1 || class.Coefficients[fmt.Sprint(k+1)] <= 0 {
			t.Errorf("class %s has %v", class.Class, class.Coefficients)
		}
	}
}

func TestAStoppedProofKeepsAValidBound(t *testing.T) {
	d := tangled(1, 200, 9, "logistic")
	o := Options{Loss: "logistic", L2: new(0.002), MaxFeatures: 3, Exact: true, Tolerance: 1e-4, Budget: 1}
	o.Data.Path = d.libsvm(t)
	whole, raised := d.search(t, o, model.Optimal), false
	for last := 2; last < whole.Passes; last += 1 + last/3 {
		ctx, cancel := context.WithCancel(t.Context())
		o.Progress = func(p Progress) {
			if p.Pass == last {
				cancel()
			}
		}
		m, err := Fit(ctx, o)
		cancel()
		if err != nil {
			t.Fatal(err)
		}
		if c := m.Certificate; c.Status != model.Stopped || len(m.Coefficients) > 3 || math.Abs(d.objective(m)-c.Objective) > 1e-9 {
			t.Errorf("stopped after pass %d: %+v with %v", last, c, m.Coefficients)
		}
		agree(t, m, whole)
		raised = raised || m.Certificate.LowerBound > 0 && m.Certificate.Nodes > 0
	}
	if !raised {
		t.Error("no stopped run had a bound")
	}
}

func TestABoxThatBindsIsNamed(t *testing.T) {
	d := tangled(1, 100, 6, "squared")
	for bigM, warns := range map[float64]bool{0.1: true, 100: false} {
		var notices string
		m := d.search(t, Options{Loss: "squared", MaxFeatures: 2, BigM: bigM, Exact: true, Notice: func(s string) { notices += s }}, model.Optimal)
		if m.Certificate.BigM != bigM || strings.Contains(notices, "warning: --big-m") != warns {
			t.Errorf("--big-m %g: %+v, with the notices %q", bigM, m.Certificate, notices)
		}
	}
}

func TestSplinesFindTheCurvedComponents(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 8))
	curves := map[string]func(float64) float64{"2": func(x float64) float64 { return math.Sin(3 * x) }, "5": func(x float64) float64 { return x*x - 4.0/3 }}
	var d table
	for range 600 {
		x := make([]float64, 7)
		for j := range x {
			x[j] = 4*random.Float64() - 2
		}
		d.x, d.y = append(d.x, x), append(d.y, curves["2"](x[1])+curves["5"](x[4])+0.1*random.NormFloat64())
	}
	for _, o := range []Options{{MaxFeatures: 2, Exact: true}, {L0: new(0.01), HoldFeatures: 5}, {Choose: "1se"}} {
		o.Data.Path, o.Splines, o.Knots = d.libsvm(t), true, 14
		m, err := Fit(t.Context(), o)
		if err != nil || len(m.Splines) != 2 || len(m.Coefficients) > 0 {
			t.Fatalf("%+v, error %v", m, err)
		}
		for _, s := range m.Splines {
			curve, ok := curves[s.Feature]
			for k := 1; k < len(s.Knots)-1; k++ {
				if !ok || math.Abs(s.Values[k]-s.Values[7]-curve(s.Knots[k])+curve(s.Knots[7])) > 0.1 {
					t.Fatalf("the spline %+v is off at knot %d", s, k)
				}
			}
		}
		scores, err := m.Evaluate(t.Context(), model.EvaluateOptions{Path: o.Data.Path})
		if err != nil || *scores.RMSE > 0.12 {
			t.Errorf("%+v on the training data, error %v", scores, err)
		}
	}
}

func TestSearchesThatCannotWorkAreRefused(t *testing.T) {
	for want, o := range map[string]Options{
		"--exact needs":         {Exact: true, Lambda: new(1.0)},
		"--big-m needs":         {BigM: 1, Lambda: new(1.0)},
		"--swaps is negative":   {MaxFeatures: 1, Swaps: new(-1)},
		"--l0 must":             {L0: new(math.NaN())},
		"leave out --l0":        {L0: new(1.0), Path: 5},
		"--penalty slope":       {MaxFeatures: 2, Penalty: "slope", Lambda: new(1.0)},
		"lists a value twice":   {Penalty: "l0", L2Grid: []float64{1, 1}},
		"--splines takes no L1": {Splines: true, Lambda: new(1.0)},
		"--knots is":            {Splines: true, Knots: 2},
	} {
		o.Data = breastCancer
		if err := o.Check(); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("want an input error with %q, got %v", want, err)
		}
	}
}
