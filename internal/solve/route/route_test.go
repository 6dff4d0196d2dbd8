package route_test

import (
	"slices"
	"testing"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/pkg/train"
)

// Each method is forced in turn. It must finish the job, at the optimum that Newton's method finds.
func TestEachMethodReachesTheOptimum(t *testing.T) {
	tall, small := modeltest.Gaussian(1, 12_000, 6, 0.3), modeltest.Gaussian(2, 300, 12, 0.3)
	weak := new(0.05)
	for _, c := range []struct {
		method plan.Method
		table  modeltest.Table
		train.Options
	}{
		{plan.Gram, small.Relabelled("squared", 2), train.Options{Loss: "squared", LambdaRatio: weak}},
		{plan.BatchPath, tall, train.Options{Loss: "logistic", Path: 10, PathRatio: 0.05}},
		{plan.CoordinateAscent, small, train.Options{Loss: "hinge", L2: weak}},
		{plan.QuasiNewton, small, train.Options{Loss: "logistic", LambdaRatio: weak}},
		{plan.ColumnGeneration, tall, train.Options{Loss: "logistic", LambdaRatio: weak}},
		{plan.HeldNewton, small.Relabelled("", 3), train.Options{Loss: "logistic", LambdaRatio: weak}},
		{plan.RowGeneration, tall, train.Options{Loss: "hinge", LambdaRatio: weak}},
	} {
		t.Run(string(c.method), func(t *testing.T) {
			c.Data.Path = c.table.LIBSVM(t)
			forced, err := train.Fit(plan.Force(t.Context(), c.method), c.Options)
			if err != nil {
				t.Fatal(err)
			}
			if ran := forced.Methods; len(ran) == 0 || ran[len(ran)-1] != string(c.method) {
				t.Errorf("the methods that ran are %v", ran)
			}
			c.Solver = "newton"
			byNewton, err := train.Fit(plan.Force(t.Context(), plan.Newton), c.Options)
			if err != nil {
				t.Fatal(err)
			}
			if !slices.Equal(byNewton.Methods, []string{string(plan.Newton)}) {
				t.Errorf("with Newton's method forced, those that ran are %v", byNewton.Methods)
			}
			modeltest.Agree(t, forced, byNewton)
		})
	}
}
