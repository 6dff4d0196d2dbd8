package train

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/shard"
)

var breastCancer = shard.Options{Path: "../../examples/breast-cancer.csv", Label: "diagnosis"}

func TestAgreesWithOutsideSolvers(t *testing.T) {
	const (
		lasso = 0.11587970723287298 // HiGHS, through SciPy
		ridge = 0.06607775957060046 // LIBSVM, through scikit-learn, which is exact to 1e-6
	)
	for _, solver := range []string{"auto", "newton", "colgen"} {
		brackets(t, certified(t, Options{Data: breastCancer, Lambda: new(0.01), Solver: solver}), lasso)
	}
	c := certified(t, Options{Data: breastCancer, L2: new(0.01)}).Certificate
	if c.LowerBound > ridge || math.Abs(c.Objective-ridge) > 2e-6*ridge {
		t.Errorf("ridge: %+v, want %g", c, ridge)
	}
}

// enumerate returns the least objective over all vertices: the points at which
// as many rows are on the margin, or coefficients zero, as there are unknowns.
func (d table) enumerate(like *model.Model) float64 {
	features := len(d.x[0])
	var planes [][]float64 // intercept, coefficients, right-hand side
	for i, x := range d.x {
		planes = append(planes, append(append([]float64{1}, x...), d.y[i]))
	}
	for j := range features + 1 {
		planes = append(planes, make([]float64, features+2))
		planes[len(planes)-1][j] = 1
	}
	least, m := math.Inf(1), *like
	for _, chosen := range combin.Combinations(len(planes), features+1) {
		a, b := mat.NewDense(features+1, features+1, nil), mat.NewVecDense(features+1, nil)
		for k, plane := range chosen {
			a.SetRow(k, planes[plane][:features+1])
			b.SetVec(k, planes[plane][features+1])
		}
		var vertex mat.VecDense
		if vertex.SolveVec(a, b) != nil {
			continue
		}
		m.Intercept, m.Coefficients = vertex.AtVec(0), map[string]float64{}
		if !m.FitIntercept {
			m.Intercept = 0
		}
		for j := 1; j <= features; j++ {
			m.Coefficients[fmt.Sprint(j)] = vertex.AtVec(j)
		}
		least = min(least, d.objective(&m))
	}
	return least
}

func TestAgreesWithEnumeration(t *testing.T) {
	for seed := range uint64(60) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 4))
			d := gaussian(seed, 4+random.IntN(9), 1+random.IntN(3), 0.5)
			if seed%2 == 1 { // ties
				d = d.mapped(func(x []float64) []float64 {
					for j := range x {
						x[j] = math.Round(x[j])
					}
					return x
				})
			}
			o := Options{Lambda: new(math.Pow(10, -3*random.Float64())), NoIntercept: seed%3 == 0, NoStandardize: seed%3 == 0 || seed%5 == 0}
			var optimum float64
			for k, solver := range []string{"colgen", "newton"} {
				o.Solver = solver
				m := d.fit(t, o)
				if k == 0 {
					optimum = d.enumerate(m)
				}
				brackets(t, m, optimum)
			}
		})
	}
}

// Every route must reach the same optimum. Each one's bound tests the others' models.
func TestRoutesAgree(t *testing.T) {
	tables := map[string]table{
		"tall":            gaussian(1, 30_000, 12, 0.3),
		"tall degenerate": binary(2, 25_000, 30, 0.04),
		"square":          gaussian(3, 300, 500, 0.3),
		"wide":            gaussian(4, 40, 3000, 1),
		"sparse wide":     binary(5, 400, 3000, 0.01),
	}
	for name, d := range tables {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			data := shard.Options{Path: d.libsvm(t), ShardBytes: 100_000}
			lasso, net := Options{Data: data, LambdaRatio: new(0.05)}, Options{Data: data, LambdaRatio: new(0.05), L2: new(0.1)}
			for _, base := range []Options{lasso, net} {
				first := d.fit(t, base)
				for _, change := range []func(*Options){
					func(o *Options) { o.Solver = "newton" },
					func(o *Options) { o.Budget = 300_000 },
					func(o *Options) { o.Budget, o.Data.ShardBytes = 1, 0 },
				} {
					o := base
					change(&o)
					agree(t, first, d.fit(t, o))
				}
			}
			lasso.Solver = "colgen"
			if m := d.fit(t, lasso); m.Certificate.Gap > 1e-9 && name != "tall" {
				t.Errorf("colgen left a gap of %g", m.Certificate.Gap)
			}
		})
	}
}

func TestRidgeOnManyFeatures(t *testing.T) {
	d := gaussian(6, 30, 2600, 0.5)
	o := Options{Data: shard.Options{Path: d.libsvm(t)}, L2: new(10.0)}
	held := d.fit(t, o)
	o.Budget = 1 // leaves only Hessian-vector passes
	agree(t, held, d.fit(t, o))
	if held.Passes != 2 {
		t.Errorf("%d passes with the data held", held.Passes)
	}
}

func TestTallDataTakesFewPasses(t *testing.T) {
	if m := gaussian(7, 100_000, 10, 0.3).fit(t, Options{LambdaRatio: new(0.01)}); m.Passes > 8 {
		t.Errorf("%d passes", m.Passes)
	}
}

func TestRepeatedRowsOverflowTheBand(t *testing.T) {
	d := binary(8, 3000, 25, 0.04)
	once := d.fit(t, Options{LambdaRatio: new(0.1)})
	var many table
	for range 30 {
		many.x, many.y = append(many.x, d.x...), append(many.y, d.y...)
	}
	m := many.fit(t, Options{Lambda: &once.Lambda, Budget: 2 << 20})
	brackets(t, m, once.Certificate.Objective)
	if len(m.Coefficients) != len(once.Coefficients) {
		t.Errorf("coefficients %v, but the vertex has %v", m.Coefficients, once.Coefficients)
	}
}

func TestWithoutPenalty(t *testing.T) {
	overlapping := gaussian(9, 200, 5, 0.3)
	agree(t, overlapping.fit(t, Options{Lambda: new(0.0)}), overlapping.fit(t, Options{Lambda: new(0.0), Solver: "newton"}))
	if m := gaussian(9, 50, 5, 5).fit(t, Options{Lambda: new(0.0)}); m.Certificate.Objective != 0 {
		t.Errorf("separable data has the objective %g", m.Certificate.Objective)
	}
}
