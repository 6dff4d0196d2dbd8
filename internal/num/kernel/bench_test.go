package kernel

import (
	"fmt"
	"slices"
	"testing"
)

func BenchmarkVector(b *testing.B) {
	// The longest is the plain stream from memory that the panels should match.
	for _, n := range []int{16, 1000, 20_000_000} {
		x, y := slices.Repeat([]float64{0.5}, n), slices.Repeat([]float64{0.25}, n)
		measure(b, fmt.Sprint("Dot/", n), 16*n, func() { Dot(x, y) })
		measure(b, fmt.Sprint("Axpy/", n), 16*n, func() { Axpy(0.5, x, y) })
	}
}

func BenchmarkPanel(b *testing.B) {
	b.Run("float32", func(b *testing.B) { benchmarkPanel[float32](b, 4) })
	b.Run("float64", func(b *testing.B) { benchmarkPanel[float64](b, 8) })
}

func benchmarkPanel[T Float](b *testing.B, size int) {
	x := slices.Repeat([]T{0.5}, 40_000_000)
	for _, shape := range [][2]int{{3, 50_000}, {300, 300}, {100, 400_000}, {1000, 40_000}, {200_000, 200}} {
		n, cols := shape[0], shape[1]
		start := make([]int, cols)
		for k := range start {
			start[k] = k * n
		}
		var out, r [3][]float64
		for v := range r {
			out[v], r[v] = make([]float64, cols), normal[float64](seeded(), n)
		}
		coef, z := normal[float64](seeded(), cols), make([]float64, n)
		for _, shift := range [][]float64{nil, coef} {
			name, bytes := fmt.Sprintf("/%dx%d/shift=%v", n, cols, shift != nil), n*cols*size
			measure(b, "MulAdd"+name, bytes, func() { MulAdd(z, x, start, shift, coef) })
			measure(b, "MulTrans"+name, bytes, func() { MulTrans(out[0], x, start, shift, r[0]) })
			measure(b, "MulTrans3"+name, bytes, func() { MulTrans3(&out, x, start, shift, &r) })
		}
	}
}

func BenchmarkGram(b *testing.B) {
	for _, rows := range []int{64, 256, 512} {
		for _, cols := range []int{10, 50, 256, 2000} {
			a, c := normal[float64](seeded(), rows*cols), make([]float64, cols*(cols+1)/2)
			b.Run(fmt.Sprintf("%dx%d", rows, cols), func(b *testing.B) {
				Gram(c, a, rows, rows, cols) // maps c's pages
				for b.Loop() {
					Gram(c, a, rows, rows, cols)
				}
				b.ReportMetric(2*float64(rows*len(c))*float64(b.N)/b.Elapsed().Seconds()/1e9, "GFLOP/s")
			})
		}
	}
}

func BenchmarkSparse(b *testing.B) {
	const size, n = 16384, 1000
	rng := seeded()
	index := make([]int32, n)
	for k := range index {
		index[k] = rng.Int32N(size)
	}
	slices.Sort(index)
	r := [3][]float64{normal[float64](rng, size), normal[float64](rng, size), normal[float64](rng, size)}
	for _, values := range [][]float32{nil, normal[float32](rng, n)} {
		name, bytes := fmt.Sprint("/values=", values != nil), 4*(n+len(values))
		measure(b, "Dot"+name, bytes, func() { SparseDot(index, values, r[0]) })
		measure(b, "Dot3"+name, bytes, func() { SparseDot3(index, values, &r) })
		measure(b, "Axpy"+name, bytes, func() { SparseAxpy(0.5, index, values, r[0]) })
	}
	measure(b, "Gather", 8*n, func() { Gather(r[0], r[1], index, 0.5, r[2], 0) })
}

func measure(b *testing.B, name string, bytes int, f func()) {
	b.Run(name, func(b *testing.B) {
		b.SetBytes(int64(bytes))
		f() // maps the output's pages
		for b.Loop() {
			f()
		}
	})
}
