package pdhg_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/pkg/shard"
	"github.com/fewpass/fewpass/pkg/train"
)

// claims writes a table of two factors and two numbers, in which many rows recur. It has labels
// of two classes, three classes and numbers, and columns for weights and offsets.
func claims(t *testing.T) string {
	random := rand.New(rand.NewPCG(3, 4))
	var b strings.Builder
	b.WriteString("two,three,amount,weight,offset,region,brand,age,income\n")
	for range 600 {
		region, brand, age, income := random.IntN(4), random.IntN(random.IntN(12)+1), random.IntN(3), 5000+1000*random.IntN(2)
		z := float64(region%2-brand%3+age) + random.NormFloat64()
		fmt.Fprintf(&b, "%t,c%d,%.0f,%d,%g,r%d,b%d,%d,%d\n",
			z > 1, min(max(int(z), 0), 2), 10*z, 1+random.IntN(3), 0.25*float64(random.IntN(2)), region, brand, age, income)
	}
	return modeltest.WriteFile(t, "claims.csv", b.String())
}

// With each option, held and by passes, the method must certify the optimum that the others find.
func TestEachOptionReachesTheOptimum(t *testing.T) {
	path, weak := claims(t), new(0.02)
	for name, o := range map[string]train.Options{
		"l1":           {LambdaRatio: weak},
		"ridge":        {L2: weak},
		"elastic net":  {LambdaRatio: weak, L2: new(0.001)},
		"plain":        {Lambda: new(0.002), NoIntercept: true, NoStandardize: true},
		"weights":      {LambdaRatio: weak, Data: shard.Options{Weight: "weight"}},
		"offsets":      {LambdaRatio: weak, Data: shard.Options{Offset: "offset"}},
		"factors":      {LambdaRatio: weak, PenaltyFactors: map[string]float64{"age": 0, "brand": 3}},
		"ridge factor": {L2: weak, PenaltyFactors: map[string]float64{"age": 0}},
		"bounds":       {LambdaRatio: weak, AllBounds: &train.Bounds{Lower: -0.3, Upper: 0.5}},
		"quantile":     {LambdaRatio: weak, Loss: "quantile", Quantile: 0.8, Data: shard.Options{Label: "amount", Weight: "weight", Offset: "offset"}},
		"one vs rest":  {LambdaRatio: weak, Multiclass: "ovr", Data: shard.Options{Label: "three"}},
		"folds":        {Path: 4, PathRatio: 0.05, Folds: 2},
		"tight":        {LambdaRatio: weak, Tolerance: 1e-10},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			o.Data.Path, o.Data.ShardBytes, o.Data.Features = path, 8000, []string{"region", "brand", "age", "income"}
			o.Data.Label, o.Loss, o.Tolerance = cmp.Or(o.Data.Label, "two"), cmp.Or(o.Loss, "hinge"), cmp.Or(o.Tolerance, 1e-6)
			want, err := train.Fit(t.Context(), o)
			if err != nil || slices.Contains(want.Methods, string(plan.PrimalDual)) {
				t.Fatalf("the reference is %+v; error %v", want, err)
			}
			for _, o.Budget = range []int64{1 << 20, 1} {
				got, err := train.Fit(plan.Force(t.Context(), plan.PrimalDual), o)
				if err != nil {
					t.Fatal(err)
				}
				if held := got.Passes < 30; !slices.Equal(got.Methods, []string{string(plan.PrimalDual)}) || held != (o.Budget > 1) {
					t.Errorf("with a budget of %d, %v made %d passes", o.Budget, got.Methods, got.Passes)
				}
				modeltest.Certified(t, got, o.Tolerance)
				if got.Lambda == want.Lambda || o.Folds == 0 {
					modeltest.Agree(t, got, want)
				}
			}
		})
	}
}

// Recurring rows count once against the budget, and the model states its true objective.
func TestRecurringRowsAreHeld(t *testing.T) {
	data := modeltest.Binary(1, 30_000, 25, 0.03)
	m, err := train.Fit(t.Context(), train.Options{Data: shard.Options{Path: data.LIBSVM(t)}, Loss: "hinge", LambdaRatio: new(0.1), Budget: 1 << 20})
	if err != nil {
		t.Fatal(err)
	}
	modeltest.Certified(t, m, 1e-6)
	data.States(t, m)
	if !slices.Equal(m.Methods, []string{string(plan.PrimalDual)}) || m.Passes != 3 || len(m.Coefficients) != 2 {
		t.Errorf("%v made %d passes, and found %v", m.Methods, m.Passes, m.Coefficients)
	}
}
