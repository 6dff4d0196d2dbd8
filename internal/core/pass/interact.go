package pass

import (
	"cmp"
	"context"
	"errors"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/pkg/objective"
)

// Interact prices features and pairs that a model on some terms does not have. Its dual point
// is minus the slope of a smooth loss, with each sign times its factor in Scales.
type Interact struct {
	Pairing Pairing
	// Frame and Point are on the terms.
	Frame
	Point  Point
	Scales [2]float64

	// Singles asks for the products with every feature, less its centre in SingleCenters.
	Singles       bool
	SingleCenters block.Vector
	// Square, if it has a side, asks for those with its pairs.
	Square block.Square
	// ByRow asks for the dual point itself.
	ByRow bool
}

// Interactions is the result of Interact. All is weighted by row.
type Interactions struct{ Singles, Square, ByRow []float64 }

// Apply implements task.Request.
func (r *Interact) Apply(_ context.Context, _ int, shard task.Shard) (task.Partial, error) {
	return r.view(shard, func(b *block.Block, loss objective.Loss) task.Partial {
		var arena scratch.Arena
		defer arena.Release()
		at, out := r.scorer(r.Pairing.expand(b, &arena), r.Point, &arena), &Interactions{}
		at.score(0, b.Rows)
		theta := make([]float64, b.Rows)
		for i, z := range at.z {
			if w := b.RowWeight(i); w > 0 {
				t, _ := loss.(objective.Smooth).Derivatives(b.Label[i], z)
				t, _ = loss.Dual(b.Label[i], t)
				if t < 0 {
					theta[i] = w * t * r.Scales[1]
				} else {
					theta[i] = w * t * r.Scales[0]
				}
			}
		}
		if r.Singles {
			out.Singles = make([]float64, r.Pairing.Pairs)
			b.All(len(out.Singles), r.SingleCenters).MulTrans(out.Singles, 0, b.Rows, theta)
		}
		if side := int(r.Square.Side); side > 0 {
			out.Square = scratch.Take(side * side)
			b.Cross(out.Square, r.Square, theta)
		}
		if r.ByRow {
			out.ByRow = theta
		}
		return out
	})
}

// Merge implements task.Partial.
func (r *Interactions) Merge(partial task.Partial) {
	next := partial.(*Interactions)
	add(r.Singles, next.Singles)
	add(r.Square, next.Square)
	scratch.Recycle(next.Square)
	r.ByRow = append(r.ByRow, next.ByRow...)
}

// Demand implements task.Checked.
func (r *Interact) Demand(shape task.Shape) (task.Demand, error) {
	terms, err := r.Pairing.reshape(shape)
	demand, frameErr := r.demand(terms, 2)
	side := float64(r.Square.Side)
	demand.Fixed += side*(side+800) + featureVectors*float64(shape.Features)
	demand.PerRow += float64(terms.Features)
	if r.Square.Side < 0 || r.Square.Side%kernel.CrossMultiple != 0 {
		err = errors.New("its square of pairs has an odd size")
	}
	return demand, cmp.Or(err, frameErr)
}

// Verify implements task.Checked.
func (r *Interact) Verify(partial task.Partial) error {
	return verifyAs(partial, func(out *Interactions) bool {
		return (len(out.Singles) == int(r.Pairing.Pairs) || !r.Singles && len(out.Singles) == 0) && len(out.Square) == int(r.Square.Side)*int(r.Square.Side)
	})
}
