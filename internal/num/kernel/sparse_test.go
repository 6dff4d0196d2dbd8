package kernel

import (
	"slices"
	"testing"
)

func TestSparse(t *testing.T) {
	t.Run("float32", testSparse[float32])
	t.Run("float64", testSparse[float64])
}

func testSparse[T Float](t *testing.T) {
	const size = 40 // small, so that indices repeat
	rng := seeded()
	for _, n := range lengths {
		index := make([]int32, n)
		for k := range index {
			index[k] = rng.Int32N(size)
		}
		r := [3][]float64{normal[float64](rng, size), normal[float64](rng, size), normal[float64](rng, size)}
		for _, values := range [][]T{nil, normal[T](rng, n)} {
			products, sum := make([]float64, 3), slices.Clone(r[0])
			for k, i := range index {
				value := 1.0
				if values != nil {
					value = float64(values[k])
				}
				for v := range r {
					products[v] += value * r[v][i]
				}
				sum[i] += 0.3 * value
			}
			near(t, "SparseDot", []float64{SparseDot(index, values, r[0])}, products[:1])
			three := SparseDot3(index, values, &r)
			near(t, "SparseDot3", three[:], products)
			z := slices.Clone(r[0])
			SparseAxpy(0.3, index, values, z)
			near(t, "SparseAxpy", z, sum)
		}
	}
}

func TestGather(t *testing.T) {
	dst := []float64{9, 9, 9, 9}
	Gather(dst, []float32{1e6 + 1, 1e6 + 2, 1e6 + 3}, []int32{2, 0, 2}, 1e6+0.5, []float64{2, 4, -1}, 0)
	if want := []float64{5, 2, -2.5, 9}; !slices.Equal(dst, want) {
		t.Errorf("got %v, want %v", dst, want)
	}
}
