package problem

import (
	"math"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// For any θ with Σ w θ = 0 (if there is an intercept), no model's objective is
// below
//
//	Σ w h(θ) / W − penalty*(c),   c = Xᵀ(w∘θ) / W,
//
// where h(θ) = min_z loss(y, z) + θ(z − offset), and penalty* is the conjugate.
// Since h is concave and h(0) = 0, shrinking θ by a factor s in [0, 1] on any set
// of rows leaves at least s times their sum of h. So every θ gives a bound: shrink
// its heavier side until the two balance, then shrink both by the factor that
// makes the most of it.

// UsualAllowance is for features without a penalty, since no computed θ is exactly orthogonal
// to them: a correlation that small against the column's spread and the size of θ counts as 0.
// What such a slope g could still gain is g²/(2·curvature). That is negligible only if no direction
// is nearly flat, so package basis must have found the features that use it well conditioned.
const UsualAllowance = 1e-12

// Noise returns the correlation, for each unit of a column's spread, that is let pass
// with a dual point of the given size. Where θ is a residual, it also carries the
// rounding of the labels that it was taken from.
func (p *Problem) Noise(size float64) float64 { return p.Allowance * (size + 1e-3*p.Magnitude) }

// Faint reports whether feature j has so little penalty that its bound may need the allowance.
func (p *Problem) Faint(j int32) bool {
	penalty, spread := p.Penalty(j), p.Columns[j].Spread
	return spread > 0 && p.Norm == nil && penalty.L2 == 0 && penalty.L1 <= 10*UsualAllowance*max(1, p.Magnitude)*spread
}

// A Dual is a balanced dual point, as far as the bound knows it.
type Dual struct {
	Value       float64   // Σ w h(θ) / W, or less
	Size        float64   // Σ w |θ| / W
	Correlation []float64 // c
	// Own is the share of the given point in the balanced one, if another was mixed in for balance.
	Own float64
}

// Balance returns the dual point that the sums describe, once balanced.
func (p *Problem) Balance(sums *pass.DualSums) Dual {
	if p.Frame.Classes > 0 {
		return p.balanceClasses(sums)
	}
	scale := p.SideScales(sums.Mass)
	d := Dual{Correlation: make([]float64, len(p.Columns))}
	for side, s := range scale {
		d.Value += s / p.Weight * sums.Value[side]
		d.Size += s / p.Weight * math.Abs(sums.Mass[side])
		kernel.Axpy(s/p.Weight, sums.Correlation[side], d.Correlation[:len(sums.Correlation[side])])
	}
	return d
}

// SideScales returns the factors that balance the two signs of θ.
func (p *Problem) SideScales(mass [2]float64) [2]float64 {
	switch up, down := mass[0], -mass[1]; {
	case p.Intercept && up > down:
		return [2]float64{down / up, 1}
	case p.Intercept && down > up:
		return [2]float64{1, up / down}
	}
	return [2]float64{1, 1}
}

// Bound returns the lower bound that a dual point gives, and the factor by which
// it was shrunk. The slopes that are let pass as noise are charged to the bound at x.
func (p *Problem) Bound(d Dual, x pass.Point) (bound, shrink float64) {
	d.Value -= 0x1p-52 * p.LabelSize * d.Size // the rounding of Σ w θ y, whose terms cancel
	switch {
	case p.Custom != nil:
		return p.Custom.Bound(d, x), 1
	case p.Norm != nil:
		return p.NormBound(d.Value, p.InNormUnits(d.Correlation))
	}
	charge, noise := 0.0, p.Noise(d.Size)
	for k, j := range x.Features {
		if penalty, c := p.Penalty(j), d.Correlation[j]; penalty.L2 == 0 && math.Abs(c) <= noise*p.Columns[j].Spread {
			charge += math.Copysign(max(0, math.Abs(c)-penalty.L1), c) * x.Values[k]
		}
	}
	value := d.Value - max(0, charge)

	// Up to the first factor all conjugates are 0, and up to the second finite.
	free, most := 1.0, 1.0
	var over []int32
	for k, c := range d.Correlation {
		j := int32(k)
		if column := &p.Columns[j]; math.Abs(c) <= p.Lambda*column.Strength*column.Factor || column.Spread == 0 {
			continue
		}
		penalty := p.Penalty(j)
		if penalty.L2 == 0 && math.Abs(c) <= noise*p.Columns[j].Spread {
			continue
		}
		// A NaN spoils the bound from here on, as it must.
		if response := penalty.Respond(c); math.IsInf(response, 0) {
			most = min(most, penalty.L1/math.Abs(c))
		} else if response != 0 {
			free, over = min(free, penalty.L1/math.Abs(c)), append(over, j)
		}
	}
	return maximizeShrink(min(free, most), most, func(s float64) (bound, slope float64) {
		bound, slope = s*value, value
		for _, j := range over {
			penalty, c := p.Penalty(j), d.Correlation[j]
			bound, slope = bound-penalty.Conjugate(s*c), slope-c*penalty.Respond(s*c)
		}
		return bound, slope
	})
}

// NormBound is Bound for a penalty that couples features, from a dual point's value and
// its correlations in the norm's units.
func (p *Problem) NormBound(value float64, c []float64) (bound, shrink float64) {
	free := min(1, p.Lambda/p.Norm.Dual(c))
	if p.L2 == 0 {
		return max(0, free*value), free
	}
	// With a ridge term the conjugate is ‖prox(c)‖²/(2·L2).
	blocks := p.Norm.Blocks()
	return maximizeShrink(free, 1, func(s float64) (bound, slope float64) {
		bound, slope = s*value, value
		var v []float64
		for block, features := range blocks {
			v = v[:0]
			for _, j := range features {
				v = append(v, s*c[j])
			}
			p.Norm.Prox(block, v, p.Lambda)
			for k, j := range features {
				bound, slope = bound-v[k]*v[k]/(2*p.L2), slope-c[j]*v[k]/p.L2
			}
		}
		return bound, slope
	})
}

// maximizeShrink returns a high value of a concave function between lo and hi,
// and where it is. Any value would be a valid bound, so a few secant steps do.
func maximizeShrink(lo, hi float64, at func(s float64) (bound, slope float64)) (best, where float64) {
	try := func(s float64) (slope float64) {
		bound, slope := at(s)
		if bound > best {
			best, where = bound, s
		}
		return slope
	}
	falling := try(hi)
	if lo >= hi || !(falling < 0) {
		return best, where
	}
	rising := try(lo)
	for range 4 {
		if !(rising > 0) {
			break
		}
		s := lo + (hi-lo)*rising/(rising-falling)
		if slope := try(s); slope > 0 {
			lo, rising = s, slope
		} else {
			hi, falling = s, slope
		}
	}
	return best, where
}

// InNormUnits returns correlations per unit of the coefficients inside the norm.
func (p *Problem) InNormUnits(correlation []float64) []float64 {
	c := make([]float64, len(correlation))
	for j := range p.Columns {
		if column := &p.Columns[j]; column.Spread > 0 {
			c[j] = correlation[j] / column.Factor
		}
	}
	return c
}

// LambdaMax returns the least λ at which the penalised features meet their dual
// constraints without a ridge term.
func (p *Problem) LambdaMax(correlation []float64) float64 {
	if p.Norm != nil {
		return p.Norm.Dual(p.InNormUnits(correlation))
	}
	largest := 0.0
	for j := range p.Columns {
		if c := &p.Columns[j]; c.Spread > 0 && c.Strength > 0 {
			largest = max(largest, c.feasibleSize(correlation[j])/(c.Factor*c.Strength))
		}
	}
	return largest
}

// feasibleSize returns the size of a correlation, or 0 if a bound keeps the coefficient
// from following it.
func (c *Column) feasibleSize(correlation float64) float64 {
	if c.Upper == 0 && correlation > 0 || c.Lower == 0 && correlation < 0 { // the sign is tested last, as no processor can predict it
		return 0
	}
	return math.Abs(correlation)
}
