package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// lengths reach every unrolled loop with every remainder.
var lengths = []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 11, 12, 15, 16, 17, 19, 23, 31, 32, 33, 47, 100, 257}

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func normal[T Float](rng *rand.Rand, n int) []T {
	x := make([]T, n)
	for i := range x {
		x[i] = T(rng.NormFloat64())
	}
	return x
}

// guarded returns a copy of x whose alignment varies with offset, and which is
// surrounded by guard. The test fails if any of the guards changes.
func guarded[T Float](t *testing.T, x []T, offset int, guard T) []T {
	const margin = 16
	buffer := slices.Repeat([]T{guard}, offset+len(x)+2*margin)
	first, end := margin+offset, margin+offset+len(x)
	copy(buffer[first:], x)
	t.Cleanup(func() {
		for i, v := range buffer {
			if (i < first || i >= end) && math.Float64bits(float64(v)) != math.Float64bits(float64(guard)) {
				t.Fatalf("element %d of a slice of %d was written", i-first, len(x))
			}
		}
	})
	return buffer[first:end]
}

// input is guarded by NaN, which spoils any result that it enters.
func input[T Float](t *testing.T, x []T, offset int) []T {
	if x == nil {
		return nil
	}
	return guarded(t, x, offset, T(math.NaN()))
}

// output is guarded by a number, since adding to a NaN would leave no trace.
func output(t *testing.T, x []float64, offset int) []float64 { return guarded(t, x, offset, 0.1) }

// agree runs the exported kernel at several alignments and its twin at one. All
// must be near want, and the exported kernel must always give the same bits.
func agree(t *testing.T, what string, want []float64, run func(twin bool, offset int) []float64) {
	t.Helper()
	first := run(false, 0)
	near(t, what, first, want)
	near(t, what+", twin", run(true, 1), want)
	for _, offset := range []int{1, 3} {
		if !slices.Equal(run(false, offset), first) {
			t.Fatalf("%s: the result changes at offset %d", what, offset)
		}
	}
}

func near(t *testing.T, what string, got, want []float64) {
	t.Helper()
	for i, w := range want {
		if d := math.Abs(got[i] - w); d > 1e-11*(1+math.Abs(w)) || math.IsNaN(d) {
			t.Fatalf("%s: element %d is %v, want %v", what, i, got[i], w)
		}
	}
}
