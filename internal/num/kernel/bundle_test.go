package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestBundlesAndMoments(t *testing.T) {
	// These are cut into bands, or into pieces, by rows and by columns.
	shapes := [][2]int{{1027, 70}, {5, 519}, {8195, 4}}
	for _, n := range lengths {
		for _, cols := range []int{0, 1, 4, 7, 13} {
			shapes = append(shapes, [2]int{n, cols})
		}
	}
	rng := seeded()
	for _, shape := range shapes {
		for _, shifted := range []bool{false, true} {
			testBundle[float32](t, rng, shape[0], shape[1], shifted)
			testBundle[float64](t, rng, shape[0], shape[1], shifted)
		}
	}
}

func TestMulAdd3HasTheBitsOfMulAdd(t *testing.T) {
	rng := seeded()
	for _, n := range []int{0, 1, 7, 8, 9, 31, 8200} {
		for _, cols := range []int{0, 1, 4, 7, 261} {
			x, start, _ := drawPanel[float64](rng, n, cols, false)
			var got, want, coef [3][]float64
			for v := range got {
				want[v], coef[v] = normal[float64](rng, n), normal[float64](rng, cols)
				got[v] = output(t, want[v], v)
				MulAdd(want[v], x, start, nil, coef[v])
			}
			MulAdd3(&got, x, start, &coef)
			for v := range got {
				if !slices.Equal(got[v], want[v]) {
					t.Errorf("%d rows, %d columns: vector %d differs", n, cols, v)
				}
			}
		}
	}
}

func testBundle[T Float](t *testing.T, rng *rand.Rand, n, cols int, shifted bool) {
	x, start, shift := drawPanel[T](rng, n, cols, shifted)
	if !shifted && cols%2 == 1 { // Consecutive columns have kernels of their own.
		x = normal[T](rng, n*cols)
		for k := range start {
			start[k] = k * n
		}
	}
	value := func(i, k int) float64 { return float64(x[start[k]+i]) - shiftAt(shift, k) }
	stride := cols + 1
	for _, count := range []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 19} {
		what := fmt.Sprintf("%d × %d of %T, shifted %v, with %d vectors", n, cols, T(0), shifted, count)
		r, before := make([][]float64, count), normal[float64](rng, count*stride-1)
		want := slices.Clone(before)
		for v := range r {
			r[v] = input(t, normal[float64](rng, n), v)
			for k := range cols {
				for i := range n {
					want[v*stride+k] += value(i, k) * r[v][i]
				}
			}
		}
		// The twin here is the bundle that a processor without AVX-512 makes.
		run := func(twin bool, offset int) []float64 {
			out := output(t, before, offset)
			MulTransBundle(out, stride, input(t, x, offset), start, input(t, shift, 0), pick(twin, &Bundle{vectors: r}, NewBundle(r)))
			return out
		}
		agree(t, what, want, run)
		together := run(false, 0)
		alone := slices.Clone(before[(count-1)*stride:])
		MulTransBundle(alone, stride, x, start, shift, NewBundle(r[count-1:]))
		if !slices.Equal(together, run(true, 0)) || !slices.Equal(alone, together[(count-1)*stride:]) {
			t.Fatalf("%s: the bits depend on the processor, or on the other vectors", what)
		}
	}
	if !shifted {
		return
	}

	w, r, want := normal[float64](rng, n), normal[float64](rng, n), make([]float64, 3*cols)
	for i := range w {
		w[i] = math.Abs(w[i])
		for k := range cols {
			d := value(i, k)
			want[k], want[cols+k], want[2*cols+k] = want[k]+w[i]*d, want[cols+k]+w[i]*d*d, want[2*cols+k]+r[i]*d
		}
	}
	agree(t, fmt.Sprintf("Moments, %d × %d of %T", n, cols, T(0)), want, func(twin bool, offset int) []float64 {
		out := [3][]float64{output(t, shift, offset), output(t, shift, 0), output(t, shift, 0)}
		pick(twin, momentsGo[T], Moments[T])(&out, input(t, x, offset), start, input(t, shift, 0), input(t, w, offset), input(t, r, 0))
		return slices.Concat(out[:]...)
	})
}
