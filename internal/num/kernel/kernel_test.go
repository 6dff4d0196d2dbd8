package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestDotAndAxpy(t *testing.T) {
	t.Log("kernels:", Name())
	rng := seeded()
	for _, n := range lengths {
		// y is longer, and its last element must be left alone.
		x, y := normal[float64](rng, n), normal[float64](rng, n+1)
		product, sum := 0.0, slices.Clone(y)
		for i := range x {
			product += x[i] * y[i]
			sum[i] += 0.3 * x[i]
		}
		agree(t, fmt.Sprint("Dot of ", n), []float64{product}, func(twin bool, offset int) []float64 {
			return []float64{pick(twin, dotGo, Dot)(input(t, x, offset), input(t, y, 2*offset))}
		})
		agree(t, fmt.Sprint("Axpy of ", n), sum, func(twin bool, offset int) []float64 {
			y := output(t, y, 2*offset)
			pick(twin, axpyGo, Axpy)(0.3, input(t, x, offset), y)
			return y
		})
	}
}

func pick[F any](twin bool, inGo, exported F) F {
	if twin {
		return inGo
	}
	return exported
}

func TestPanels(t *testing.T) {
	// These are cut into pieces by rows and by columns.
	shapes := [][2]int{{16389, 5}, {8195, 259}}
	for _, n := range lengths {
		for _, cols := range []int{0, 1, 2, 3, 4, 5, 7, 8, 13} {
			shapes = append(shapes, [2]int{n, cols})
		}
	}
	rng := seeded()
	for _, shape := range shapes {
		for _, shifted := range []bool{false, true} {
			testPanel[float32](t, rng, shape[0], shape[1], shifted)
			testPanel[float64](t, rng, shape[0], shape[1], shifted)
		}
	}
}

// drawPanel draws cols columns, with repeats, from a few that have NaN between
// them. Shifted columns have a mean that would cost five digits if it were
// subtracted after the product.
func drawPanel[T Float](rng *rand.Rand, n, cols int, shifted bool) (x []T, start []int, shift []float64) {
	const stored = 6
	x, start = normal[T](rng, stored*(n+1)), make([]int, cols)
	for k := range stored {
		x[k*(n+1)] = T(math.NaN())
	}
	for k := range start {
		start[k] = rng.IntN(stored)*(n+1) + 1
	}
	if shifted {
		for i := range x {
			x[i] += 1e6
		}
		shift = normal[float64](rng, cols)
		for k := range shift {
			shift[k] += 1e6
		}
	}
	return x, start, shift
}

func testPanel[T Float](t *testing.T, rng *rand.Rand, n, cols int, shifted bool) {
	what := fmt.Sprintf("%d × %d of %T, shifted %v", n, cols, T(0), shifted)
	x, start, shift := drawPanel[T](rng, n, cols, shifted)
	z, coef := normal[float64](rng, n), normal[float64](rng, cols)
	r := [3][]float64{normal[float64](rng, n), normal[float64](rng, n), normal[float64](rng, n)}

	scores, products := slices.Clone(z), make([]float64, 3*cols)
	for k, first := range start {
		for i := range n {
			value := float64(x[first+i]) - shiftAt(shift, k)
			scores[i] += coef[k] * value
			for v := range r {
				products[v*cols+k] += value * r[v][i]
			}
		}
	}

	agree(t, "MulAdd, "+what, scores, func(twin bool, offset int) []float64 {
		z := output(t, z, offset)
		pick(twin, mulAddGo[T], MulAdd[T])(z, input(t, x, 2*offset), start, input(t, shift, 0), input(t, coef, 0))
		return z
	})
	// The outputs start as coef, to show that they are overwritten.
	agree(t, "MulTrans, "+what, products[:cols], func(twin bool, offset int) []float64 {
		out := output(t, coef, offset)
		pick(twin, mulTransGo[T], MulTrans[T])(out, input(t, x, offset), start, input(t, shift, 0), input(t, r[0], 2*offset))
		return out
	})
	agree(t, "MulTrans3, "+what, products, func(twin bool, offset int) []float64 {
		var out, in [3][]float64
		for v := range out {
			out[v], in[v] = output(t, coef, offset), input(t, r[v], v*offset)
		}
		pick(twin, mulTrans3Go[T], MulTrans3[T])(&out, input(t, x, offset), start, input(t, shift, 0), &in)
		return slices.Concat(out[:]...)
	})
}

// Solvers meet duplicate rows and columns, whose ties should be exact.
func TestEqualRowsAndColumnsGetEqualBits(t *testing.T) {
	const n = 23
	rng := seeded()
	out := make([]float64, n)
	MulTrans(out, normal[float64](rng, 101), make([]int, n), nil, normal[float64](rng, 101))
	if slices.Min(out) != slices.Max(out) {
		t.Errorf("equal columns have the products %v", out)
	}
	z := make([]float64, n)
	MulAdd(z, slices.Repeat([]float64{0.7}, n), make([]int, 101), nil, normal[float64](rng, 101))
	if slices.Min(z) != slices.Max(z) {
		t.Errorf("equal rows have the scores %v", z)
	}
}

