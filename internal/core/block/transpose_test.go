package block

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

func TestTransposerGivesThePartsOfPack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var transposer Transposer
	for trial := range 300 {
		rows, ones := random.IntN(30), trial%4 == 0
		r := Rows{Width: random.IntN(40)}
		byKey, share, kinds := make([]Column, r.Width), make([]float64, r.Width), make([]int, r.Width)
		for key := range byKey {
			share[key], kinds[key] = []float64{0, 0.1, 0.4, 1}[random.IntN(4)], 1+random.IntN(4)
		}
		spread := 1 + trial%3*bandMask/10
		if trial%100 < 4 {
			rows += patchRows + trial%2*patchEntries
		}
		order := random.Perm(r.Width)
		if rows > patchRows {
			order = order[:min(len(order), 1+trial%4)]
		}
		for row := range rows {
			for _, key := range order {
				if c := &byKey[key]; random.Float64() < share[key] {
					r.Keys, c.Index = append(r.Keys, int32(key*spread)), append(c.Index, int32(row))
					if v := []float64{1, 0, -2.5, 0.1}[random.IntN(kinds[key])]; !ones {
						r.Values, c.Values = append(r.Values, v), append(c.Values, v)
					}
				}
			}
			r.Ends = append(r.Ends, len(r.Keys))
		}
		wanted := func(key int32) bool { return key%7 != 3 }
		var wantKeys []int32
		var columns []Column
		for key, c := range byKey {
			if len(c.Index) > 0 && wanted(int32(key*spread)) {
				c.Feature, c.Sparse = int32(len(columns)), true
				wantKeys, columns = append(wantKeys, int32(key*spread)), append(columns, c)
			}
		}
		r.Width *= spread
		want := Pack(rows, columns)
		keys, parts := transposer.Pack(r, wanted)
		_, long := transpose(r, transposer.bands.patches, make([]uint64, r.Width), make([]int32, r.Width+1), wanted)
		if !slices.Equal(keys, wantKeys) || !reflect.DeepEqual(parts, want) || !reflect.DeepEqual(long, want) {
			t.Fatalf("trial %d gives the keys %v, want %v, or other parts", trial, keys, wantKeys)
		}
	}
}

func TestFits32(t *testing.T) {
	for exponent := -1080; exponent < 1030; exponent++ {
		for _, m := range []float64{0, -1, 1.5, 1 + 0x1p-23, 2 - 0x1p-23, 1 + 0x1p-24, math.NaN()} {
			if v := math.Ldexp(m, exponent); fits32(v) != (float64(float32(v)) == v) {
				t.Errorf("fits32(%x) is %v", v, fits32(v))
			}
		}
	}
}
