package subset_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/train"
)

func TestSplinesFindTheCurvedComponents(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 8))
	curves := map[string]func(float64) float64{"2": func(x float64) float64 { return math.Sin(3 * x) }, "5": func(x float64) float64 { return x*x - 4.0/3 }}
	var d modeltest.Table
	for range 600 {
		x := make([]float64, 7)
		for j := range x {
			x[j] = 4*random.Float64() - 2
		}
		d.X, d.Y = append(d.X, x), append(d.Y, curves["2"](x[1])+curves["5"](x[4])+0.1*random.NormFloat64())
	}
	for _, o := range []train.Options{{MaxFeatures: 2, Exact: true}, {L0: new(0.01), HoldFeatures: 5}, {Choose: "1se"}} {
		o.Data.Path, o.Splines, o.Knots = d.LIBSVM(t), true, 14
		m, err := train.Fit(t.Context(), o)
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
