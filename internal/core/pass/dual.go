package pass

import (
	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/num/kernel"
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
	d.addSides(next.Mass, next.Value)
	for side := range 2 {
		add(d.Correlation[side], next.Correlation[side])
	}
}

func (d *DualSums) addSides(mass, value [2]float64) {
	for side := range 2 {
		d.Mass[side] += mass[side]
		d.Value[side] += value[side]
	}
}

// A correlator accumulates DualSums and, in the same sweep over the columns,
// the products of one more vector of the caller's with all features.
type correlator struct {
	block   *block.Block
	loss    rowLoss
	value   []float64 // by row
	weight  []float64
	columns *block.Selection
	sums    DualSums
	vectors [3][]float64 // by row: w θ⁺, w θ⁻, and the caller's
	out     [3][]float64 // by feature
	mass    float64      // the sum of the caller's vector
}

func (f *Frame) correlator(b *block.Block, loss objective.Loss, weight []float64, arena *scratch.Arena) *correlator {
	c := &correlator{block: b, loss: f.rowLoss(loss), value: arena.Floats(b.Rows), weight: weight, columns: b.All(f.Features, f.Centers)}
	for v := range c.vectors {
		c.vectors[v], c.out[v] = arena.Floats(b.Rows), make([]float64, f.Features)
	}
	c.sums.Correlation = [2][]float64{c.out[0], c.out[1]}
	return c
}

// add takes in the rows lo to hi, after moving theta into the loss's dual domain.
// Extra is the caller's vector, without row weights.
func (c *correlator) add(lo, hi int, theta, extra []float64) {
	value, w := c.value[:hi-lo], c.weight[lo:hi] // the same values serve each range, from the cache
	c.loss.dual(theta[lo:hi], value, c.block.Label[lo:], from(lo, c.block.Offset))
	c.sums.addSides(kernel.Split(c.vectors[0][lo:hi], c.vectors[1][lo:], theta[lo:], value, w))
	kernel.Times(c.vectors[2][lo:hi], w, extra[lo:])
	c.mass += kernel.Sum(c.vectors[2][lo:hi])
	c.columns.MulTrans3(&c.out, lo, hi, &c.vectors)
}

// extra returns the weighted sum of the caller's vector, and its products.
func (c *correlator) extra() (float64, []float64) { return c.mass, c.out[2] }
