package block

import (
	"math/rand/v2"
	"testing"
)

func TestTranspose(t *testing.T) {
	const features = 40
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 4))
		b, columns, slots := &Block{Rows: 1 + random.IntN(3*stripRows)}, make([]Column, features), make([]int32, features)
		var centers Vector
		want := make([][features]float64, b.Rows)
		for j, slot := range random.Perm(features) {
			center, density := 0.0, random.Float64()*float64(j%7)/3
			if seed%2 == 0 && random.IntN(4) == 0 {
				center = random.NormFloat64()
				centers.Features, centers.Values = append(centers.Features, int32(j)), append(centers.Values, center)
			}
			columns[j], slots[j] = Column{Feature: int32(j), Values: make([]float64, b.Rows)}, int32(slot)
			if slot%5 == 0 {
				slots[j] = -1
			}
			for i := range b.Rows {
				if random.Float64() < density {
					columns[j].Values[i] = []float64{1, float64(random.Float32()), random.Float64()}[j%3]
				}
				if slots[j] >= 0 {
					want[i][slot] = columns[j].Values[i] - center
				}
			}
		}
		b.Parts = Pack(b.Rows, columns)
		var rows []int32
		for i := range int32(b.Rows) {
			if seed%3 > 0 || random.IntN(2) == 0 {
				rows = append(rows, i)
			}
		}
		m := b.Transpose(rows, slots, centers)
		compare := func(expect func(row [features]float64) [features]float64) {
			for k, i := range rows {
				var got [features]float64
				index, values := m.Row(k)
				for e, slot := range index {
					got[slot] += values[e]
				}
				if got != expect(want[i]) {
					t.Fatalf("seed %d: row %d is %v, want %v", seed, i, got, expect(want[i]))
				}
			}
		}
		compare(func(row [features]float64) [features]float64 { return row })
	}
}
