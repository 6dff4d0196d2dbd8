package input

import (
	"context"
	"slices"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/data/table"
)

// An Export reads every row of a data set with the kinds that training would
// settle on, so that a typed copy of it makes the same features.
type Export struct {
	Plan *Plan
	// Fields are the plan's, of the kinds Skip, Number, Text, Vector and Indexed.
	Fields []table.Field
	// Dense marks the vector fields that lose nothing, and grow little, as plain lists.
	Dense []bool
	// Bytes estimates the size of the values at 8 bytes each.
	Rows, Bytes int64
	Notices     []string

	raw *rawDataset
}

// NewExport reads the data in this process, a few shards at a time, to settle
// its kinds. Of the options that give columns a use it knows Label, Drop and
// Categorical. Columns that training leaves out are kept if they can be read.
func NewExport(ctx context.Context, o Options) (*Export, error) {
	c, err := takeCensus(ctx, &o, keepRowIndices)
	if err != nil {
		return nil, err
	}
	if c.sum.Read == 0 {
		return nil, fault.Inputf("%s has no rows; check --data", c.plan.Path)
	}
	e := &Export{
		Plan: c.plan, Fields: slices.Clone(c.raw.Plan.Fields), Dense: make([]bool, len(c.plan.Fields)), Rows: c.sum.Read,
		Notices: slices.Concat(c.plan.Notices, c.raw.leftOutNotices()), raw: c.raw,
	}
	for k := range e.Fields {
		switch field := &e.Fields[k]; {
		case field.Kind == table.Skip || field.Kind == table.Indexed:
			continue
		case field.Kind == table.Guess:
			field.Kind = table.Number
		case field.Kind == table.Vector:
			v := c.sum.Columns[k].Vector
			e.Dense[k] = v.Shortest == v.Longest && int64(len(v.Indices)) == v.Longest && c.host.vectors[k] >= 2*v.Present*v.Longest
			e.Bytes += c.host.vectors[k]
		case k == c.raw.Label && c.numericLabel():
			field.Kind = table.Number // +1 and 1.0 are one class anyway
		}
		e.Bytes += 8 * e.Rows
	}
	if c.plan.Indexed() {
		e.Bytes += 2 * c.host.numbers // an index and a value take 16 bytes, and from 4 to 12 in a block
	}
	if e.Bytes == 0 {
		return nil, fault.Inputf("%s has no column left to write; check --drop", c.plan.Path)
	}
	if c.raw.Label == none {
		e.Notices = append(e.Notices, "no column is known as the label: give --label if its classes are true and false, or if NA marks rows without one")
	}
	return e, nil
}

// keepRowIndices reads the row indices after all, so that columns keep their positions.
func keepRowIndices(d *rawDataset, surveyed *Plan) {
	for k, field := range surveyed.Fields {
		if d.leftOut[field.Name] == rowIndex && Scalar(field.Kind) {
			delete(d.leftOut, field.Name)
			d.Plan.Fields[k], d.Marks[k], d.Inputs = field, keyName, append(d.Inputs, k)
		}
	}
}

// Respell writes the levels of a shard as a typed file must have them: where
// training takes a word such as NA for no value, the level becomes empty.
func (e *Export) Respell(b *table.Builder) {
	for k := range b.Columns {
		levels := b.Columns[k].Levels
		if e.raw.Marks[k]&categorical != 0 {
			e.raw.respell(levels)
		}
		for code, level := range levels {
			if k == e.raw.Label && e.Plan.MissingText(level) {
				levels[code] = ""
			}
		}
	}
}

// Keeps reports whether a sparse index is to be written.
func (e *Export) Keeps(index uint64) bool {
	_, dropped := slices.BinarySearch(e.raw.DropIndices, index)
	return !dropped
}
