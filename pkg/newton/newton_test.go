package newton_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/newton"
	"github.com/fewpass/fewpass/pkg/reduce"
	"github.com/fewpass/fewpass/pkg/shard"
)

func sample() *shard.Matrix {
	const rows = 200
	random := rand.New(rand.NewPCG(5, 6))
	x, y := mat.NewDense(rows, 3, nil), make([]float64, rows)
	for i := range y {
		x.SetRow(i, []float64{3 * random.NormFloat64(), random.NormFloat64(), random.NormFloat64()})
		y[i] = x.At(i, 0) - 2*x.At(i, 1) + random.NormFloat64()
	}
	return &shard.Matrix{X: x, Names: []string{"a", "b", "c"}, Labels: y}
}

// At the optimum, the smooth part's gradient is −λ sign(β_j), or within ±λ where β_j = 0.
func TestTheSolutionMeetsTheOptimalityConditions(t *testing.T) {
	data := sample()
	for _, strengths := range [][2]float64{{0.1, 0.3}, {0.1, 0}, {0, 0}} {
		p := newton.Problem{
			Data: shard.Options{Matrix: data}, Loss: "huber", HuberDelta: 0.7, Lambda: strengths[0], L2: strengths[1],
			NoIntercept: true, NoStandardize: true, Tolerance: 1e-11,
		}
		m, err := p.Solve(t.Context())
		if err != nil || m.Certificate.Status != model.Optimal || m.Certificate.Gap > p.Tolerance || m.Intercept != 0 {
			t.Fatalf("at %v: got %+v, %v", strengths, m, err)
		}
		for j, name := range data.Names {
			beta := m.Coefficients[name]
			gradient := p.L2 * beta
			for i, residual := range data.Labels {
				for k, other := range data.Names {
					residual -= data.X.At(i, k) * m.Coefficients[other]
				}
				gradient -= data.X.At(i, j) * max(-p.HuberDelta, min(p.HuberDelta, residual)) / float64(len(data.Labels))
			}
			excess := math.Abs(gradient + math.Copysign(p.Lambda, beta))
			if beta == 0 {
				excess = math.Abs(gradient) - p.Lambda
			}
			if excess > 1e-5 {
				t.Errorf("at %v: %s is %g, with the gradient %g", strengths, name, beta, gradient)
			}
		}
	}
}

func TestBadProblemsAreRefused(t *testing.T) {
	data := shard.Options{Matrix: sample()}
	for name, p := range map[string]newton.Problem{
		"no data":              {},
		"a negative strength":  {Data: data, Lambda: -1},
		"an unknown loss":      {Data: data, Loss: "cubic"},
		"a quantile above 1":   {Data: data, Loss: "quantile", Quantile: 2},
		"workers for a matrix": {Data: data, Cluster: &reduce.Cluster{}},
	} {
		if _, err := p.Solve(t.Context()); !errors.Is(err, model.ErrInput) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
