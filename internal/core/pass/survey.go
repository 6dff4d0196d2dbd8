package pass

import (
	"context"
	"math/rand/v2"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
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
	// Offsets is set if any row has one. OffsetRange is that of the rows that count.
	Offsets     bool
	OffsetRange Range
	Columns     []block.Moments
	Sample      Excerpt
}

// sampleSeed, with the shard's number, seeds the choice of rows.
const sampleSeed = 0x66657770617373

// Apply implements task.Request.
func (s *Survey) Apply(_ context.Context, number int, shard task.Shard) (task.Partial, error) {
	return s.view(shard, func(b *block.Block, loss objective.Loss) task.Partial {
		out := s.rows(number, b, loss)
		out.Weight, out.Label, out.Columns = b.Moments(s.Features)
		return out
	})
}

// rows returns a shard's statistics but for its moments.
func (s *Survey) rows(number int, b *block.Block, loss objective.Loss) *Statistics {
	counted := b.Counted()
	out := &Statistics{Rows: int64(len(counted)), Offsets: len(b.Offset) > 0}
	for i, y := range b.Label {
		out.Least += b.RowWeight(i) * loss.Least(y)
	}
	if out.Offsets {
		out.OffsetRange = NoRange()
		for _, i := range counted {
			out.OffsetRange = out.OffsetRange.With(Range{b.Offset[i], b.Offset[i]})
		}
	}
	if s.Rate == 0 || b.Rows == 0 {
		return out
	}
	rate := min(s.Rate, s.BytesPerRow*float64(b.Rows)/float64(HeldBytes(int64(b.Rows), b.Entries())))
	random := rand.New(rand.NewPCG(sampleSeed, uint64(number)))
	var rows []int32
	for _, i := range counted {
		if random.Float64() < rate {
			rows = append(rows, i)
		}
	}
	out.Sample = excerpt(b, number, rows, nil)
	return out
}

// Joins implements task.Joint.
func (s *Survey) Joins(rows int) bool { return wide(s.Features, rows) }

// ApplyJointly implements task.Joint.
func (s *Survey) ApplyJointly(ctx context.Context, first int, blocks []*block.Block) (task.Partial, error) {
	loss, err := objective.NewLoss(s.Loss, s.Parameter)
	if err != nil {
		return nil, err
	}
	gauges := make([]*block.Gauge, len(blocks))
	root, err := task.FoldAll(ctx, len(blocks), func(k int) (task.Partial, error) {
		out := s.rows(first+k, blocks[k], loss)
		gauges[k] = blocks[k].Gauge()
		out.Weight, out.Label = gauges[k].Weight, gauges[k].Label
		return out, nil
	})
	if err != nil {
		return nil, err
	}
	out := root.(*Statistics)
	out.Columns = scratch.Make[block.Moments](s.Features)
	return out, eachShare(ctx, s.Features, func(from, to int) { measure(out.Columns, from, to, gauges) })
}

// measure computes the moments of the features from to to, over a subtree of shards.
func measure(columns []block.Moments, from, to int, shards []*block.Gauge) {
	stack := make([]Statistics, task.Depths(len(shards)))
	for depth := range stack {
		stack[depth].Columns = make([]block.Moments, block.GaugeWidth)
	}
	var tile block.Tile
	for ; from < to; from += block.GaugeWidth {
		task.Walk(len(shards), func(shard, depth int) {
			g, s := shards[shard], &stack[depth]
			s.Weight, s.Label, s.Columns = g.Weight, g.Label, s.Columns[:min(block.GaugeWidth, to-from)]
			g.Measure(s.Columns, from, &tile)
		}, func(depth int) {
			if s, next := &stack[depth], &stack[depth+1]; s.Weight == 0 {
				*s, *next = *next, *s // Merge would leave the two with one buffer.
			} else {
				s.Merge(next)
			}
		})
		copy(columns[from:], stack[0].Columns)
	}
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
	s.Offsets, s.OffsetRange = s.Offsets || next.Offsets, s.OffsetRange.With(next.OffsetRange)
	s.Sample.Merge(&next.Sample)
}
