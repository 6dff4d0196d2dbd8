package pass

import (
	"context"
	"encoding/gob"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/pkg/objective"
)

// Multiply asks for the product of an iterate's Hessian with a vector, for
// working sets whose Hessian is too large to form.
type Multiply struct {
	Frame
	Iterate
	// Key is a hash of the frame and the iterate. Under it a block keeps its
	// rows' curvatures for the products that follow.
	Key    uint64
	Vector Point
}

// curvatureSlot is where a block's memo keeps the curvatures.
const curvatureSlot = 0

// NewMultiply returns the request for an iterate, with its Vector still unset.
func NewMultiply(f Frame, it Iterate) (*Multiply, error) {
	m, hash := &Multiply{Frame: f, Iterate: it}, xxhash.New()
	err := gob.NewEncoder(hash).Encode(m)
	m.Key = hash.Sum64()
	return m, err
}

// Product is the result of Multiply: the intercept's entry, then those of the
// vector's features.
type Product struct{ Values []float64 }

// Apply implements task.Request.
func (m *Multiply) Apply(_ context.Context, _ int, shard task.Shard) (task.Partial, error) {
	return m.view(shard, func(b *block.Block, loss objective.Loss) task.Partial {
		if m.Classes > 0 {
			return m.multinomial(b)
		}
		var arena scratch.Arena
		defer arena.Release()
		curvature := b.Memo(curvatureSlot, m.Key, func() []float64 {
			r := m.rows(&m.Frame, b, loss, weights(b, &arena), &arena)
			eachChunk(b, r.compute)
			return slices.Clone(r.curvature)
		})
		out := make([]float64, 1+len(m.Vector.Features))
		direction := m.scorer(b, m.Vector, &arena)
		direction.offset = nil
		eachChunk(b, func(lo, hi int) {
			direction.score(lo, hi)
			for i := lo; i < hi; i++ {
				direction.z[i] *= curvature[i]
				out[0] += direction.z[i]
			}
			direction.columns.MulTrans(out[1:], lo, hi, direction.z)
		})
		return &Product{out}
	})
}

// Merge implements task.Partial.
func (p *Product) Merge(next task.Partial) { add(p.Values, next.(*Product).Values) }
