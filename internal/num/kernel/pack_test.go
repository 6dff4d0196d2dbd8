package kernel

import (
	"slices"
	"testing"
)

func TestPackingIsExact(t *testing.T) {
	t.Run("float32", testPacking[float32])
	t.Run("float64", testPacking[float64])
}

func testPacking[T Float](t *testing.T) {
	const shift, far = 0.3, 1 << 28
	rng := seeded()
	for _, n := range lengths {
		x, factor := input(t, normal[T](rng, n), 1), input(t, normal[float64](rng, n), 3)
		index, gathered, scaled := make([]int32, n), make([]float64, n), make([]float64, n)
		for i := range index {
			index[i] = int32(rng.IntN(n))
			gathered[i], scaled[i] = (float64(x[index[i]])-shift)*factor[i], (float64(x[i])-shift)*factor[i]
		}
		dst := output(t, make([]float64, n), 1)
		Gather(dst, x, index, shift, factor, far)
		if !slices.Equal(dst, gathered) {
			t.Errorf("Gather of %d: got %v, want %v", n, dst, gathered)
		}
		Scale(dst, x, shift, factor, far)
		if !slices.Equal(dst, scaled) {
			t.Errorf("Scale of %d: got %v, want %v", n, dst, scaled)
		}
	}
}
