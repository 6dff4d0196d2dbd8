package pass

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
)

func TestJudgeAgreesWithOneStepAtATime(t *testing.T) {
	const rows, features = 611, 53
	random := rand.New(rand.NewPCG(1, 3))
	b, columns := &block.Block{Rows: rows}, make([]block.Column, features)
	for i := range rows {
		b.Label, b.Weight, b.Offset = append(b.Label, float64(1-2*(i%2))), append(b.Weight, random.Float64()), append(b.Offset, random.NormFloat64())
	}
	for j := range columns {
		c := block.Column{Feature: int32(j), Sparse: true, Values: []float64{}}
		for i := range int32(rows) {
			if v := []float64{1, float64(random.Float32()), random.NormFloat64()}[j%3]; j%6 > 2 || random.IntN(9) == 0 {
				c.Index, c.Values = append(c.Index, i), append(c.Values, v)
			}
		}
		columns[j] = c
	}
	b.Parts = block.Pack(rows, columns)
	point := func() (x Point) {
		for j := range int32(features) {
			if random.IntN(3) == 0 {
				x.Intercept, x.Features, x.Values = random.Float64(), append(x.Features, j), append(x.Values, random.NormFloat64()/4)
			}
		}
		return x
	}
	for _, loss := range []string{"logistic", "squared-hinge"} {
		for _, centers := range []block.Vector{{}, point().Vector} {
			judge := &Judge{Frame: Frame{Loss: loss, Features: features, Centers: centers}}
			judge.Fans = []Fan{{point(), []Point{point(), point()}}, {Anchor: point()}, {point(), []Point{point()}}}
			got, err := task.Run[*Verdicts](t.Context(), Blocks{b}, judge)
			if err != nil || judge.Verify(got) != nil {
				t.Fatal(err)
			}
			k := 0
			for _, fan := range judge.Fans {
				for _, x := range append(fan.Points, fan.Anchor)[:fan.count()] {
					step := Iterate{Points: []Point{fan.Anchor, x}, At: Stage{Point: 1}, Trail: []Step{{To: 1}}}
					want, _ := task.Run[*Derivatives](t.Context(), Blocks{b}, &Derive{Frame: judge.Frame, Iterate: step})
					floats.Add(want.Dual.Correlation[0], want.Dual.Correlation[1])
					if d := &got.Dual[k]; math.Abs(got.Loss[k]-want.Loss) > 1e-10 || !floats.EqualApprox(d.Correlation[0], want.Dual.Correlation[0], 1e-10) ||
						!floats.EqualApprox(append(d.Mass[:], d.Value[:]...), append(want.Dual.Mass[:], want.Dual.Value[:]...), 1e-10) {
						t.Errorf("%s, point %d: got %g and %+v, want %g and %+v", loss, k, got.Loss[k], d, want.Loss, want.Dual)
					}
					k++
				}
			}
		}
	}
}
