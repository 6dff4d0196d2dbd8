package shard_test

import (
	"context"
	"fmt"
	"log"

	"github.com/fewpass/fewpass/pkg/shard"
)

// The file has three rows, and the second has no age.
func Example() {
	ctx := context.Background()
	plan, err := shard.NewPlan(ctx, shard.Options{Path: "testdata/customers.csv", Label: "bought"}, shard.Classes)
	if err != nil {
		log.Fatal(err)
	}
	features, classes := plan.Features(), plan.Classes()
	for number := range plan.Shards() {
		rows, err := plan.Read(ctx, number)
		if err != nil {
			log.Fatal(err)
		}
		for _, row := range rows {
			fmt.Print(classes[int(row.Label)])
			for _, e := range row.Entries {
				fmt.Printf(" %s:%g", features[e.Feature], e.Value)
			}
			fmt.Println()
		}
	}
	// Output:
	// no age:30 job=clerk:1
	// yes age:40 job=nurse:1
	// yes age:50 job=clerk:1
}
