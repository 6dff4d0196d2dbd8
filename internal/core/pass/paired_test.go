package pass

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
)

func TestEveryPairHasItsOwnNumber(t *testing.T) {
	const p = Pairs(MostPaired)
	next := int32(p)
	for k := int32(1); k < int32(p); next, k = next+k, k+1 {
		if p.Term(0, k) != next || p.Ends(next) != [2]int32{0, k} || p.Ends(next+k-1) != [2]int32{k - 1, k} {
			t.Fatalf("the pairs with feature %d do not start at %d", k, next)
		}
	}
	if int(next) != p.Count() {
		t.Errorf("%d terms, counted as %d", next, p.Count())
	}
}

func TestSquaresOfPairsAgreeWithPlainSums(t *testing.T) {
	const rows, features, side = 403, 61, 24
	random := rand.New(rand.NewPCG(1, 2))
	for _, density := range []float64{1, 0.3, 0.02} {
		b, columns, x := &block.Block{Rows: rows}, make([]block.Column, features), make([][rows]float64, features)
		for range rows {
			b.Label = append(b.Label, random.NormFloat64())
		}
		for j := range columns {
			c := block.Column{Feature: int32(j), Sparse: true, Values: []float64{}}
			for i := range rows {
				if random.Float64() < density && j != 7 {
					x[j][i] = []float64{1, float64(float32(random.Float64() + 1)), random.NormFloat64()}[j%3]
					c.Index, c.Values = append(c.Index, int32(i)), append(c.Values, x[j][i])
				}
			}
			columns[j] = c
		}
		b.Parts = block.Pack(rows, columns)
		for _, s := range []block.Square{{Side: side}, {High: side, Side: side}, {Low: side, High: 2 * side, Side: side}, {Low: 2 * side, High: 2 * side, Side: side}} {
			request := &Interact{Pairing: Pairing{Pairs: features}, Frame: Frame{Loss: "squared"}, Scales: [2]float64{1, 1}, Square: s}
			got, err := task.Run[*Interactions](t.Context(), Blocks{b}, request)
			if err != nil {
				t.Fatal(err)
			}
			for k := s.High; k < min(s.High+side, features); k++ {
				for j := s.Low; j < min(s.Low+side, k); j++ {
					want := 0.0
					for i, y := range b.Label {
						want += y * x[j][i] * x[k][i]
					}
					if v := got.Square[(k-s.High)*side+j-s.Low]; math.Abs(v-want) > 1e-11 {
						t.Fatalf("density %g, pair %d × %d: got %g, want %g", density, j, k, v, want)
					}
				}
			}
		}
	}
}