func TestGram(t *testing.T) {
	// These have several bands, ending in each way, or several pieces of rows.
	shapes := [][2]int{{512, 128}, {512, 129}, {512, 130}, {512, 131}, {500, 133}, {1027, 70}}
	for _, rows := range []int{0, 1, 2, 3, 4, 7, 33} {
		for cols := range 27 {
			shapes = append(shapes, [2]int{rows, cols})
		}
	}
	rng := seeded()
	for _, shape := range shapes {
		rows, cols := shape[0], shape[1]
		stride := rows + rng.IntN(3)
		a := slices.Repeat([]float64{math.NaN()}, max(0, (cols-1)*stride+rows))
		for k := range cols {
			copy(a[k*stride:], normal[float64](rng, rows))
		}
		c := normal[float64](rng, cols*(cols+1)/2)
		want := slices.Clone(c)
		for j := range cols {
			for k := range j + 1 {
				for i := range rows {
					want[j*(j+1)/2+k] += a[j*stride+i] * a[k*stride+i]
				}
			}
		}
		agree(t, fmt.Sprintf("Gram of %d × %d", rows, cols), want, func(twin bool, offset int) []float64 {
			c := output(t, c, 2*offset)
			pick(twin, gramGo, Gram)(c, input(t, a, offset), stride, rows, cols)
			return c
		})
	}
}

func TestOutOfRangePanics(t *testing.T) {
	// Spare capacity must not pass for length.
	v := func(n int) []float64 { return make([]float64, n, n+64) }
	three := func(a, b, c int) *[3][]float64 { return &[3][]float64{v(a), v(b), v(c)} }
	for name, call := range map[string]func(){
		"Dot":                 func() { Dot(v(5), v(4)) },
		"Axpy":                func() { Axpy(1, v(5), v(4)) },
		"column past the end": func() { MulAdd(v(4), v(8), []int{0, 5}, nil, v(2)) },
		"column too long":     func() { MulAdd(v(9), v(8), []int{0}, nil, v(1)) },
		"negative start":      func() { MulTrans(v(1), v(8), []int{-1}, nil, v(4)) },
		"huge start":          func() { MulTrans(v(1), v(8), []int{math.MaxInt}, nil, v(4)) },
		"short coef":          func() { MulAdd(v(4), v(8), []int{0, 4}, nil, v(1)) },
		"short shift":         func() { MulAdd(v(4), v(8), []int{0, 4}, v(1), v(2)) },
		"short out":           func() { MulTrans(v(1), v(8), []int{0, 4}, nil, v(4)) },
		"short third out":     func() { MulTrans3(three(1, 1, 0), v(8), []int{0}, nil, three(4, 4, 4)) },
		"short third r":       func() { MulTrans3(three(1, 1, 1), v(8), []int{0}, nil, three(4, 4, 3)) },
		"short triangle":      func() { Gram(v(14), v(20), 4, 4, 5) },
		"short matrix":        func() { Gram(v(15), v(19), 4, 4, 5) },
		"huge stride":         func() { Gram(v(15), v(20), math.MaxInt/2+1, 4, 5) },
		"negative stride":     func() { Gram(v(15), v(20), -1, 4, 5) },
		"Gather":              func() { Gather(v(1), v(4), []int32{4}, 0, v(1), 0) },
		"Gather past the end": func() { Gather(v(4), v(4), []int32{0, 1, 2, 4}, 0, v(4), 0) },
		"negative Gather":     func() { Gather(v(4), v(4), []int32{0, -1, 2, 3}, 0, v(4), 0) },
		"Scale":               func() { Scale(v(8), v(7), 0, v(8), 0) },
		"SparseDot":           func() { SparseDot([]int32{-1}, v(1), v(4)) },
		"SparseDot3":          func() { SparseDot3([]int32{0}, v(1), three(4, 3, 4)) },
		"SparseAxpy":          func() { SparseAxpy(1, []int32{0, 1, 2, 3}, v(3), v(4)) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			call()
		})
	}
}

// The arguments are local, so this also shows that they do not escape.
func TestNoAllocation(t *testing.T) {
	allocations := testing.AllocsPerRun(3, func() {
		var x, y, out [64]float64
		var single [64]float32
		start, index := []int{0, 8, 16, 24, 32}, []int32{1, 5}
		outs, rs := [3][]float64{out[:8], out[8:16], out[16:]}, [3][]float64{y[:], y[:], y[:]}
		Axpy(Dot(x[:], y[:]), x[:], y[:])
		MulAdd(out[:8], single[:], start, y[:], y[:])
		MulTrans(out[:], x[:], start, nil, y[:8])
		MulTrans3(&outs, single[:], start[:1], nil, &rs)
		Gram(out[:], x[:], 8, 8, 8)
		Gather(out[:], x[:], index, SparseDot(index, single[:], y[:]), y[:], 0)
		SparseAxpy(SparseDot3(index, x[:], &rs)[0], index, x[:], out[:])
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}
