package screen

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/fewpass/fewpass/internal/solve/newton"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/problem/problemtest"
	"github.com/fewpass/fewpass/pkg/objective"
)

// solve returns a solution of p to the given gap, priced, with its record.
func solve(t *testing.T, p *problem.Problem, held *problem.Held, empty *problem.Empty, gap float64) (*Priced, *problem.Record) {
	t.Helper()
	p.Held = held // or the dual point is not kept by row
	record := p.NewRecord(gap)
	e, err := newton.Solve(t.Context(), p, record, empty.Estimate(p), nil)
	if err != nil || !record.Certified() {
		t.Fatalf("gap %g, error %v", record.Gap(), err)
	}
	s := &Priced{Point: record.Best, Scores: held.Scores(record.Best)}
	s.Theta, s.Dual = held.Balance(e.Theta)
	correlations, err := held.Correlate(t.Context(), [][]float64{s.Theta}, nil)
	if err != nil {
		t.Fatal(err)
	}
	s.Dual.Correlation = correlations[0]
	return s, record
}

func TestNoTestRemovesAFeatureOfTheSolution(t *testing.T) {
	removals := map[string]int{}
	for seed := range uint64(400) {
		random := rand.New(rand.NewPCG(seed, 1))
		loss := []string{"squared", "logistic", "hinge", "squared-hinge"}[seed%4]
		p, empty, held := problemtest.New(t, random, loss, 10+random.IntN(20), 24)
		if seed%3 == 0 {
			p.L2 = 0.2 * random.Float64()
		}
		if seed%5 == 0 && loss != "hinge" {
			of := make([]int32, 24)
			for j := range of {
				of[j] = int32(j % 8)
			}
			p.Norm = objective.GroupLasso(of, []int{3, 3, 3, 3, 3, 3, 3, 3})
		}
		lambdaMax := p.LambdaMax(empty.Dual.Correlation)
		p.Lambda = lambdaMax * (0.05 + 0.94*random.Float64())
		exact, optimum := solve(t, p, held, empty, 1e-9)
		check := func(test string, ball Ball, cut *Cut) {
			removed := make([]bool, 24)
			removals[test+" "+loss] += Remove(p, ball, cut, removed)
			for k, j := range exact.Point.Features {
				// Smoothing leaves traces of features that the hinge's solution lacks.
				if beta := exact.Point.Values[k]; removed[j] && (beta > 1e-7 || beta < -1e-7) {
					t.Fatalf("seed %d: %s removes feature %d, which has %g", seed, test, j, beta)
				}
			}
		}
		for _, share := range []float64{1, random.Float64()} {
			ball := SAFE(p, empty, share*optimum.Bound)
			check("SAFE", ball, nil)
			if loss == "squared" {
				earlier, _ := solve(t, p.At(min(lambdaMax, p.Lambda*(1+random.Float64()/4))), held, empty, []float64{1e-9, 0.3}[seed/4%2])
				check("cut", ball, earlier.Cut(p, held, empty, ball, optimum.Objective))
			}
		}
		for _, gap := range []float64{0.9, 0.1, 1e-3, 1e-9} {
			if loss != "hinge" {
				rough, _ := solve(t, p, held, empty, gap)
				ball := rough.Piecewise(p, held)
				check("piecewise", ball, nil)
				if gap > 1e-9 && ball.Radius > 1e-3 && !rough.Contains(held, ball, exact.Theta) {
					t.Fatalf("seed %d: the ball at gap %g misses the dual optimum", seed, gap)
				}
			}
		}
	}
	for test, count := range removals {
		if count == 0 {
			t.Errorf("%s never removes a feature", test)
		}
	}
	if removals["cut squared"] <= removals["SAFE squared"] {
		t.Errorf("the cut adds nothing: %v", removals)
	}
}

func TestBlitzCenterViolatesTheBlockingConstraint(t *testing.T) {
	p := &problem.Problem{Lambda: 1, Columns: []problem.Column{{Spread: 1, Factor: 1, Strength: 1}, {Spread: 1, Factor: 1, Strength: 1}}}
	var b Blitz
	// A quarter of the way is feasible, and the centre lies a fifth of the rest further.
	if got := b.Center(p, []float64{-4, 2}); !floats.EqualApprox(got, []float64{-1.6, 0.8}, 1e-5) {
		t.Errorf("centre %v", got)
	}
}
