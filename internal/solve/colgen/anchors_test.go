package colgen

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/problem/problemtest"
)

// Every violated feature must be a suspect, and each bound that of all features.
func TestAnchorsMissNoViolation(t *testing.T) {
	random, anchored := rand.New(rand.NewPCG(1, 2)), 0
	for trial := range 8 {
		p, empty, all := problemtest.New(t, random, []string{"squared", "logistic"}[trial%2], 40, anchoredFeatures)
		p.L2 = 0.01 * float64(trial/4)
		g := &generator{empty: empty}
		for k := range 24 {
			lambda := p.LambdaMax(empty.Dual.Correlation) * math.Pow(0.95, float64(k+1))
			g.records = append(g.records, p.At(lambda).NewRecord(1e-6))
		}
		first, _ := p.Rank(empty.Dual.Correlation, 30, func(int32) bool { return false })
		g.held = p.Hold(first)
		if err := g.held.FetchRows(t.Context()); err != nil {
			t.Fatal(err)
		}
		g.solver.held = g.held
		for ; g.next < len(g.records); g.next++ {
			g.window = append(g.window, g.newStrength(g.next))
		}
		for more := true; more && len(g.window) > 0; {
			if err := g.solve(t.Context()); err != nil {
				t.Fatal(err)
			}
			window, anchors := slices.Clone(g.window), g.anchors()
			before := problem.Copies(g.records)
			correlations, err := all.Correlate(t.Context(), g.thetas(), nil)
			if err == nil {
				err = g.price(t.Context())
			}
			if err == nil {
				more, err = g.fetch(t.Context())
			}
			if err != nil {
				t.Fatal(err)
			}
			if anchors == nil {
				continue
			}
			anchored++
			for k, s := range window {
				for j, c := range correlations[k] {
					if math.Abs(c) > s.Penalty(int32(j)).L1 && !slices.Contains(s.pricing.features, int32(j)) {
						t.Fatalf("trial %d: feature %d is violated, but no suspect", trial, j)
					}
				}
				dual := s.priced.Dual
				dual.Correlation = correlations[k]
				want, _ := s.Bound(dual, s.priced.Point)
				want = max(want, before[s.index].Bound)
				if math.Abs(s.record.Bound-want) > 1e-11*want {
					t.Errorf("trial %d: bound %v, want %v", trial, s.record.Bound, want)
				}
			}
		}
		if open := problem.Uncertified(g.records); len(open) > 0 {
			t.Errorf("trial %d: %d strengths are not certified", trial, len(open))
		}
	}
	if anchored < 8 {
		t.Errorf("only %d rounds had anchors", anchored)
	}
}
