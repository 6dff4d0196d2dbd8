package table

import (
	"cmp"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
)

// Pack stores the rows that are kept, or all if keep is nil, by column. It returns
// the wanted indices that they have, ascending, and parts whose features are
// positions among those. It uses the rows up.
func (s *Sparse) Pack(keep []bool, wanted func(index uint64) bool) ([]uint64, []block.Part) {
	s.filter(keep)
	if s.numbered {
		s.sortSlots()
	}
	index := func(slot int32) uint64 {
		if s.numbered {
			return s.Indices[slot]
		}
		return uint64(slot)
	}
	rows := block.Rows{Ends: s.Ends, Keys: s.Slots, Values: s.Values, Width: int(s.width)}
	slots, parts := s.transposer.Pack(rows, func(slot int32) bool { return wanted(index(slot)) })
	indices := scratch.Dirty[uint64](len(slots))
	for k, slot := range slots {
		indices[k] = index(slot)
	}
	return indices, parts
}

// filter removes the rows that are not kept, and leaves Values empty or complete.
func (s *Sparse) filter(keep []bool) {
	if len(s.Values) > 0 {
		s.fillValues()
	}
	if keep == nil {
		return
	}
	start, ends, slots, values := 0, s.Ends[:0], s.Slots[:0], s.Values[:0]
	for row, end := range s.Ends {
		if keep[row] {
			slots = append(slots, s.Slots[start:end]...)
			if len(s.Values) > 0 {
				values = append(values, s.Values[start:end]...)
			}
			ends = append(ends, len(slots))
		}
		start = end
	}
	s.Ends, s.Slots, s.Values = ends, slots, values
}

// sortSlots renumbers the slots in the order of their indices.
func (s *Sparse) sortSlots() {
	order := make([]int32, 0, len(s.Indices))
	for _, slot := range s.direct {
		if slot != 0 {
			order = append(order, slot-1)
		}
	}
	direct := len(order)
	for _, slot := range s.large {
		order = append(order, slot-1)
	}
	slices.SortFunc(order[direct:], func(a, b int32) int { return cmp.Compare(s.Indices[a], s.Indices[b]) })
	ranks, sorted := s.lastRow, make([]uint64, len(order))
	for rank, slot := range order {
		ranks[slot], sorted[rank] = int32(rank), s.Indices[slot]
	}
	for entry, slot := range s.Slots {
		s.Slots[entry] = ranks[slot]
	}
	s.Indices, s.width = sorted, int32(len(order))
}

// Columns is Pack for a caller that has more to do with the columns, and wants
// them all. They are valid until the builder is released.
func (s *Sparse) Columns(keep []bool) (indices []uint64, columns []block.Column) {
	s.filter(keep)
	s.Number()
	s.sortSlots()
	next := make([]int, len(s.Indices)) // first each slot's count, then its place
	for _, slot := range s.Slots {
		next[slot]++
	}
	index := reserve(s.byColumn.index[:0], len(s.Slots))[:len(s.Slots)]
	values := reserve(s.byColumn.values[:0], len(s.Values))[:len(s.Values)]
	s.byColumn.index, s.byColumn.values = index, values

	indices, columns = make([]uint64, 0, len(next)), make([]block.Column, 0, len(next))
	start := 0
	for slot, count := range next {
		if count == 0 {
			continue
		}
		c := block.Column{Feature: int32(len(columns)), Sparse: true, Index: index[start : start+count]}
		if len(values) > 0 {
			c.Values = values[start : start+count]
		}
		indices, columns = append(indices, s.Indices[slot]), append(columns, c)
		next[slot], start = start, start+count
	}
	entry := 0
	for row, end := range s.Ends {
		for ; entry < end; entry++ {
			place := next[s.Slots[entry]]
			next[s.Slots[entry]]++
			index[place] = int32(row)
			if len(values) > 0 {
				values[place] = s.Values[entry]
			}
		}
	}
	return indices, columns
}
