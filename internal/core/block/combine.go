package block

import (
	"slices"

	"github.com/fewpass/fewpass/internal/num/kernel"
)

// Combine adds constant + Σ_j coef_j·(x_ij − center_j) to out, for each row i. The sums are
// compensated, so they keep their digits however much the columns cancel. That takes about ten
// times as long as Selection.MulAdd.
func (b *Block) Combine(out []float64, constant float64, coef, centers Vector) {
	var first kernel.Compensated
	first.Add(constant, 1)
	intersect(coef.Features, centers.Features, func(k, c int) { first.Add(-coef.Values[k], centers.Values[c]) })
	sums := slices.Repeat([]kernel.Compensated{first}, b.Rows)
	for i := range sums {
		sums[i].Add(out[i], 1)
	}
	for i := range b.Parts {
		p := &b.Parts[i]
		intersect(p.Features, coef.Features, func(column, k int) {
			switch factor := coef.Values[k]; {
			case !p.dense():
				for e := p.Start[column]; e < p.Start[column+1]; e++ {
					sums[p.Index[e]].Add(factor, p.value(e))
				}
			case len(p.F32) > 0:
				addCompensated(sums, factor, p.F32[column*b.Rows:])
			default:
				addCompensated(sums, factor, p.F64[column*b.Rows:])
			}
		})
	}
	for i := range sums {
		out[i] = sums[i].Value()
	}
}

func addCompensated[T kernel.Float](sums []kernel.Compensated, factor float64, x []T) {
	for i, v := range x[:len(sums)] {
		sums[i].Add(factor, float64(v))
	}
}
