//go:build !purego

package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSheetsHaveTheBitsOfTiles(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 4))
	for _, shape := range [][2]int{{1, 24}, {6, 36}, {127, 48}, {515, 132}} {
		rows, cols := shape[0], shape[1]
		a := make([]float64, rows*cols)
		for k := range a {
			a[k] = random.NormFloat64()
		}
		products := func() []float64 {
			c := make([]float64, 2*cols*cols)
			Cross(c, cols, a, a, rows, rows, cols, cols)
			Gram(c[cols*cols:], a, rows, rows, cols-1)
			return c
		}
		got, has := products(), useAVX512
		useAVX512 = false
		want := products()
		useAVX512 = has
		if !slices.Equal(got, want) {
			t.Errorf("%d × %d: the bits differ", rows, cols)
		}
		for k, v := range got[:cols*cols] {
			if plain := dotGo(a[k/cols*rows:][:rows], a[k%cols*rows:]); math.Abs(v-plain) > 1e-11 {
				t.Fatalf("%d × %d: entry %d is %g, not %g", rows, cols, k, v, plain)
			}
		}
	}
}
