package colgen_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/fewpass/fewpass/pkg/colgen"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/reduce"
	"github.com/fewpass/fewpass/pkg/shard"
)

// With two coefficients, the objective is linear between some lines in the plane: one for
// each row, the axes and the diagonals. So its minimum is at one of their crossings.
func TestTheSolutionIsTheBestVertex(t *testing.T) {
	const rows, level, lambda = 25, 0.8, 0.15
	random := rand.New(rand.NewPCG(7, 8))
	x, y := mat.NewDense(rows, 2, nil), make([]float64, rows)
	lines := [][3]float64{{1, 0, 0}, {0, 1, 0}, {1, 1, 0}, {1, -1, 0}}
	for i := range y {
		x.SetRow(i, []float64{2 * random.NormFloat64(), random.NormFloat64()})
		y[i] = x.At(i, 0) - 2*x.At(i, 1) + random.NormFloat64()
		lines = append(lines, [3]float64{x.At(i, 0), x.At(i, 1), y[i]})
	}
	for _, c := range []struct {
		colgen.Problem
		larger, smaller float64 // the penalty's weights for the two coefficients, by size
	}{
		{colgen.Problem{}, 1, 1},
		{colgen.Problem{Penalty: "group-linf", Groups: map[string]string{"a": "both", "b": "both"}}, 1, 0},
		{colgen.Problem{Penalty: "slope", SlopeWeights: []float64{1.5, 0.5}}, 1.5, 0.5},
	} {
		objective := func(a, b float64) float64 {
			sum := lambda * (c.larger*max(a, -a, b, -b) + c.smaller*min(math.Abs(a), math.Abs(b)))
			for i := range y {
				r := y[i] - a*x.At(i, 0) - b*x.At(i, 1)
				sum += max(level*r, (level-1)*r) / rows
			}
			return sum
		}
		best := math.Inf(1)
		for k, u := range lines {
			for _, v := range lines[:k] {
				det := u[0]*v[1] - u[1]*v[0]
				best = min(best, objective((u[2]*v[1]-u[1]*v[2])/det, (u[0]*v[2]-u[2]*v[0])/det))
			}
		}
		c.Data = shard.Options{Matrix: &shard.Matrix{X: x, Names: []string{"a", "b"}, Labels: y}}
		c.Loss, c.Quantile, c.Lambda, c.NoIntercept, c.NoStandardize, c.Tolerance = "quantile", level, lambda, true, true, 1e-9
		m, err := c.Solve(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		got := objective(m.Coefficients["a"], m.Coefficients["b"])
		if m.Certificate.Status != model.Optimal || m.Tolerance != c.Tolerance || !(math.Abs(got-best) <= 1e-9*best) || m.Certificate.LowerBound > best*(1+1e-12) {
			t.Errorf("%s: got %v with %+v, want %v", m.Penalty, got, m.Certificate, best)
		}
	}
}

func TestBadProblemsAreRefused(t *testing.T) {
	data := shard.Options{Matrix: &shard.Matrix{X: mat.NewDense(2, 1, []float64{0.5, 2}), Labels: []float64{0, 1}}}
	for name, p := range map[string]colgen.Problem{
		"a smooth loss":        {Data: data, Loss: "logistic", Lambda: 0.1},
		"a round penalty":      {Data: data, Penalty: "group", Lambda: 0.1},
		"a best subset":        {Data: data, Penalty: "l0", Lambda: 0.1},
		"workers for a matrix": {Data: data, Cluster: &reduce.Cluster{}},
	} {
		if _, err := p.Solve(t.Context()); !errors.Is(err, model.ErrInput) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
