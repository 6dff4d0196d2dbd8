package input

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/block"
	"github.com/fewpass/fewpass/internal/table"
	"github.com/fewpass/fewpass/internal/task"
)

// A rawDataset decodes the shards, before the features are numbered.
type rawDataset struct {
	// ID tells this dataset's shards from those that a host kept from another.
	ID string
	// Plan has its fields' kinds set to how they are read.
	Plan        Plan
	Label       int      // the label's field
	DropIndices []uint64 // of LIBSVM, ascending
}

// A rawShard is a shard whose numbers are already in their final storage, and
// lack only their feature numbers and the values of their gaps.
type rawShard struct {
	id string
	// block has NaN in the gaps. Its features are fields, or for LIBSVM
	// positions in summary.Indices. It has labels only for regression.
	block block.Block
	// text holds the columns of kind Text by field, the label among them.
	text    map[int]levelCodes
	summary summary
}

type levelCodes struct {
	levels []string
	codes  []int32
}

func (*rawShard) Close() error { return nil }

func (d *rawDataset) Shards() int { return len(d.Plan.Shards) }

func (d *rawDataset) Load(ctx context.Context, host *task.Host, number int, earlier task.Shard) (task.Shard, error) {
	if err := discard(earlier); err != nil {
		return nil, err
	}
	s, err := d.read(ctx, host, number)
	if err != nil {
		return nil, err
	}
	return s, nil
}

func discard(s task.Shard) error {
	if s == nil {
		return nil
	}
	return s.Close()
}

func (d *rawDataset) read(ctx context.Context, host *task.Host, number int) (*rawShard, error) {
	b, err := d.Plan.Read(ctx, host, number, d.Plan.Fields)
	if err != nil {
		return nil, err
	}
	defer b.Release()
	keep, rows := labelled(&b.Columns[d.Label], b.Rows, !binaryFormat(d.Plan.Format))
	s := &rawShard{
		id:      d.ID,
		block:   block.Block{Rows: rows},
		text:    map[int]levelCodes{},
		summary: summary{Rows: int64(rows), Unlabelled: int64(b.Rows - rows), Columns: make([]columnSummary, len(b.Columns))},
	}
	var columns []block.Column
	for k := range b.Columns {
		switch c := &b.Columns[k]; {
		case c.Kind == table.Skip:
		case c.Kind == table.Text:
			s.text[k] = levelCodes{c.Levels, slices.Clone(filter(c.Codes, keep))}
		case k == d.Label:
			s.block.Label = slices.Clone(filter(c.Numbers, keep))
		default:
			values := filter(c.Numbers, keep)
			s.summary.Columns[k] = summarizeNumbers(values, c.Words)
			columns = append(columns, block.Column{Feature: int32(k), Values: values})
		}
	}
	if d.Plan.Format == LIBSVM {
		s.summary.Indices, columns = d.withoutDropped(b.Sparse.Columns(keep))
	}
	s.block.Parts = block.Pack(rows, columns)
	return s, nil
}

func (d *rawDataset) withoutDropped(indices []uint64, columns []block.Column) ([]uint64, []block.Column) {
	n := 0
	for k, index := range indices {
		if _, dropped := slices.BinarySearch(d.DropIndices, index); !dropped {
			indices[n], columns[n] = index, columns[k]
			columns[n].Feature = int32(n)
			n++
		}
	}
	return indices[:n], columns[:n]
}

// labelled marks the rows that have a label, and counts them. The marks are nil
// if all have one. Spelled says that words such as NA stand for no label.
func labelled(label *table.Column, rows int, spelled bool) (keep []bool, kept int) {
	absent := make([]bool, len(label.Levels))
	for code, level := range label.Levels {
		absent[code] = level == "" || spelled && table.Missing(level)
	}
	kept = rows
	for i := range rows {
		if label.Kind == table.Text && absent[label.Codes[i]] || label.Kind != table.Text && math.IsNaN(label.Numbers[i]) {
			if keep == nil {
				keep = slices.Repeat([]bool{true}, rows)
			}
			keep[i], kept = false, kept-1
		}
	}
	return keep, kept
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
