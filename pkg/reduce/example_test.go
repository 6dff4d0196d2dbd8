package reduce_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/fewpass/fewpass/pkg/reduce"
	"github.com/fewpass/fewpass/pkg/shard"
)

// One pass finds the weighted mean of the labels.
func ExampleRun() {
	ctx := context.Background()
	plan, err := shard.NewPlan(ctx, shard.Options{Matrix: &shard.Matrix{
		X:       mat.NewDense(3, 1, []float64{0.5, 1.5, 4}),
		Labels:  []float64{10, 20, 40},
		Weights: []float64{2, 1, 1},
	}}, shard.Numbers)
	if err != nil {
		log.Fatal(err)
	}
	type sums struct{ label, weight float64 }
	total, err := reduce.Run(ctx, plan,
		func(rows []shard.Row) (s sums, _ error) {
			for _, row := range rows {
				s.label += row.Weight * row.Label
				s.weight += row.Weight
			}
			return s, nil
		},
		func(left, right sums) sums { return sums{left.label + right.label, left.weight + right.weight} })
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(total.label / total.weight)
	// Output: 20
}

// Merging strings shows the tree.
func ExampleFold() {
	tree, err := reduce.Fold(context.Background(), 7,
		func(number int) (string, error) { return fmt.Sprint(number), nil },
		func(left, right string) string { return "(" + left + " " + right + ")" })
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(tree)
	// Output: (((0 1) (2 3)) ((4 5) 6))
}
