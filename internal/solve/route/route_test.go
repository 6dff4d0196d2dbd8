package route_test

import (
	"slices"
	"testing"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/objective"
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
		{plan.InteriorPoint, small.Relabelled("", 3), train.Options{Loss: "logistic", LambdaRatio: weak}},
		{plan.RowGeneration, tall, train.Options{Loss: "hinge", LambdaRatio: weak}},
	} {
		t.Run(string(c.method), func(t *testing.T) {
			c.Data.Path = c.table.LIBSVM(t)
			forced := fitBy(t, c.method, c.Options)
			if ran := forced.Methods; len(ran) == 0 || ran[len(ran)-1] != string(c.method) {
				t.Errorf("the methods that ran are %v", ran)
			}
			c.Solver = "newton"
			byNewton := fitBy(t, plan.Newton, c.Options)
			if !slices.Equal(byNewton.Methods, []string{string(plan.Newton)}) {
				t.Errorf("with Newton's method forced, those that ran are %v", byNewton.Methods)
			}
			modeltest.Agree(t, forced, byNewton)
		})
	}
}

// The interior-point method shares only the bound with the others, so each checks the other's models.
func TestTheInteriorPointMethodSolvesEveryLossAndPenalty(t *testing.T) {
	weak, groups := new(0.05), modeltest.GroupsOf(8, 3)
	for name, o := range map[string]train.Options{
		"l1":          {LambdaRatio: weak},
		"elastic net": {LambdaRatio: weak, L2: new(0.1), NoIntercept: true},
		"factors":     {LambdaRatio: weak, PenaltyFactors: map[string]float64{"2": 0, "3": 4}},
		"bounds":      {LambdaRatio: weak, AllBounds: &train.Bounds{Lower: 0, Upper: 0.3}},
		"group":       {LambdaRatio: weak, Penalty: "group", Groups: groups},
		"group-linf":  {LambdaRatio: weak, Penalty: "group-linf", Groups: groups},
		"slope":       {LambdaRatio: weak, Penalty: "slope"},
	} {
		for _, spec := range objective.Losses() {
			if spec.Kinked() && o.Penalty == "group" {
				continue
			}
			t.Run(name+" "+spec.Name, func(t *testing.T) {
				d := modeltest.Gaussian(3, 120, 8, 0.3).Relabelled(spec.Name, 2)
				o.Loss, o.Data.Path = spec.Name, d.LIBSVM(t)
				forced := fitBy(t, plan.InteriorPoint, o)
				if !slices.Equal(forced.Methods, []string{string(plan.InteriorPoint)}) {
					t.Errorf("the methods that ran are %v", forced.Methods)
				}
				d.States(t, forced)
				modeltest.Certified(t, forced, 1e-6)
				modeltest.Agree(t, forced, fitBy(t, "", o))
			})
		}
	}
}

func fitBy(t *testing.T, method plan.Method, o train.Options) *model.Model {
	t.Helper()
	m, err := train.Fit(plan.Force(t.Context(), method), o)
	if err != nil {
		t.Fatalf("by %q: %v", method, err)
	}
	return m
}
