package train

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/fewpass/fewpass/internal/output/modeltest"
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
		modeltest.Brackets(t, certified(t, Options{Data: breastCancer, Lambda: new(0.01), Solver: solver}), lasso)
	}
	c := certified(t, Options{Data: breastCancer, L2: new(0.01)}).Certificate
	if c.LowerBound > ridge || math.Abs(c.Objective-ridge) > 2e-6*ridge {
		t.Errorf("ridge: %+v, want %g", c, ridge)
	}
}

// enumerate returns the least objective over all vertices: the points at which
// as many rows are on the margin, or coefficients zero, as there are unknowns.
func enumerate(d table, like *model.Model) float64 {
	features := len(d.X[0])
	var planes [][]float64 // intercept, coefficients, right-hand side
	for i, x := range d.X {
		planes = append(planes, append(append([]float64{1}, x...), d.Y[i]))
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
		least = min(least, d.Objective(&m))
	}
	return least
}

func TestAgreesWithEnumeration(t *testing.T) {
	for seed := range uint64(60) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 4))
			d := modeltest.Gaussian(seed, 4+random.IntN(9), 1+random.IntN(3), 0.5)
			if seed%2 == 1 { // ties
				d = d.Mapped(func(x []float64) []float64 {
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
				m := fitTable(t, d, o)
				if k == 0 {
					optimum = enumerate(d, m)
				}
				modeltest.Brackets(t, m, optimum)
			}
		})
	}
}

// Every route must reach the same optimum. Each one's bound tests the others' models.
func TestRoutesAgree(t *testing.T) {
	tables := map[string]table{
		"tall":            modeltest.Gaussian(1, 30_000, 12, 0.3),
		"tall degenerate": modeltest.Binary(2, 25_000, 30, 0.04),
		"square":          modeltest.Gaussian(3, 300, 500, 0.3),
		"wide":            modeltest.Gaussian(4, 40, 3000, 1),
		"sparse wide":     modeltest.Binary(5, 400, 3000, 0.01),
	}
	for name, d := range tables {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			data := shard.Options{Path: d.LIBSVM(t), ShardBytes: 100_000}
			lasso, net := Options{Data: data, LambdaRatio: new(0.05)}, Options{Data: data, LambdaRatio: new(0.05), L2: new(0.1)}
			for _, base := range []Options{lasso, net} {
				first := fitTable(t, d, base)
				for _, change := range []func(*Options){
					func(o *Options) { o.Solver = "newton" },
					func(o *Options) { o.Budget = 300_000 },
					func(o *Options) { o.Budget, o.Data.ShardBytes = 1, 0 },
				} {
					o := base
					change(&o)
					modeltest.Agree(t, first, fitTable(t, d, o))
				}
			}
			lasso.Solver = "colgen"
			if m := fitTable(t, d, lasso); m.Certificate.Gap > 1e-9 && name != "tall" {
				t.Errorf("colgen left a gap of %g", m.Certificate.Gap)
			}
		})
	}
}

func TestRidgeOnManyFeatures(t *testing.T) {
	d := modeltest.Gaussian(6, 30, 2600, 0.5)
	o := Options{Data: shard.Options{Path: d.LIBSVM(t)}, L2: new(10.0)}
	held := fitTable(t, d, o)
	o.Budget = 1 // leaves only Hessian-vector passes
	modeltest.Agree(t, held, fitTable(t, d, o))
	if held.Passes != 2 {
		t.Errorf("%d passes with the data held", held.Passes)
	}
}

func TestTallDataTakesFewPasses(t *testing.T) {
	if m := fitTable(t, modeltest.Gaussian(7, 100_000, 10, 0.3), Options{LambdaRatio: new(0.01)}); m.Passes > 8 {
		t.Errorf("%d passes", m.Passes)
	}
}

func TestRepeatedRowsOverflowTheBand(t *testing.T) {
	d := modeltest.Binary(8, 3000, 25, 0.04)
	once := fitTable(t, d, Options{LambdaRatio: new(0.1)})
	var many table
	for range 30 {
		many.X, many.Y = append(many.X, d.X...), append(many.Y, d.Y...)
	}
	m := fitTable(t, many, Options{Lambda: &once.Lambda, Budget: 2 << 20})
	modeltest.Brackets(t, m, once.Certificate.Objective)
	if len(m.Coefficients) != len(once.Coefficients) {
		t.Errorf("coefficients %v, but the vertex has %v", m.Coefficients, once.Coefficients)
	}
}

func TestWithoutPenalty(t *testing.T) {
	overlapping := modeltest.Gaussian(9, 200, 5, 0.3)
	modeltest.Agree(t, fitTable(t, overlapping, Options{Lambda: new(0.0)}), fitTable(t, overlapping, Options{Lambda: new(0.0), Solver: "newton"}))
	if m := fitTable(t, modeltest.Gaussian(9, 50, 5, 5), Options{Lambda: new(0.0)}); m.Certificate.Objective != 0 {
		t.Errorf("separable data has the objective %g", m.Certificate.Objective)
	}
}
