package block

import (
	"maps"
	"math/rand/v2"
	"testing"
)

func TestTransposeSomeAgreesWithTranspose(t *testing.T) {
	const height = 500
	random := rand.New(rand.NewPCG(1, 9))
	columns := make([]Column, 6)
	for j := range columns {
		columns[j] = Column{Feature: int32(j), Values: make([]float64, height)}
		for i := range height {
			if random.IntN(1+5*j) == 0 {
				columns[j].Values[i] = []float64{random.NormFloat64(), 1, 0.5}[j%3]
			}
		}
	}
	b, slots := &Block{Rows: height, Parts: Pack(height, columns)}, []int32{4, 0, -1, 2, 1, 3}
	rows := []int32{0, 7, 8, 250, 499}
	entriesOf := func(m ByRow, k int) map[int32]float64 {
		index, values := m.Row(k)
		bySlot := map[int32]float64{}
		for e, slot := range index {
			bySlot[slot] += values[e]
		}
		return bySlot
	}
	for _, centers := range []Vector{{}, {Features: []int32{0, 2, 3}, Values: []float64{1, 2, 3}}} {
		got, want := b.TransposeSome(rows, slots, centers, b.RowLengths(slots, centers)), b.Transpose(rows, slots, centers)
		for k := range rows {
			if !maps.Equal(entriesOf(got, k), entriesOf(want, k)) {
				t.Errorf("row %d is %v, not %v", rows[k], entriesOf(got, k), entriesOf(want, k))
			}
		}
	}
}
