//go:build !purego

package kernel

import (
	"slices"
	"testing"
)

func TestSweepsHaveTheBitsOfAVX2(t *testing.T) {
	t.Run("float32", testSweeps[float32])
	t.Run("float64", testSweeps[float64])
}

func testSweeps[T Float](t *testing.T) {
	rng := seeded()
	for _, rows := range append([]int{48, pieceRows + 16}, lengths...) {
		for variant := range 8 {
			cols := 8 + 3*variant
			x, start := input(t, normal[T](rng, rows*cols), variant), make([]int, cols)
			for k := range start {
				start[k] = k * rows
			}
			switch variant / 2 {
			case 1:
				slices.Reverse(start)
			case 2:
				start[10], start[11] = start[11], start[10]
			}
			var shift []float64
			if variant%2 == 1 {
				shift = input(t, normal[float64](rng, cols), 1)
			}
			coef, first := input(t, normal[float64](rng, cols), 1), normal[float64](rng, rows)
			var r [3][]float64
			for v := range r {
				r[v] = input(t, normal[float64](rng, rows), v)
			}
			products := func(add func([]float64, []T, []int, []float64, []float64), trans func(*[3][]float64, []T, []int, []float64, *[3][]float64)) []float64 {
				z, out := output(t, first, 1), [3][]float64{output(t, coef, 0), output(t, coef, 1), output(t, coef, 2)}
				add(z, x, start, shift, coef)
				trans(&out, x, start, shift, &r)
				return slices.Concat(z, out[0], out[1], out[2])
			}
			got, has := products(MulAdd, MulTrans3), useAVX512
			useAVX512 = false
			want := products(MulAdd, MulTrans3)
			useAVX512 = has
			if !slices.Equal(got, want) {
				t.Errorf("%d × %d: the bits differ", rows, cols)
			}
			near(t, "the twins", got, products(mulAddGo, mulTrans3Go))
		}
	}
}
