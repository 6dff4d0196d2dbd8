package colgen_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/fewpass/fewpass/pkg/colgen"
	"github.com/fewpass/fewpass/pkg/shard"
)

// An L1-SVM puts the nearest row of each class on the margin, and leaves out the noise.
func Example() {
	data := &shard.Matrix{
		X:       mat.NewDense(4, 2, []float64{0, 1, 1, -1, 5, -1, 6, 1}),
		Names:   []string{"size", "noise"},
		Classes: []string{"benign", "benign", "malignant", "malignant"},
	}
	m, err := colgen.Problem{Data: shard.Options{Matrix: data}, Lambda: 0.1}.Solve(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: size %.2f, noise %g, intercept %.2f\n", m.Certificate.Status, m.Coefficients["size"], m.Coefficients["noise"], m.Intercept)
	// Output: optimal: size 0.50, noise 0, intercept -1.50
}
