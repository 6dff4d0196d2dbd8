package problem

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/fewpass/fewpass/internal/core/block"
)

func TestFieldsAreFoundByTheirMoments(t *testing.T) {
	const rows, features = 60, 11
	random := rand.New(rand.NewPCG(1, 1))
	b := &block.Block{Rows: rows, Parts: []block.Part{{Features: Sequence(features), F64: make([]float64, rows*features)}}}
	for i := range rows {
		b.Label, b.Weight = append(b.Label, random.NormFloat64()), append(b.Weight, float64(1+i/2%2))
		set := func(j int, v float64) { b.Parts[0].F64[j*rows+i] = v }
		set(0, float64(min(1, i%7))) // a flag
		set(1+random.IntN(3), 1)     // a field
		set(4+2*random.IntN(2), 1)   // another, with a level that never occurs
		set(7, random.Float64())     // a number
		set(8, float64(i%2))         // two flags that are set in the same half of the rows
		set(9, float64(i%2))
	}
	weight, _, moments := b.Moments(features)
	columns, got := make([]Column, features), []int32{}
	markFields(columns, moments, weight)
	for _, c := range columns {
		got = append(got, c.Field)
	}
	if want := []int32{0, 1, 1, 1, 2, 2, 2, 0, 0, 0, 0}; !slices.Equal(got, want) {
		t.Errorf("fields %v, want %v", got, want)
	}
}
