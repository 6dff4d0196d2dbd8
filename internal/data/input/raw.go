package input

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/table"
)

// A rawDataset decodes the shards, before the features are numbered.
type rawDataset struct {
	// ID tells this dataset's shards from those that a host kept from another.
	ID string
	// Plan has its fields' kinds set to how they are read.
	Plan Plan
	// The fields of the label, the weight and the offset. The last two may be
	// none, and so may the label of data that is only inspected.
	Label, Weight, Offset int
	// Inputs are the fields that make features, in the order of those.
	Inputs []int
	Marks  []mark // by field
	// Of sparse indices, those to leave out and, unless empty, the only ones to keep. Both ascend.
	DropIndices, OnlyIndices []uint64
	// Missing is the policy for gaps. It applies to the inputs only if Strict is
	// set, which waits until it is known which of them are left out.
	Missing string
	Strict  bool

	leftOut map[string]string // by column, the reason; hosts do not need it
}

// A rawShard is a shard whose numbers are already in their final storage, and
// lack only their feature numbers and the values of their gaps.
type rawShard struct {
	id string
	// block has the columns of numbers, with NaN in the gaps. Its features are
	// fields. It has labels only for regression.
	block block.Block
	// sparse has the index:value entries. Its features are positions in summary.Indices.
	sparse []block.Part
	// text holds the columns of kind Text by field, the label among them.
	text    map[int]levelCodes
	vectors map[int]rawVector
	summary summary
}

type levelCodes struct {
	levels []string // not always distinct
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
	b, err := d.Plan.decode(ctx, host, number, d.Plan.Fields)
	if err != nil {
		return nil, err
	}
	defer b.Release()
	s := &rawShard{id: d.ID, text: map[int]levelCodes{}, vectors: map[int]rawVector{}}
	s.summary.Columns = scratch.Make[columnSummary](len(b.Columns))
	keep := d.keepRows(b, &s.summary)
	rows := int(s.summary.Rows)
	numbers := func(field int) []float64 {
		if field == none {
			return nil
		}
		return append(make([]float64, 0, rows), filter(b.Columns[field].Numbers, keep)...)
	}
	s.block.Rows, s.block.Weight, s.block.Offset = rows, numbers(d.Weight), numbers(d.Offset)
	if d.Label != none && b.Columns[d.Label].Kind == table.Text {
		label := &b.Columns[d.Label]
		s.text[d.Label] = levelCodes{label.Levels, slices.Clone(filter(label.Codes, keep))}
	} else {
		s.block.Label = numbers(d.Label)
	}
	for _, w := range s.block.Weight {
		s.summary.Weight += w
	}
	columns := scratch.Make[block.Column](len(d.Inputs))[:0]
	for _, k := range d.Inputs {
		switch c, sum := &b.Columns[k], &s.summary.Columns[k]; c.Kind {
		case table.Text:
			if d.Marks[k]&categorical != 0 {
				d.respell(c.Levels)
			}
			s.text[k] = levelCodes{c.Levels, slices.Clone(filter(c.Codes, keep))}
		case table.Vector:
			s.vectors[k], sum.Vector = readVector(c.Vectors, keep, s.block.Weight)
		default:
			values := filter(c.Numbers, keep)
			*sum = summarizeNumbers(values, s.block.Weight, c.Words)
			if d.Marks[k]&keyName != 0 {
				sum.Variety = numberVariety(values)
			}
			columns = append(columns, block.Column{Feature: int32(k), Values: values})
		}
	}
	s.block.Parts = block.Pack(rows, columns)
	s.summary.Indices, s.sparse = b.Sparse.Pack(keep, d.keepsIndex)
	s.summary.Digests = []uint64{s.digest()}
	return s, nil
}

// respell gives numeric codes the levels that they would have in a typed file.
// A gap makes pandas write all of a column's 3s as 3.0. Other spellings stay,
// since 007 and 7, or 1.1 and 1.10, may be different codes.
func (d *rawDataset) respell(levels []string) {
	for code, level := range levels {
		if d.Plan.MissingText(level) {
			levels[code] = ""
		} else if whole, ok := strings.CutSuffix(level, ".0"); ok {
			if _, err := strconv.ParseInt(whole, 10, 64); err == nil {
				levels[code] = whole
			}
		}
	}
}

func (d *rawDataset) keepsIndex(index uint64) bool {
	if len(d.DropIndices)+len(d.OnlyIndices) == 0 {
		return true
	}
	_, dropped := slices.BinarySearch(d.DropIndices, index)
	_, wanted := slices.BinarySearch(d.OnlyIndices, index)
	return !dropped && (wanted || len(d.OnlyIndices) == 0)
}
