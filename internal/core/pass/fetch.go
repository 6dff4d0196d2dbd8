package pass

import (
	"context"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
)

// HeldBytes estimates what rows with so many nonzeros cost the coordinator,
// which keeps them as fetched and, for the simplex, by row and by column.
func HeldBytes(rows, entries int64) int64 { return 160*rows + 36*entries }

// A RowSet names rows by shard: those of shard s are Rows[Start[s]:Start[s+1]],
// ascending. Shards past the end of Start have none.
type RowSet struct {
	Start []int
	Rows  []int32
}

func (r *RowSet) span(shard int) (from, to int) {
	if shard+1 >= len(r.Start) {
		return 0, 0
	}
	return r.Start[shard], r.Start[shard+1]
}

// Fetch asks for the values of some features, in some rows or in all that count.
type Fetch struct {
	Features []int32
	AllRows  bool
	Rows     RowSet
}

// An Excerpt is a copy of some rows and columns, in shard order.
type Excerpt struct{ Pieces []Piece }

// A Piece is the part of an excerpt that comes from one shard.
type Piece struct {
	Shard int
	Rows  []int32
	Block *block.Block
}

// Apply implements task.Request.
func (f *Fetch) Apply(_ context.Context, number int, shard task.Shard) (task.Partial, error) {
	return view(shard, func(b *block.Block) task.Partial {
		from, to := f.Rows.span(number)
		rows := f.Rows.Rows[from:to]
		if f.AllRows {
			rows = b.Counted()
		}
		return new(excerpt(b, number, rows, only(f.Features)))
	})
}

// only returns features as a list that Block.Extract cannot take for "all".
func only(features []int32) []int32 {
	if features == nil {
		return []int32{}
	}
	return features
}

func excerpt(b *block.Block, number int, rows, features []int32) Excerpt {
	if len(rows) == 0 {
		return Excerpt{}
	}
	return Excerpt{[]Piece{{number, rows, b.Extract(rows, features)}}}
}

// Merge implements task.Partial.
func (e *Excerpt) Merge(next task.Partial) {
	e.Pieces = append(e.Pieces, next.(*Excerpt).Pieces...)
}
