package pass

import (
	"cmp"
	"context"
	"encoding/gob"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/pkg/objective"
)

func init() {
	gob.RegisterName("pass.Sift", &Sift{})
	gob.RegisterName("pass.Sifted", &Sifted{})
}

// Sift holds a model and a dual point of a kinked loss against all rows, and asks for the rows
// whose θ is likeliest to move: first those that their residual pushes hardest, then those that
// it presses least against a bound.
type Sift struct {
	Frame Frame
	// Transpose says how the rows are to be sent.
	Transpose Transpose
	// Coefficients has one for every feature, since the model has few zeros.
	Coefficients []float64
	Intercept    float64
	// Theta has θ in all rows that count. Those of shard s begin at Start[s], unless it has none.
	Theta []float64
	Start []int
	// A shard sends at most BytesPerRow for each of its rows that counts, but one row at least.
	// If that is 0, the pass only measures.
	BytesPerRow float64
	// Key is a hash of Transpose.
	Key uint64
}

// SiftedBytes is what a row with so many entries costs the coordinator.
func SiftedBytes(entries float64) float64 { return 160 + 12*entries }

// Sifted is the result of Sift.
type Sifted struct {
	// Taken has the rows from each shard that sent any, and Places the position of each row in Theta.
	Taken  []block.ByRow
	Places []int
	Loss   float64
	// Slack is Σ w (loss − θ·residual), the rows' part of the duality gap. Left is the part
	// of that from the rows that were not taken.
	Slack, Left float64
}

// Apply implements task.Request.
func (s *Sift) Apply(_ context.Context, number int, shard task.Shard) (task.Partial, error) {
	return s.Frame.viewKinked(shard, func(b *block.Block, loss objective.Kinked) task.Partial {
		var arena scratch.Arena
		defer arena.Release()
		out, rows := &Sifted{}, b.Counted()
		if len(rows) == 0 {
			return out
		}
		theta, scores := s.Theta[s.Start[number]:], &scorer{columns: b.All(s.Frame.Features, s.Frame.Centers), offset: b.Offset, z: arena.Floats(b.Rows)}
		scores.Intercept, scores.Values = s.Intercept, s.Coefficients
		scores.score(0, b.Rows)
		push, slack := arena.Floats(len(rows)), arena.Floats(len(rows))
		for k, i := range rows {
			lower, upper := loss.Slopes(b.Label[i])
			residual, w := b.Label[i]-scores.z[i], b.RowWeight(int(i))
			value := max(lower*residual, upper*residual)
			push[k], slack[k] = math.Abs(residual), w*(value-theta[k]*residual)
			if residual > 0 && theta[k] >= upper || residual < 0 && theta[k] <= lower {
				push[k] = -push[k]
			}
			out.Loss, out.Slack = out.Loss+w*value, out.Slack+slack[k]
		}
		if s.BytesPerRow == 0 {
			return out
		}
		const lengthsSlot = -100
		t := &s.Transpose
		lengths := b.Memo(lengthsSlot, s.Key, func() []float64 { return b.RowLengths(t.Slots, t.Centers) })
		var taken []int32
		for k, chosen := range s.choose(rows, push, lengths) {
			if chosen {
				taken, out.Places = append(taken, rows[k]), append(out.Places, s.Start[number]+k)
			} else {
				out.Left += slack[k]
			}
		}
		out.Taken = []block.ByRow{b.TransposeSome(taken, t.Slots, t.Centers, lengths)}
		return out
	})
}

// choose marks the rows that are pushed hardest, as far as there is room.
func (s *Sift) choose(rows []int32, push, lengths []float64) []bool {
	// A key has the leading bits of a push, in a form that sorts as the number does, and then its position.
	keys, chosen := make([]int64, len(rows)), make([]bool, len(rows))
	for k, v := range push {
		size := int64(math.Float64bits(math.Abs(v)) >> 32)
		if v > 0 {
			size = -size
		}
		keys[k] = size<<32 | int64(k)
	}
	slices.Sort(keys)
	room := s.BytesPerRow * float64(len(rows))
	for rank, key := range keys {
		k := int32(key)
		room -= SiftedBytes(lengths[rows[k]])
		if room < 0 && rank > 0 {
			break
		}
		chosen[k] = true
	}
	return chosen
}

// Merge implements task.Partial.
func (s *Sifted) Merge(partial task.Partial) {
	next := partial.(*Sifted)
	s.Taken, s.Places = append(s.Taken, next.Taken...), append(s.Places, next.Places...)
	s.Loss, s.Slack, s.Left = s.Loss+next.Loss, s.Slack+next.Slack, s.Left+next.Left
}

// Demand implements task.Checked.
func (s *Sift) Demand(shape task.Shape) (task.Demand, error) {
	scoring, err := s.Frame.demand(shape, 1)
	sending, sendErr := s.Transpose.Demand(shape)
	return task.Demand{Fixed: scoring.Fixed, PerRow: scoring.PerRow + sending.PerRow}, cmp.Or(err, sendErr)
}

// Verify implements task.Checked.
func (s *Sift) Verify(partial task.Partial) error {
	return verifyAs(partial, func(r *Sifted) bool {
		rows := 0
		for _, m := range r.Taken {
			if !soundRows(m, s.Transpose.Width) {
				return false
			}
			rows += len(m.Start) - 1
		}
		outside := func(place int) bool { return place < 0 || place >= len(s.Theta) }
		return len(r.Places) == rows && !slices.ContainsFunc(r.Places, outside)
	})
}
