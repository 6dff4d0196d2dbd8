package block

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestCorrelatorGivesTheSameProductsInAnyTiles(t *testing.T) {
	eachTwin(t, func(random *rand.Rand, w twin) {
		vectors := make([][]float64, 1+random.IntN(12))
		for v := range vectors {
			vectors[v] = normals(random, w.Rows)
		}
		c, features := w.Correlator(vectors), len(w.x)
		var tile Tile
		products := func(from, to int, only []int32) []float64 {
			out := normals(random, len(vectors)*features)
			tile.Set(from, to, only, w.centers)
			c.Correlate(out, features, &tile)
			return out
		}
		whole := products(0, features, nil)
		for v, vector := range vectors {
			for j := range int32(features) {
				want := 0.0
				for i, r := range vector {
					want += w.at(i, j) * r
				}
				near(t, "a product", whole[v*features+int(j)], want)
			}
		}
		only := subset(random, features)
		for from := range only {
			to := min(from+1+random.IntN(6), len(only))
			run, some := products(from, to, nil), products(from, to, only)
			for v := range vectors {
				want := whole[v*features:]
				if !slices.Equal(run[v*features:][:to-from], want[from:to]) ||
					!slices.EqualFunc(some[v*features:][:to-from], only[from:to], func(got float64, j int32) bool { return got == want[j] }) {
					t.Fatalf("the tile from %d to %d has other bits", from, to)
				}
			}
		}
	})
}
