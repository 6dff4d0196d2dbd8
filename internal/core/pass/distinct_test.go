package pass

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
)

func TestDistinctRowsKeepTheirWeights(t *testing.T) {
	type row struct{ label, offset, first, second float64 }
	random, want := rand.New(rand.NewPCG(1, 2)), map[row]float64{}
	var data Blocks
	for range 3 {
		b, columns := &block.Block{Rows: 4000}, []block.Column{{Feature: 0}, {Feature: 2}}
		for range b.Rows {
			r := row{float64(random.IntN(2)), float64(random.IntN(2)), float64(random.IntN(40)), float64(random.IntN(20))}
			weight := float64(random.IntN(3))
			b.Label, b.Offset, b.Weight = append(b.Label, r.label), append(b.Offset, r.offset), append(b.Weight, weight)
			columns[0].Values, columns[1].Values = append(columns[0].Values, r.first), append(columns[1].Values, r.second)
			if weight > 0 {
				want[r] += weight
			}
		}
		b.Parts = block.Pack(b.Rows, columns)
		data = append(data, b)
	}

	least, err := task.Run[*LeastHashes](t.Context(), data, &CountDistinct{Frame{Features: 3}})
	if err != nil || math.Abs(least.Count()/float64(len(want))-1) > 0.1 {
		t.Fatalf("%g rows were counted, of %d; error %v", least.Count(), len(want), err)
	}
	request := &FetchDistinct{Frame{Features: 3}}
	rows, err := task.Run[*DistinctRows](t.Context(), data, request)
	if err != nil || request.Verify(rows) != nil || len(rows.Rows) != len(want) {
		t.Fatalf("%d rows were fetched, of %d; error %v", len(rows.Rows), len(want), err)
	}
	b, x := rows.Block(0, len(want), 3), make([][3]float64, len(want))
	b.EachNonzero(func(i, j int32, value float64) { x[i][j] = value })
	for i, weight := range b.Weight {
		if r := (row{b.Label[i], b.Offset[i], x[i][0], x[i][2]}); weight != want[r] {
			t.Fatalf("the row %v has the weight %g, not %g", r, weight, want[r])
		}
	}
}

func TestRowsWithOneHashStayApart(t *testing.T) {
	withValue := func(value float64) *DistinctRows {
		return &DistinctRows{Rows: []DistinctRow{{Hash: 7, Weight: 1}}, Entries: block.ByRow{Start: []int64{0, 1}, Index: []int32{0}, Values: []float64{value}}}
	}
	rows := withValue(1)
	rows.Merge(withValue(2))
	if len(rows.Rows) != 2 {
		t.Errorf("the rows are %+v", rows)
	}
}
