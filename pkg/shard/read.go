package shard

import (
	"cmp"
	"context"
	"slices"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/block"
)

// A Row is one observation, on the data's own scale. All its numbers are finite.
type Row struct {
	// Label is a quantity, or the position of the row's class in [Plan.Classes].
	Label float64
	// Weight is above 0, and includes that of the class. It is 1 for data without weights.
	Weight float64
	// Offset is added to the row's score.
	Offset float64
	// Entries holds the features that are not 0, in ascending order.
	Entries []Entry
}

// An Entry is the value of one feature in a row.
type Entry struct {
	Feature int // its position in [Plan.Features]
	Value   float64
}

// Read returns the rows of a shard, from 0 to [Plan.Shards] − 1, in the data's order. There
// may be none. Each call decodes the shard anew, and the caller owns the result.
// It fails if the shard has changed since it was planned.
func (p *Plan) Read(ctx context.Context, number int) (rows []Row, err error) {
	if number < 0 || number >= p.Shards() {
		return nil, fault.Inputf("%s has no shard %d; give a number from 0 to %d", p.data.Plan.Path, number, p.Shards()-1)
	}
	err = p.data.View(ctx, number, func(b *block.Block) error {
		rows = p.rowsOf(b)
		return nil
	})
	return rows, err
}

// rowsOf copies a block, which is stored by column.
func (p *Plan) rowsOf(b *block.Block) []Row {
	byRow := b.Transpose(sequence(b.Rows), sequence(p.data.Encoding.Features), block.Vector{})
	entries := make([]Entry, 0, len(byRow.Index))
	rows := make([]Row, b.Rows)
	for i := range rows {
		first := len(entries)
		features, values := byRow.Row(i)
		for k, value := range values {
			if value != 0 {
				entries = append(entries, Entry{int(features[k]), value})
			}
		}
		// Clipped, so that appending to one row cannot overwrite the next.
		rows[i] = Row{Label: b.Label[i], Weight: b.RowWeight(i), Entries: slices.Clip(entries[first:])}
		slices.SortFunc(rows[i].Entries, func(x, y Entry) int { return cmp.Compare(x.Feature, y.Feature) })
		if len(p.data.Encoding.Classes) == 2 {
			rows[i].Label = max(b.Label[i], 0) // a block has −1 and +1
		}
		if len(b.Offset) > 0 {
			rows[i].Offset = b.Offset[i]
		}
	}
	return rows
}

// sequence returns 0 to n − 1.
func sequence(n int) []int32 {
	s := make([]int32, n)
	for i := range s {
		s[i] = int32(i)
	}
	return s
}
