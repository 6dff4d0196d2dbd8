package problem

import (
	"cmp"
	"context"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
)

// Held is the part of the data that the coordinator has fetched: the values of
// some features in some rows. Both are numbered in order of arrival, so what a
// solver knows of them stays valid as more come.
type Held struct {
	problem *Problem

	Label, Weight, Offset []float64 // Offset is empty if the data has none
	Features              []int32
	// Columns[k] holds the nonzeros of Features[k], not centred.
	Columns []block.Column

	ids   []rowID
	order []int32 // the held rows, sorted by shard and row
	slots []int32 // by feature: 1 + its position in Features, or 0
}

type rowID struct {
	shard int
	row   int32
}

// Hold returns an empty copy of the data, which is to hold the given features.
func (p *Problem) Hold(features []int32) *Held {
	h := &Held{problem: p, slots: make([]int32, len(p.Columns))}
	h.addFeatures(features)
	return h
}

func (h *Held) addFeatures(features []int32) {
	for _, j := range features {
		h.Columns = append(h.Columns, block.Column{Feature: int32(len(h.Features)), Sparse: true, Values: []float64{}})
		h.Features = append(h.Features, j)
		h.slots[j] = int32(len(h.Features))
	}
}

// Rows returns the number of rows that are held.
func (h *Held) Rows() int { return len(h.ids) }

// Has reports whether feature j is held.
func (h *Held) Has(j int32) bool { return h.slots[j] != 0 }

// SortedFeatures returns the held features in ascending order.
func (h *Held) SortedFeatures() []int32 { return slices.Sorted(slices.Values(h.Features)) }

// Problem returns the whole problem.
func (h *Held) Problem() *Problem { return h.problem }

// Target returns held row i's label, less its offset.
func (h *Held) Target(i int) float64 {
	if len(h.Offset) == 0 {
		return h.Label[i]
	}
	return h.Label[i] - h.Offset[i]
}

// Centered returns the entries of held column k, less its centre. The caller
// must not change them.
func (h *Held) Centered(k int) (rows []int32, values []float64) {
	c, center := &h.Columns[k], h.problem.Columns[h.Features[k]].Center
	if center == 0 {
		return c.Index, c.Values
	}
	values = slices.Repeat([]float64{-center}, h.Rows())
	for e, i := range c.Index {
		values[i] += c.Values[e]
	}
	return Sequence(h.Rows()), values
}

// AddRows takes in new rows, which must come with all held features.
func (h *Held) AddRows(excerpt *pass.Excerpt) {
	first := len(h.ids)
	for _, piece := range excerpt.Pieces {
		for i, row := range piece.Rows {
			h.order, h.ids = append(h.order, int32(len(h.ids))), append(h.ids, rowID{piece.Shard, row})
			h.Weight = append(h.Weight, piece.Block.RowWeight(i))
		}
		h.Label, h.Offset = append(h.Label, piece.Block.Label...), append(h.Offset, piece.Block.Offset...)
	}
	h.append(excerpt, h.SortedFeatures(), h.order[first:])
	slices.SortFunc(h.order, func(a, b int32) int {
		return cmp.Or(cmp.Compare(h.ids[a].shard, h.ids[b].shard), cmp.Compare(h.ids[a].row, h.ids[b].row))
	})
}

// append adds an excerpt's entries to the columns of some ascending features. Its
// rows, piece after piece, are the given held ones. Each column grows only once.
func (h *Held) append(excerpt *pass.Excerpt, features, rows []int32) {
	if len(features) == 0 {
		return
	}
	column := func(j int32) *block.Column { return &h.Columns[h.slots[j]-1] }
	blocks, entries := make([]*block.Block, len(excerpt.Pieces)), make([]int, len(features))
	for k, piece := range excerpt.Pieces {
		blocks[k] = piece.Block.Between(features[0], features[len(features)-1]+1)
		blocks[k].EachColumn(func(j int32, stored int) {
			at, _ := slices.BinarySearch(features, j)
			entries[at] += stored
		})
	}
	for at, j := range features {
		c := column(j)
		c.Index, c.Values = slices.Grow(c.Index, entries[at]), slices.Grow(c.Values, entries[at])
	}
	for _, b := range blocks {
		b.AppendTo(column, rows[:b.Rows])
		rows = rows[b.Rows:]
	}
}

// FetchRows fetches every row, in one pass. No row may be held yet.
func (h *Held) FetchRows(ctx context.Context) error {
	excerpt, err := task.Run[*pass.Excerpt](ctx, h.problem.Data, &pass.Fetch{Features: h.SortedFeatures(), AllRows: true})
	if err == nil {
		h.AddRows(excerpt)
	}
	return err
}

// FetchFeatures fetches more features for the held rows, in one pass.
func (h *Held) FetchFeatures(ctx context.Context, features []int32) error {
	if len(features) == 0 {
		return nil
	}
	request := &pass.Fetch{Features: slices.Sorted(slices.Values(features)), Rows: h.rowSet()}
	excerpt, err := task.Run[*pass.Excerpt](ctx, h.problem.Data, request)
	if err != nil {
		return err
	}
	h.addFeatures(features)
	// A run is filled while its new memory is in the cache. No two share a column, and
	// none may be left out once the features are added, so this ignores cancellation.
	const runFeatures = 64
	runs, ordered := slices.Collect(slices.Chunk(request.Features, runFeatures)), slices.IsSorted(h.order)
	_, err = task.Each(context.WithoutCancel(ctx), len(runs), func(k int) error {
		h.append(excerpt, runs[k], h.order)
		if !ordered {
			h.sortColumns(runs[k])
		}
		return nil
	})
	return err
}

// sortColumns puts the entries of some features in the order of the held rows. They
// come in that of the shards, which differs once rows have arrived at several times.
func (h *Held) sortColumns(features []int32) {
	var arena scratch.Arena
	defer arena.Release()
	byRow := arena.Floats(h.Rows())
	for _, j := range features {
		c := &h.Columns[h.slots[j]-1]
		for e, row := range c.Index {
			byRow[row] = c.Values[e]
		}
		slices.Sort(c.Index)
		for e, row := range c.Index {
			c.Values[e] = byRow[row]
		}
	}
}

// Keep gives up the features that fail the test, and renumbers the others.
func (h *Held) Keep(test func(j int32) bool) {
	features, columns := h.Features, h.Columns
	h.Features, h.Columns = nil, nil
	for k, j := range features {
		h.slots[j] = 0
		if test(j) {
			columns[k].Feature = int32(len(h.Features))
			h.Features, h.Columns = append(h.Features, j), append(h.Columns, columns[k])
			h.slots[j] = int32(len(h.Features))
		}
	}
}

func (h *Held) rowSet() pass.RowSet {
	set := pass.RowSet{Start: []int{0}}
	for _, i := range h.order {
		id := h.ids[i]
		for len(set.Start) < id.shard+2 {
			set.Start = append(set.Start, len(set.Rows))
		}
		set.Rows = append(set.Rows, id.row)
		set.Start[id.shard+1]++
	}
	return set
}
