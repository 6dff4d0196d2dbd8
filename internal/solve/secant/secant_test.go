package secant

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/fewpass/fewpass/internal/solve/newton"
	"github.com/fewpass/fewpass/internal/solve/problem/problemtest"
)

// The problems have weights and centres, and some have an intercept, a ridge or bounds.
func TestAgreesWithNewton(t *testing.T) {
	losses := []string{"logistic", "squared", "squared-hinge"}
	for seed := range uint64(120) {
		random := rand.New(rand.NewPCG(seed, 3))
		p, empty, _ := problemtest.New(t, random, losses[seed%3], 300, 40)
		p.Lambda, p.L2 = 0.03*p.LambdaMax(empty.Dual.Correlation)*float64(min(seed%5, 1)), 0.05*float64(seed%5+1)*float64(1-min(seed%5/2, 1))
		for j := 0; seed%4 == 0 && j < len(p.Columns); j += 2 {
			p.Columns[j].Lower, p.Columns[j].Upper = 0, 0.1
		}
		exact, record := p.NewRecord(1e-10), p.NewRecord(1e-6)
		if _, err := newton.Solve(t.Context(), p, exact, empty.Estimate(p), nil); err != nil || exact.Gap() > 1e-8 {
			t.Fatalf("seed %d: gap %g, error %v", seed, exact.Gap(), err)
		}
		if err := Solve(t.Context(), p, empty, record); err != nil || !record.Certified() {
			t.Fatalf("seed %d: gap %g, error %v", seed, record.Gap(), err)
		}
		held := p.Hold(record.Best.Features)
		if err := held.FetchRows(t.Context()); err != nil {
			t.Fatal(err)
		}
		value := p.Objective(record.Best, held.Loss(held.Scores(record.Best)))
		if record.Bound > exact.Objective*(1+1e-12) || math.Abs(value-record.Objective) > 1e-12*value {
			t.Errorf("seed %d: bound %g and objective %g, want at most %g and %g", seed, record.Bound, record.Objective, exact.Objective, value)
		}
		for k, j := range record.Best.Features {
			if c, beta := p.Columns[j], record.Best.Values[k]; beta < c.Lower || beta > c.Upper {
				t.Errorf("seed %d: coefficient %d is %g, out of bounds", seed, j, beta)
			}
		}
	}
}

func TestNamesTheBudgetThatItNeeds(t *testing.T) {
	p, empty, _ := problemtest.New(t, rand.New(rand.NewPCG(1, 3)), "logistic", 300, 40)
	p.L2, p.Budget = 0.1, 1000
	record := p.NewRecord(1e-6)
	if err := Solve(t.Context(), p, empty, record); err != nil || record.Certified() {
		t.Fatalf("gap %g, error %v", record.Gap(), err)
	}
	p.Budget = record.WantedBudget
	if err := Solve(t.Context(), p, empty, record); err != nil || !record.Certified() {
		t.Errorf("with a budget of %d: gap %g, error %v", p.Budget, record.Gap(), err)
	}
}
