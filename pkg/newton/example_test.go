package newton_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/fewpass/fewpass/pkg/newton"
	"github.com/fewpass/fewpass/pkg/shard"
)

// In this Poisson regression the treatment trebles the count. The lasso shrinks that to a
// doubling, and leaves out the noise.
func Example() {
	data := &shard.Matrix{
		X:      mat.NewDense(4, 2, []float64{0, 1, 0, -1, 1, 1, 1, -1}),
		Names:  []string{"treated", "noise"},
		Labels: []float64{2, 4, 9, 9},
	}
	m, err := newton.Problem{Data: shard.Options{Matrix: data}, Loss: "poisson", Lambda: 1, Tolerance: 1e-9}.Solve(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: treated %.3f, noise %g\n", m.Certificate.Status, m.Coefficients["treated"], m.Coefficients["noise"])
	// Output: optimal: treated 0.693, noise 0
}
