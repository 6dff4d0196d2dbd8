package ascent

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/fewpass/fewpass/internal/solve/newton"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/problem/problemtest"
)

// Newton's method gives the solution. Ascent must reach it, and at every stage on
// the way fix only rows that are off the margin there, on their true side.
func TestScreenedRowsAreOffTheMargin(t *testing.T) {
	fixed := 0
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 2))
		p, empty, held := problemtest.New(t, random, "hinge", 40, 12)
		p.Lambda, p.L2 = 0.05*float64(seed%2), 0.05+random.Float64()
		exact := p.NewRecord(1e-10)
		if _, err := newton.Solve(t.Context(), p, exact, empty.Estimate(p), nil); err != nil || exact.Gap() > 1e-8 {
			t.Fatalf("seed %d: gap %g, error %v", seed, exact.Gap(), err)
		}
		z := held.Scores(exact.Best)
		s, err := newSolver(t.Context(), p, nil)
		if err != nil {
			t.Fatal(err)
		}
		for range 4 {
			if err := s.improve(t.Context(), 0); err != nil {
				t.Fatal(err)
			}
			var e problem.Estimate
			if _, err := s.check(p.NewRecord(0), &e); err != nil {
				t.Fatal(err)
			}
			x := e.Point
			s.screen(p.Objective(x, held.Loss(held.Scores(x))) - exact.Bound + 1e-14)
		}
		for i, r := range s.rows {
			if slices.Contains(s.open, int32(i)) {
				continue
			}
			fixed++
			if (r.pi == r.upper) != (held.Label[i] > z[i]) || math.Abs(held.Label[i]-z[i]) < 1e-9 {
				t.Fatalf("seed %d: row %d is fixed at %g, but its residual is %g", seed, i, r.pi, held.Label[i]-z[i])
			}
		}

		record := p.NewRecord(1e-6)
		if _, err := Solve(t.Context(), p, record, nil, true); err != nil || record.Bound > exact.Objective*(1+1e-12) || record.Objective > exact.Objective*(1+1e-4) {
			t.Fatalf("seed %d: objective %g and bound %g, want %g; error %v", seed, record.Objective, record.Bound, exact.Objective, err)
		}
	}
	if fixed < 1000 {
		t.Errorf("only %d rows were fixed", fixed)
	}
}
