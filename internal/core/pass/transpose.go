package pass

import (
	"context"
	"errors"
	"slices"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/pkg/objective"
)

// Transpose asks for some features in all rows that count, by row and less their centres.
type Transpose struct {
	// Slots numbers the wanted features from 0 to below Width, and is −1 for the others.
	Slots   []int32
	Width   int
	Centers block.Vector
}

// Transposed is the result of Transpose.
type Transposed struct {
	Excerpt Excerpt       // without features
	Entries []block.ByRow // beside its pieces
}

// Apply implements task.Request.
func (t *Transpose) Apply(_ context.Context, number int, shard task.Shard) (task.Partial, error) {
	return view(shard, func(b *block.Block) task.Partial {
		rows := b.Counted()
		if len(rows) == 0 {
			return &Transposed{}
		}
		return &Transposed{excerpt(b, number, rows, only(nil)), []block.ByRow{b.Transpose(rows, t.Slots, t.Centers)}}
	})
}

// Slopes stores θ and the curvature of the frame's smooth loss in some rows, and returns the
// weighted sum of their losses.
func (f *Frame) Slopes(loss objective.Loss, theta, curvature, y, z, w []float64) float64 {
	rows := f.rowLoss(loss)
	rows.slopes(theta, curvature, y, z, 0)
	return rows.sum(y, z, w, 0)
}

// Merge implements task.Partial.
func (t *Transposed) Merge(partial task.Partial) {
	next := partial.(*Transposed)
	t.Excerpt.Merge(&next.Excerpt)
	t.Entries = append(t.Entries, next.Entries...)
}

// Demand implements task.Checked.
func (t *Transpose) Demand(shape task.Shape) (task.Demand, error) {
	centered := t.Centers.Features
	if len(t.Slots) != shape.Features || len(t.Centers.Values) != len(centered) || !ascends(centered) ||
		len(centered) > 0 && int(centered[len(centered)-1]) >= shape.Features {
		return task.Demand{}, errors.New("its features are not those of the data")
	}
	return task.Demand{PerRow: 6 + 1.5*float64(len(centered))}, nil
}

// Verify implements task.Checked.
func (t *Transpose) Verify(partial task.Partial) error {
	return verifyAs(partial, func(r *Transposed) bool {
		return r.Excerpt.sound() && slices.EqualFunc(r.Excerpt.Pieces, r.Entries, func(p Piece, m block.ByRow) bool {
			return len(m.Start) == len(p.Rows)+1 && m.Start[0] == 0 && slices.IsSorted(m.Start) &&
				m.Start[len(p.Rows)] == int64(len(m.Index)) && len(m.Values) == len(m.Index) &&
				!slices.ContainsFunc(m.Index, func(slot int32) bool { return slot < 0 || int(slot) >= t.Width })
		})
	})
}
