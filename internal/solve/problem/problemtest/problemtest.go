// Package problemtest makes small random problems for the solvers' tests.
package problemtest

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// New returns a problem without strengths, its empty model, and all its data held.
// The rows have weights, and the columns unequal means and spreads.
func New(t *testing.T, random *rand.Rand, loss string, rows, features int) (*problem.Problem, *problem.Empty, *problem.Held) {
	t.Helper()
	b, columns := &block.Block{Rows: rows}, make([]block.Column, features)
	for i := range rows {
		y := math.Copysign(1, float64(i%3)-1.5)
		if loss == "squared" {
			y += 5 + random.NormFloat64()
		}
		b.Label, b.Weight = append(b.Label, y), append(b.Weight, 0.5+random.Float64())
	}
	for j := range columns {
		mean, spread, signal := random.NormFloat64(), 0.2+random.Float64(), 1/float64(1+j)
		columns[j].Feature = int32(j)
		for _, y := range b.Label {
			columns[j].Values = append(columns[j].Values, mean+spread*(random.NormFloat64()+signal*y))
		}
	}
	b.Parts = block.Pack(rows, columns)

	data, frame := pass.Blocks{b}, pass.Frame{Loss: loss, Features: features}
	stats, err := task.Run[*pass.Statistics](t.Context(), data, &pass.Survey{Frame: frame})
	if err != nil {
		t.Fatal(err)
	}
	p, err := problem.New(data, frame, stats, random.IntN(3) > 0, random.IntN(2) > 0, strconv.Itoa)
	if err != nil {
		t.Fatal(err)
	}
	p.Budget, p.Local = 1<<30, true
	held := p.Hold(problem.Sequence(features))
	if err := held.FetchRows(t.Context()); err != nil {
		t.Fatal(err)
	}
	return p, p.Empty(stats), held
}
