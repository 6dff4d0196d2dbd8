package dataset

import (
	"math"
	"math/rand/v2"
)

// Autoregressive has Gaussian features with variance 1, where two that are k columns
// apart have the correlation Correlationᵏ. The label, ±1, is drawn from a logistic model on
// Informative features at random places, whose coefficients are Gaussian with deviation 1/2.
type Autoregressive struct {
	Rows, Features, Informative int
	Correlation                 float64
	Seed                        uint64
}

// Shape implements [Source].
func (a Autoregressive) Shape() (rows, features int) { return a.Rows, a.Features }

// Scan implements [Source].
func (a Autoregressive) Scan(visit func(label float64, x []float64) error) error {
	rng := rand.New(rand.NewPCG(a.Seed, 0))
	truth, x := make([]float64, a.Features), make([]float64, a.Features)
	for _, j := range rng.Perm(a.Features)[:a.Informative] {
		truth[j] = rng.NormFloat64() / 2
	}
	innovation := math.Sqrt(1 - a.Correlation*a.Correlation)
	for range a.Rows {
		v, score := rng.NormFloat64(), logistic(rng)
		for j := range x {
			v = a.Correlation*v + innovation*rng.NormFloat64()
			x[j] = v
			score += truth[j] * v
		}
		if err := visit(math.Copysign(1, score), x); err != nil {
			return err
		}
	}
	return nil
}
