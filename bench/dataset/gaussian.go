package dataset

import (
	"math"
	"math/rand/v2"
)

// GaussianClasses is the synthetic classification data of Dedieu and Mazumder
// (section 5.1.1), before its columns are scaled. Half of the rows have the
// label y = +1 and the others −1, in random order. Within a class the features
// are Gaussian with variance 1, and every pair has the same correlation.
type GaussianClasses struct {
	Rows, Features int
	// The first Informative features have the mean y·Mean, and the others 0.
	Informative int
	Mean        float64
	Correlation float64
	// GroupSize, if positive, confines the correlation to runs of that many
	// features, as in their section 5.2.
	GroupSize int
	Seed      uint64
}

// Shape implements [Source].
func (g GaussianClasses) Shape() (rows, features int) { return g.Rows, g.Features }

// Scan implements [Source].
func (g GaussianClasses) Scan(visit func(label float64, x []float64) error) error {
	rng := rand.New(rand.NewPCG(g.Seed, 0))
	// With u and e_j independent and standard, √ρ·u + √(1−ρ)·e_j has the wanted
	// covariance, and no matrix needs factoring.
	common, own := math.Sqrt(g.Correlation), math.Sqrt(1-g.Correlation)
	x := make([]float64, g.Features)
	positives := g.Rows / 2
	for left := g.Rows; left > 0; left-- {
		y := -1.0
		if rng.IntN(left) < positives {
			y = 1
			positives--
		}
		u := common * rng.NormFloat64()
		for j := range x {
			if g.GroupSize > 0 && j > 0 && j%g.GroupSize == 0 {
				u = common * rng.NormFloat64()
			}
			x[j] = u + own*rng.NormFloat64()
			if j < g.Informative {
				x[j] += y * g.Mean
			}
		}
		if err := visit(y, x); err != nil {
			return err
		}
	}
	return nil
}
