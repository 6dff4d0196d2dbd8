package train

import (
	"math"
	"testing"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
)

// A fit at one strength takes Newton steps of its own, so each bound tests the other's model.
func TestTallPathsAgreeWithSingleFits(t *testing.T) {
	dense := modeltest.Gaussian(1, 12_000, 9, 0.4).Mapped(func(x []float64) []float64 { x[4] += 200; x[5] = max(0, x[5]-1); return x })
	for name, c := range map[string]struct {
		table
		Options
		passes int
	}{
		"logistic": {dense, Options{Loss: "logistic", Budget: 1 << 20}, 7},
		"held":     {dense, Options{Loss: "logistic", NoIntercept: true, L2: new(0.01)}, 2},
		"poisson":  {dense.Relabelled("poisson", 2), Options{Loss: "poisson", Budget: 1 << 20, AllBounds: &Bounds{-0.1, 1}}, 8},
		"slope":    {dense, Options{Loss: "squared-hinge", Penalty: "slope", Budget: 1 << 20}, 10},
		"factors":  {dense, Options{Loss: "logistic", PenaltyFactors: map[string]float64{"2": 0}}, 5}, // the last looks for separation
		"rare":     {modeltest.Binary(2, 15_000, 30, 0.002), Options{Loss: "logistic"}, 2},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c.Data.Path, c.Path = c.LIBSVM(t), 30
			m := fitTable(t, c.table, c.Options)
			if m.Passes > c.passes {
				t.Errorf("%d passes", m.Passes)
			}
			for k, step := range m.Path {
				at, _ := m.AtStep(k + 1)
				if got := c.Objective(at); step.Certificate.Status != model.Optimal || math.Abs(got-step.Certificate.Objective) > 1e-9*math.Abs(got) {
					t.Fatalf("step %d has the objective %.12g: %+v", k+1, got, step.Certificate)
				}
				c.Path, c.Lambda, c.Tolerance = 0, &step.Lambda, 1e-9
				if k%7 == 1 {
					modeltest.Agree(t, at, fitTable(t, c.table, c.Options))
				}
			}
		})
	}
}
