package input

import (
	"fmt"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/data/table"
)

// A rowFault is the first row that cannot be used. A shard does not know how
// many rows come before it, so the fault travels in the summary, whose merging
// gives the row its number.
type rowFault struct {
	Row     int64 // from 1; 0 if there is none
	Field   int
	Problem string
}

// A rowFilter decides which rows of a shard take part. Those that do not are
// gone before anything is summed up, so they leave no trace in means, levels or
// classes.
type rowFilter struct {
	*rawDataset
	b    *table.Builder
	s    *summary
	keep []bool // nil while all are kept
}

// keepRows marks the rows that take part, and counts the others by their cause.
// The marks are nil if all do.
func (d *rawDataset) keepRows(b *table.Builder, s *summary) []bool {
	f := rowFilter{rawDataset: d, b: b, s: s}
	s.Read, s.Rows = int64(b.Rows), int64(b.Rows)
	if d.Label != none {
		f.each(f.gaps(d.Label), func(row int) { f.drop(row, &s.Unlabelled) })
	}
	if d.Weight != none {
		weights := b.Columns[d.Weight].Numbers
		f.each(func(row int) bool { return weights[row] <= 0 }, func(row int) {
			if weights[row] < 0 {
				f.refuse(row, d.Weight, fmt.Sprintf("the weight is %v; weights must be 0 or more", weights[row]))
			}
			f.drop(row, &s.Weightless)
		})
		f.require(d.Weight, "the weight is missing; fill it in, or pass --missing drop to leave such rows out")
	}
	if d.Offset != none {
		f.require(d.Offset, "the offset is missing; fill it in, or pass --missing drop to leave such rows out")
	}
	if d.Strict {
		for _, k := range d.Inputs {
			f.require(k, "the value is missing; fill it in, or pass --missing mean or --missing drop")
		}
	}
	return f.keep
}

// each visits the rows still kept that match.
func (f *rowFilter) each(match func(row int) bool, visit func(row int)) {
	for row := range f.b.Rows {
		if (f.keep == nil || f.keep[row]) && match(row) {
			visit(row)
		}
	}
}

func (f *rowFilter) drop(row int, count *int64) {
	if f.keep == nil {
		f.keep = slices.Repeat([]bool{true}, f.b.Rows)
	}
	f.keep[row] = false
	f.s.Rows--
	*count++
}

func (f *rowFilter) refuse(row, field int, problem string) {
	if first := &f.s.Fault; first.Row == 0 || int64(row)+1 < first.Row {
		*first = rowFault{int64(row) + 1, field, problem}
	}
}

// require drops or refuses the rows that lack a value in the field.
func (f *rowFilter) require(field int, problem string) {
	f.each(f.gaps(field), func(row int) {
		if f.Missing != MissingDrop {
			f.refuse(row, field, problem)
		}
		f.drop(row, &f.s.Incomplete)
	})
}

// gaps returns a test for the rows that lack a value in the field.
func (f *rowFilter) gaps(field int) func(row int) bool {
	switch c := &f.b.Columns[field]; c.Kind {
	case table.Vector:
		return c.Vectors.Incomplete
	case table.Text:
		absent := make([]bool, len(c.Levels))
		for code, level := range c.Levels {
			absent[code] = f.Plan.MissingText(level)
		}
		return func(row int) bool { return absent[c.Codes[row]] }
	default:
		return func(row int) bool { return math.IsNaN(c.Numbers[row]) }
	}
}

// MissingText reports whether a level stands for no value. Words such as NA do
// so only in text files, since the other formats have nulls.
func (p *Plan) MissingText(level string) bool {
	return level == "" || !binaryFormat(p.Format) && table.Missing(level)
}

// filter removes, in place, the values that are not marked in keep, unless that is nil.
func filter[T any](values []T, keep []bool) []T {
	if keep == nil {
		return values
	}
	kept := values[:0]
	for i, v := range values {
		if keep[i] {
			kept = append(kept, v)
		}
	}
	return kept
}
