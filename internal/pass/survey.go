package pass

import (
	"context"
	"math/rand/v2"

	"github.com/fewpass/fewpass/internal/block"
	"github.com/fewpass/fewpass/internal/task"
	"github.com/fewpass/fewpass/pkg/objective"
)

// Survey asks for the statistics of every column, and for a sample of rows.
type Survey struct {
	Frame
	// Rate is the share of rows to sample. It is lowered where the sample would
	// otherwise take more than BytesPerRow for each row of the shard.
	Rate        float64
	BytesPerRow float64
}

// Statistics is the result of a Survey.
type Statistics struct {
	Weight float64
	Rows   int64
	Label  block.Moments
	// Least sums the lowest loss that each row allows.
	Least float64
	// Offsets is set if any row has one.
	Offsets bool
	Columns []block.Moments
	Sample  Excerpt
}

// sampleSeed, with the shard's number, seeds the choice of rows.
const sampleSeed = 0x66657770617373

// Apply implements task.Request.
func (s *Survey) Apply(_ context.Context, number int, shard task.Shard) (task.Partial, error) {
	return s.view(shard, func(b *block.Block, loss objective.Loss) task.Partial {
		counted := b.Counted()
		out := &Statistics{Rows: int64(len(counted)), Offsets: len(b.Offset) > 0}
		for i, y := range b.Label {
			out.Least += b.RowWeight(i) * loss.Least(y)
		}
		out.Weight, out.Label, out.Columns = b.Moments(s.Features)
		if s.Rate == 0 || b.Rows == 0 {
			return out
		}
		var entries int64
		for _, column := range out.Columns {
			entries += column.Entries
		}
		rate := min(s.Rate, s.BytesPerRow*float64(b.Rows)/float64(HeldBytes(int64(b.Rows), entries)))
		random := rand.New(rand.NewPCG(sampleSeed, uint64(number)))
		var rows []int32
		for _, i := range counted {
			if random.Float64() < rate {
				rows = append(rows, i)
			}
		}
		out.Sample = excerpt(b, number, rows, nil)
		return out
	})
}

// Merge implements task.Partial.
func (s *Statistics) Merge(partial task.Partial) {
	next := partial.(*Statistics)
	if next.Weight == 0 {
		return
	}
	if s.Weight == 0 {
		*s = *next
		return
	}
	share := next.Weight / (s.Weight + next.Weight)
	harmonic, labelShift := s.Weight*share, next.Label.Mean-s.Label.Mean
	for j := range s.Columns {
		s.Columns[j].Merge(next.Columns[j], share, harmonic, labelShift)
	}
	s.Label.Merge(next.Label, share, harmonic, labelShift)
	s.Weight += next.Weight
	s.Rows += next.Rows
	s.Least += next.Least
	s.Offsets = s.Offsets || next.Offsets
	s.Sample.Merge(&next.Sample)
}
