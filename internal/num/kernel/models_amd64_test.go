//go:build !purego

package kernel

import (
	"slices"
	"testing"
)

// sameBitsInAVX2 fails the test unless compute gives the same with and without AVX-512.
func sameBitsInAVX2(t *testing.T, name string, compute func() []float64) {
	if !useAVX512 {
		t.Skip("this processor has no AVX-512")
	}
	use := func(avx512 bool) {
		useAVX512 = avx512
		chooseRowwise()
	}
	defer use(true)
	wide := compute()
	use(false)
	if !slices.Equal(compute(), wide) {
		t.Fatalf("%s: AVX2 gives other bits", name)
	}
}

func TestManyModelsHaveTheBitsOfAVX2(t *testing.T) {
	eachModelProduct(t, func(name string, product func() (got, want []float64)) {
		sameBitsInAVX2(t, name, func() []float64 {
			got, _ := product()
			return got
		})
	})
}

func TestRowsHaveTheBitsOfAVX2(t *testing.T) {
	for _, n := range lengths {
		for name := range smoothKernels() {
			y, z := labelsAndScores(t, name, n)
			sameBitsInAVX2(t, name, func() []float64 { return slices.Concat(smoothResults(t, smoothKernels()[name], y, z)...) })
		}
		sameBitsInAVX2(t, "softmax", func() []float64 {
			_, _, _, results := softmaxResults(t, 5, n)
			return slices.Concat(results...)
		})
	}
}
