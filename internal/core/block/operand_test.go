package block

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/fewpass/fewpass/internal/base/scratch"
)

func TestOperandsPastTheirBoundGiveTheSameProducts(t *testing.T) {
	const rows = 50_000
	random, columns := rand.New(rand.NewPCG(1, 2)), make([]Column, 6)
	for j := range columns {
		columns[j] = Column{Feature: int32(j), Values: normals(random, rows)}
		for i := range rows {
			if random.IntN(8) > j {
				columns[j].Values[i] = 0
			}
		}
	}
	var arena scratch.Arena
	defer arena.Release()
	b := &Block{Rows: rows, Parts: Pack(rows, columns)}
	operands := Operands(slices.Repeat([]*Selection{b.All(len(columns), Vector{})}, OperandValues/rows+1), &arena)
	first, last := operands[0], operands[len(operands)-1]
	if first.kept == nil || last.kept != nil {
		t.Fatal("the first operand should keep its rows, and the last should not")
	}
	weight, kept, anew := normals(random, rows), make([]float64, 49), make([]float64, 49)
	first.Cross(kept, first, weight)
	last.Cross(anew, last, weight)
	if !slices.Equal(kept, anew) || slices.Contains(kept, 0) {
		t.Errorf("the products are %v and %v", kept, anew)
	}
}
