package pass

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
)

// A Range has the least and the greatest of some numbers.
type Range struct{ Low, High float64 }

// NoRange returns the range of no numbers.
func NoRange() Range { return Range{math.Inf(1), math.Inf(-1)} }

// With returns the range of both sets of numbers.
func (r Range) With(other Range) Range { return Range{min(r.Low, other.Low), max(r.High, other.High)} }

// Span asks for the range of some features within each class.
type Span struct {
	Features []int32 // ascending
	// Classes is their number. If it is 0, the labels above 0 are class 1, and the others class 0.
	Classes int
}

// Spans is the result of a Span.
type Spans struct {
	Ranges [][]Range // by place in Features, and class
}

// Apply implements task.Request.
func (s *Span) Apply(_ context.Context, _ int, shard task.Shard) (task.Partial, error) {
	return view(shard, func(b *block.Block) task.Partial { return s.of(b.Extract(b.Counted(), only(s.Features))) })
}

func (s *Span) classes() int { return max(s.Classes, 2) }

func (s *Span) classOf(label float64) int {
	if s.Classes == 0 && label > 0 {
		return 1
	}
	return classOf(label, s.Classes)
}

func (s *Span) of(b *block.Block) *Spans {
	rows := make([]int, s.classes())
	for _, label := range b.Label {
		rows[s.classOf(label)]++
	}
	out, zeros := &Spans{}, [][]int{}
	for range s.Features {
		out.Ranges, zeros = append(out.Ranges, slices.Repeat([]Range{NoRange()}, len(rows))), append(zeros, slices.Clone(rows))
	}
	b.EachNonzero(func(row, feature int32, value float64) {
		k, _ := slices.BinarySearch(s.Features, feature)
		class := s.classOf(b.Label[row])
		out.Ranges[k][class] = out.Ranges[k][class].With(Range{value, value})
		zeros[k][class]--
	})
	for k, ranges := range out.Ranges {
		for class := range ranges {
			if zeros[k][class] > 0 {
				ranges[class] = ranges[class].With(Range{})
			}
		}
	}
	return out
}

// Merge implements task.Partial.
func (s *Spans) Merge(partial task.Partial) {
	for k, ranges := range partial.(*Spans).Ranges {
		for class, r := range ranges {
			s.Ranges[k][class] = s.Ranges[k][class].With(r)
		}
	}
}

// Demand implements task.Checked.
func (s *Span) Demand(shape task.Shape) (task.Demand, error) {
	return task.Demand{Fixed: 3 * float64(len(s.Features)) * float64(s.classes()+2), PerRow: 2}, checkClasses(s.Classes, shape)
}

// Verify implements task.Checked.
func (s *Span) Verify(partial task.Partial) error {
	return verifyAs(partial, func(r *Spans) bool { return len(r.Ranges) == len(s.Features) && allOfLength(r.Ranges, s.classes()) })
}
