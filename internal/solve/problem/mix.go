package problem

import (
	"math"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// BalanceWith is Balance for sums whose two signs share their correlations. It mixes in as much
// of one sign of another dual point as cancels their mass. The dual value is concave, so that of
// the mixture is at least the mixture of the values.
func (p *Problem) BalanceWith(sums, other *pass.DualSums) Dual {
	excess, side, share := sums.Mass[0]+sums.Mass[1], 0, 0.0
	if excess > 0 {
		side = 1
	}
	if p.Intercept && excess != 0 {
		share = math.Abs(excess) / (math.Abs(excess) + math.Abs(other.Mass[side]))
	}
	own, mixed := (1-share)/p.Weight, share/p.Weight
	d := Dual{
		Value:       own*(sums.Value[0]+sums.Value[1]) + mixed*other.Value[side],
		Own:         1 - share,
		Size:        own * (sums.Mass[0] - sums.Mass[1]),
		Correlation: make([]float64, len(p.Columns)),
	}
	kernel.Combine(d.Correlation, sums.Correlation[0], other.Correlation[side], own, mixed, 0)
	return d
}
