package modeltest

import (
	"math"
	"math/rand/v2"
)

// Untidy returns two classes, and columns as real tables have them: a year and its square, two
// timestamps, one weight in two units, parts and their total, rare flags, and sizes of every order.
// The first two columns are Gaussian, and the labels depend on them.
func Untidy(seed uint64, rows, features int) Table {
	random, d := rand.New(rand.NewPCG(seed, 7)), Gaussian(seed, rows, 2, 0.5)
	for len(d.X[0]) < features {
		a, b, size := random.IntN(len(d.X[0])), random.IntN(len(d.X[0])), math.Pow(10, float64(random.IntN(14)-6))
		kinds := []func(x []float64) []float64{
			func([]float64) []float64 {
				year := float64(2015 + random.IntN(10))
				return []float64{year, year * year}
			},
			func([]float64) []float64 {
				created := float64(1_700_000_000 + random.IntN(10_000_000))
				return []float64{created, created + float64(random.IntN(60))}
			},
			func(x []float64) []float64 { return []float64{math.Round(x[a]*2204.62) / 1000} },
			func(x []float64) []float64 { return []float64{x[a] + x[b]} },
			func([]float64) []float64 { return []float64{math.Floor(random.Float64() + 0.1)} },
			func([]float64) []float64 { return []float64{size * random.NormFloat64()} },
			func([]float64) []float64 { return []float64{math.Round(math.Exp(6 + 2*random.NormFloat64()))} },
		}
		kind := kinds[random.IntN(len(kinds))]
		for i, x := range d.X {
			d.X[i] = append(x, kind(x)...)
		}
	}
	return d.Mapped(func(x []float64) []float64 { return x[:features] })
}
