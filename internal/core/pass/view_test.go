package pass

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
)

func TestFoldsAreStratifiedAcrossShards(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var data Blocks
	for _, rows := range []int{3, 0, 41, 7, 1, 20} {
		b := &block.Block{Rows: rows}
		for range rows {
			b.Label = append(b.Label, float64(min(random.IntN(9), 2)))
		}
		data = append(data, b)
	}
	census := func(data task.Executor) *Counts {
		counts, err := task.Run[*Counts](t.Context(), data, &Census{Classes: 3})
		if err != nil {
			t.Fatal(err)
		}
		return counts
	}
	all := census(data)
	folds := NewFolds(5, 7, 3, all)
	for class, total := range all.Weight {
		var sizes []float64
		for fold := range 5 {
			held := census(View{ID: 1, Folds: folds, Fold: fold, HeldOut: true}.On(data)).Weight[class]
			if rest := census(View{ID: 2, Folds: folds, Fold: fold}.On(data)).Weight[class]; held+rest != total {
				t.Errorf("class %d, fold %d: %g and %g of %g rows", class, fold, held, rest, total)
			}
			sizes = append(sizes, held)
		}
		if slices.Max(sizes)-slices.Min(sizes) > 1 {
			t.Errorf("class %d has %v rows in the folds", class, sizes)
		}
	}
}
