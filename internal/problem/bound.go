package problem

import (
	"math"

	"github.com/fewpass/fewpass/internal/pass"
)

// For any θ with Σ w θ = 0 (if there is an intercept), no model's objective is
// below
//
//	Σ w h(θ) / W − Σ_j Penalty(j).Conjugate(c_j),   c = Xᵀ(w∘θ) / W,
//
// where h(θ) = min_z loss(y, z) + θ(z − offset). Since h is concave and h(0) = 0,
// shrinking θ by a factor s in [0, 1] on any set of rows leaves at least s times
// their sum of h. So every θ gives a bound: shrink its heavier side until the
// two balance, then shrink both by the factor that makes the most of it.

// roundoff is the correlation, relative to the column's spread and the size of
// θ, that cannot be told from 0. Without this allowance no computed θ could
// certify a feature that has no penalty.
const roundoff = 1e-12

// balance returns Σ w h(θ) / W and c for the balanced dual point.
func (p *Problem) balance(dual *pass.DualSums) (value float64, correlation []float64) {
	scale := [2]float64{1 / p.Weight, 1 / p.Weight}
	if up, down := dual.Mass[0], -dual.Mass[1]; p.Intercept && up > down {
		scale[0] *= down / up
	} else if p.Intercept && down > up {
		scale[1] *= up / down
	}
	correlation = make([]float64, len(p.Columns))
	for j, c := range p.Columns {
		if c.Spread > 0 {
			correlation[j] = scale[0]*dual.Correlation[0][j] + scale[1]*dual.Correlation[1][j]
		}
	}
	return scale[0]*dual.Value[0] + scale[1]*dual.Value[1], correlation
}

// Bound returns the lower bound that a dual point gives, and the correlation c
// of each feature with it. What is let pass as roundoff is charged to the bound
// at the size that its feature has in x.
func (p *Problem) Bound(dual *pass.DualSums, x pass.Point) (bound float64, correlation []float64) {
	value, correlation := p.balance(dual)
	noise := roundoff * (math.Abs(dual.Mass[0]) + math.Abs(dual.Mass[1])) / p.Weight
	for k, j := range x.Features {
		if penalty := p.Penalty(j); penalty.L2 == 0 {
			value -= max(0, min(noise*p.Columns[j].Spread, math.Abs(correlation[j]))-penalty.L1) * math.Abs(x.Values[k])
		}
	}

	most := 1.0 // the largest factor at which all conjugates are finite
	var over []int32
	for j, c := range correlation {
		penalty := p.Penalty(int32(j))
		switch c = math.Abs(c); {
		case c <= penalty.L1:
		case penalty.L2 > 0:
			over = append(over, int32(j))
		case !(c <= noise*p.Columns[j].Spread): // a NaN spoils the bound, as it must
			most = min(most, penalty.L1/c)
		}
	}
	at := func(s float64) float64 {
		bound := s * value
		for _, j := range over {
			bound -= p.Penalty(j).Conjugate(s * correlation[j])
		}
		return bound
	}
	return max(0, at(most), at(p.bestShrink(value, correlation, over, most))), correlation
}

// bestShrink maximises s·value − Σ Conjugate(s·c_j) over s ≤ most. The slope is
// concave and piecewise linear, so Newton's method from above ends in few steps.
func (p *Problem) bestShrink(value float64, correlation []float64, over []int32, most float64) float64 {
	s := most
	for range 30 {
		slope, curvature := value, 0.0
		for _, j := range over {
			penalty, c := p.Penalty(j), math.Abs(correlation[j])
			if excess := s*c - penalty.L1; excess > 0 {
				slope -= c * excess / penalty.L2
				curvature += c * c / penalty.L2
			}
		}
		if slope >= -1e-12*value || curvature == 0 {
			break
		}
		s = max(0, s+slope/curvature)
	}
	return s
}
