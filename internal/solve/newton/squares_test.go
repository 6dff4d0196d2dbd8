package newton

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/fewpass/fewpass/internal/solve/problem/problemtest"
)

func TestSquaresAgreesWithNewtonUpAndDownAPath(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for trial := range 24 {
		p, empty, held := problemtest.New(t, random, "squared", 30, 20+10*(trial%8))
		lambdaMax := p.LambdaMax(empty.Dual.Correlation)
		p.L2 = 0.1 * float64(trial%2)
		if trial%3 == 0 {
			p.Columns[0].Upper, p.Columns[1].Lower, p.Columns[2].Strength = 0.01, 0, 0
		}
		squares, x := NewSquares(held), empty.Point
		for _, ratio := range []float64{0.9, 0.5, 0.45, 0.1, 0.3, 0.01, 0.001, 0.2} {
			at := p.At(ratio * lambdaMax)
			got, want := at.NewRecord(1e-8), at.NewRecord(1e-8)
			var err error
			if x, _, err = squares.Solve(t.Context(), got, x); err == nil {
				_, err = Solve(t.Context(), at, want, empty.Estimate(at), nil)
			}
			if err != nil {
				t.Fatal(err)
			}
			value := at.Objective(x, held.Loss(held.Scores(x)))
			if !got.Certified() || math.Abs(value-want.Objective) > 2e-8*value {
				t.Errorf("trial %d at %v: objective %v with gap %v, want %v", trial, ratio, value, got.Gap(), want.Objective)
			}
		}
	}
}
