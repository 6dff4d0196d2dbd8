package problem

import (
	"cmp"
	"context"
	"slices"

	"github.com/fewpass/fewpass/internal/block"
	"github.com/fewpass/fewpass/internal/pass"
	"github.com/fewpass/fewpass/internal/task"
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

// Complete reports whether every row is held.
func (h *Held) Complete() bool { return int64(len(h.ids)) == h.problem.Rows }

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
	h.reserve(excerpt)
	for _, piece := range excerpt.Pieces {
		first := len(h.ids)
		for i, row := range piece.Rows {
			h.order, h.ids = append(h.order, int32(len(h.ids))), append(h.ids, rowID{piece.Shard, row})
			h.Weight = append(h.Weight, piece.Block.RowWeight(i))
		}
		h.Label, h.Offset = append(h.Label, piece.Block.Label...), append(h.Offset, piece.Block.Offset...)
		h.append(piece.Block, h.order[first:])
	}
	slices.SortFunc(h.order, func(a, b int32) int {
		return cmp.Or(cmp.Compare(h.ids[a].shard, h.ids[b].shard), cmp.Compare(h.ids[a].row, h.ids[b].row))
	})
}

// reserve makes room in the columns for an excerpt, so that they grow only once.
func (h *Held) reserve(excerpt *pass.Excerpt) {
	entries := make([]int, len(h.Columns))
	for _, piece := range excerpt.Pieces {
		piece.Block.EachColumn(func(j int32, stored int) { entries[h.slots[j]-1] += stored })
	}
	for k, n := range entries {
		c := &h.Columns[k]
		c.Index, c.Values = slices.Grow(c.Index, n), slices.Grow(c.Values, n)
	}
}

func (h *Held) append(b *block.Block, rows []int32) {
	b.AppendTo(func(j int32) *block.Column { return &h.Columns[h.slots[j]-1] }, rows)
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
	request := &pass.Fetch{Features: slices.Sorted(slices.Values(features)), Rows: h.rowSet()}
	excerpt, err := task.Run[*pass.Excerpt](ctx, h.problem.Data, request)
	if err != nil {
		return err
	}
	first := len(h.Features)
	h.addFeatures(features)
	h.reserve(excerpt)
	rows := h.order
	for _, piece := range excerpt.Pieces {
		h.append(piece.Block, rows[:len(piece.Rows)])
		rows = rows[len(piece.Rows):]
	}
	byRow := make([]float64, h.Rows())
	for _, c := range h.Columns[first:] {
		for e, row := range c.Index {
			byRow[row] = c.Values[e]
		}
		slices.Sort(c.Index)
		for e, row := range c.Index {
			c.Values[e] = byRow[row]
		}
	}
	return nil
}

// FetchViolated fetches features whose correlation exceeds their penalty, and as
// many near misses, in one pass. The batch grows with the support. It reports
// whether there were any that the budget had room for.
func (h *Held) FetchViolated(ctx context.Context, record *Record, correlation []float64, support int) (bool, error) {
	ranked, violated := h.problem.Rank(correlation, max(leastBatch, support), h.Has)
	ranked = h.Affordable(ranked[:min(len(ranked), 2*violated+leastBatch/2)], int64(h.Rows()))
	if violated == 0 || len(ranked) == 0 {
		return false, nil
	}
	if err := h.FetchFeatures(ctx, ranked); err != nil {
		return false, err
	}
	record.Passed(int64(h.Rows()))
	return true, nil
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

// Price holds x, and theta on the held rows, against all the data in one pass.
// It enters the objective and the bound in the record, and returns the pass's
// result with each feature's correlation.
func (h *Held) Price(ctx context.Context, record *Record, x pass.Point, theta []float64, band *pass.Band) (*pass.Prices, []float64, error) {
	p := h.problem
	request := &pass.Price{Frame: p.Frame, Point: x, Held: h.rowSet(), Theta: make([]float64, len(h.order)), Band: band}
	for k, i := range h.order {
		request.Theta[k] = theta[i]
	}
	prices, correlation, err := p.price(ctx, record, request)
	if err != nil {
		return nil, nil, err
	}
	h.AddRows(&prices.Taken)
	record.Passed(int64(h.Rows()))
	return prices, correlation, nil
}

func (p *Problem) price(ctx context.Context, record *Record, request *pass.Price) (*pass.Prices, []float64, error) {
	prices, err := task.Run[*pass.Prices](ctx, p.Data, request)
	if err != nil {
		return nil, nil, err
	}
	record.Offer(request.Point, p.Objective(request.Point, prices.Loss))
	bound, correlation := p.Bound(&prices.Dual, request.Point)
	record.Raise(bound)
	return prices, correlation, nil
}
