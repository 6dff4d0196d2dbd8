package pass

import (
	"github.com/fewpass/fewpass/internal/block"
	"github.com/fewpass/fewpass/internal/scratch"
	"github.com/fewpass/fewpass/pkg/objective"
)

// DualSums hold all that a lower bound needs to know of a dual point θ. Index 0
// sums over the rows with θ > 0 and index 1 over those with θ < 0, so that the
// coordinator can balance the two sides without another pass.
type DualSums struct {
	Mass        [2]float64   // Σ w θ
	Value       [2]float64   // Σ w min_z (loss(y, z) + θ(z − offset))
	Correlation [2][]float64 // Σ w θ x, for every feature; the second may be empty
}

func (d *DualSums) merge(next *DualSums) {
	for side := range 2 {
		d.Mass[side] += next.Mass[side]
		d.Value[side] += next.Value[side]
		add(d.Correlation[side], next.Correlation[side])
	}
}

// A correlator accumulates DualSums and, in the same sweep over the columns,
// the products of one more vector of the caller's with all features.
type correlator struct {
	block   *block.Block
	loss    objective.Loss
	weight  []float64
	columns *block.Selection
	sums    DualSums
	vectors [3][]float64 // by row: w θ⁺, w θ⁻, and the caller's
	out     [3][]float64 // by feature
	mass    float64      // the sum of the caller's vector
}

func (f *Frame) correlator(b *block.Block, loss objective.Loss, arena *scratch.Arena) *correlator {
	c := &correlator{block: b, loss: loss, weight: weights(b, arena), columns: b.All(f.Features, f.Centers)}
	for v := range c.vectors {
		c.vectors[v], c.out[v] = arena.Floats(b.Rows), make([]float64, f.Features)
	}
	c.sums.Correlation = [2][]float64{c.out[0], c.out[1]}
	return c
}

// add takes in the rows lo to hi, after moving theta into the loss's dual domain.
// Extra is the caller's vector, without row weights.
func (c *correlator) add(lo, hi int, theta, extra []float64) {
	b := c.block
	var mass, value [2]float64
	for i := lo; i < hi; i++ {
		t, h := c.loss.Dual(b.Label[i], theta[i])
		theta[i] = t
		if len(b.Offset) > 0 {
			h -= t * b.Offset[i]
		}
		side, w := 0, c.weight[i]
		if t < 0 {
			side = 1
		}
		mass[side] += w * t
		value[side] += w * h
		c.vectors[side][i], c.vectors[1-side][i], c.vectors[2][i] = w*t, 0, w*extra[i]
		c.mass += w * extra[i]
	}
	for side := range 2 {
		c.sums.Mass[side] += mass[side]
		c.sums.Value[side] += value[side]
	}
	c.columns.MulTrans3(&c.out, lo, hi, &c.vectors)
}

// extra returns the weighted sum of the caller's vector, and its products.
func (c *correlator) extra() (float64, []float64) { return c.mass, c.out[2] }
