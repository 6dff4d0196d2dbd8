package closure

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// Whole weights make ties common, and every sum exact.
func TestHeaviestAgreesWithEnumeration(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		load, edges := make([]float64, 2+random.IntN(7)), []Edge(nil)
		for a := range load {
			load[a] = float64(random.IntN(12) - 9)
			for b := range a {
				if random.IntN(2) == 0 {
					edges = append(edges, Edge{[2]int32{int32(a), int32(b)}, float64(random.IntN(9) - 1)})
				}
			}
		}
		best, smallest := math.Inf(-1), 0
		for set := range 1 << len(load) {
			weight := 0.0
			for node, l := range load {
				weight += l * float64(set>>node&1)
			}
			for _, e := range edges {
				weight += max(0, e.Weight) * float64(set>>e.Ends[0]&(set>>e.Ends[1])&1)
			}
			if weight > best { // the smallest is within all others, and so comes first
				best, smallest = weight, set
			}
		}
		set, weight := Heaviest(slices.Clone(load), edges)
		for node, in := range set {
			if weight != best || in != (smallest>>node&1 == 1) {
				t.Fatalf("loads %v, edges %v: got %v of weight %g, want %b of %g", load, edges, set, weight, smallest, best)
			}
		}
	}
}
