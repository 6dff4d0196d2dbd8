package problem_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// inMemory runs requests as a host does whose shards are all in memory.
type inMemory []*block.Block

func (blocks inMemory) Run(ctx context.Context, request task.Request) (task.Partial, error) {
	return task.ApplyAll(ctx, request, 0, blocks)
}

// wideBlocks returns dense float32 data in so many shards.
func wideBlocks(rows, features, shards int) (blocks inMemory) {
	random := rand.New(rand.NewPCG(1, 2))
	for ; shards > 0; shards-- {
		b := &block.Block{Rows: rows / shards}
		values := scratch.Make[float32](b.Rows * features)
		for i := range values {
			values[i] = random.Float32() - 0.5
		}
		for range b.Rows {
			b.Label = append(b.Label, random.NormFloat64())
		}
		b.Parts = []block.Part{{Features: problem.Sequence(features), F32: values}}
		blocks, rows = append(blocks, b), rows-b.Rows
	}
	return blocks
}

// The shards are as many as the loader cuts.
func BenchmarkWide(b *testing.B) {
	b.Run("200x1000000", func(b *testing.B) { benchmarkWide(b, 200, 1_000_000, 7) })
	b.Run("1000x100000", func(b *testing.B) { benchmarkWide(b, 1000, 100_000, 4) })
}

func benchmarkWide(b *testing.B, rows, features, shards int) {
	check := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	data, frame := wideBlocks(rows, features, shards), pass.Frame{Loss: "squared", Features: features}
	stats, err := task.Run[*pass.Statistics](b.Context(), data, &pass.Survey{Frame: frame})
	check(err)
	p, err := problem.New(data, frame, stats, true, true, strconv.Itoa)
	check(err)
	held := p.Hold(nil)
	check(held.FetchRows(b.Context()))

	b.Run("Survey", func(b *testing.B) {
		for b.Loop() {
			_, err := data.Run(b.Context(), &pass.Survey{Frame: frame})
			check(err)
		}
	})
	for _, vectors := range []int{1, 4, 8, 32} {
		b.Run(fmt.Sprint("Correlate", vectors), func(b *testing.B) {
			for b.Loop() {
				products, err := held.Correlate(b.Context(), slices.Repeat([][]float64{held.Label}, vectors), nil)
				check(err)
				for _, values := range products {
					scratch.Recycle(values)
				}
			}
		})
	}
	b.Run("Fetch3000", func(b *testing.B) {
		wanted := make([]int32, 3000)
		for k := range wanted {
			wanted[k] = int32(k * (features / len(wanted)))
		}
		for b.Loop() {
			check(held.FetchFeatures(b.Context(), wanted))
			held.Keep(func(int32) bool { return false })
		}
	})
}
