package table

import (
	"cmp"
	"slices"

	"github.com/fewpass/fewpass/internal/block"
)

// directIndices bounds the indices that are looked up in an array. Larger ones
// go through a map, so that memory follows the features present.
const directIndices = 1 << 20

// Sparse collects rows of index:value entries. Each index gets a slot, in the
// order of first appearance.
type Sparse struct {
	Indices []uint64  // by slot
	Ends    []int     // by row, where its entries end
	Slots   []int32   // by entry
	Values  []float64 // by entry; those past its end are ones, so 0/1 data stores none

	lastRow []int32 // by slot, the last row that had it, from 1
	direct  []int32 // by index, the slot from 1
	large   map[uint64]int32

	byColumn struct { // the memory of Columns
		index  []int32
		values []float64
	}
}

// Add adds an entry to the current row. It returns false if the row has that index already.
func (s *Sparse) Add(index uint64, value float64) bool {
	var slot int32
	if index < uint64(len(s.direct)) {
		slot = s.direct[index]
	}
	if slot == 0 {
		slot = s.slot(index)
	}
	slot--
	row := int32(len(s.Ends)) + 1
	if s.lastRow[slot] == row {
		return false
	}
	s.lastRow[slot] = row
	if value != 1 {
		for len(s.Values) < len(s.Slots) {
			s.Values = append(s.Values, 1)
		}
		s.Values = append(s.Values, value)
	}
	s.Slots = append(s.Slots, slot)
	return true
}

// slot returns, from 1, the slot of an index that the array does not have.
func (s *Sparse) slot(index uint64) int32 {
	if slot, ok := s.large[index]; ok {
		return slot
	}
	s.Indices, s.lastRow = append(s.Indices, index), append(s.lastRow, 0)
	slot := int32(len(s.Indices))
	if index < directIndices {
		if n := int(index) + 1 - len(s.direct); n > 0 {
			s.direct = append(s.direct, make([]int32, n)...)
		}
		s.direct[index] = slot
		return slot
	}
	if s.large == nil {
		s.large = map[uint64]int32{}
	}
	s.large[index] = slot
	return slot
}

// Grow makes room for n more entries.
func (s *Sparse) Grow(n int) { s.Slots = slices.Grow(s.Slots, n) }

// Reserve makes room for entries with the given values.
func (s *Sparse) Reserve(values []float64) {
	s.Grow(len(values))
	if slices.ContainsFunc(values, func(v float64) bool { return v != 1 }) {
		s.Values = slices.Grow(s.Values, len(s.Slots)-len(s.Values)+len(values))
	}
}

// EndRow ends the current row.
func (s *Sparse) EndRow() { s.Ends = append(s.Ends, len(s.Slots)) }

// Value returns the value of an entry.
func (s *Sparse) Value(entry int) float64 {
	if entry < len(s.Values) {
		return s.Values[entry]
	}
	return 1
}

func (s *Sparse) reset() {
	s.Indices, s.Ends, s.Slots, s.Values = s.Indices[:0], s.Ends[:0], s.Slots[:0], s.Values[:0]
	s.lastRow, s.direct = s.lastRow[:0], s.direct[:0]
	clear(s.large)
}

// visit calls f with the entries of each row that is kept, and its new number.
func (s *Sparse) visit(keep []bool, f func(row int32, start, end int)) {
	start, row := 0, int32(0)
	for i, end := range s.Ends {
		if keep == nil || keep[i] {
			f(row, start, end)
			row++
		}
		start = end
	}
}

// Columns transposes the rows that are kept, or all if keep is nil. It returns
// the indices that they have, ascending, and a column for each, whose feature
// is its position. The columns are valid until the builder is released.
func (s *Sparse) Columns(keep []bool) ([]uint64, []block.Column) {
	next := make([]int, len(s.Indices)) // first each slot's count, then its place
	s.visit(keep, func(_ int32, start, end int) {
		for _, slot := range s.Slots[start:end] {
			next[slot]++
		}
	})
	var order []int32
	for slot, count := range next {
		if count > 0 {
			order = append(order, int32(slot))
		}
	}
	slices.SortFunc(order, func(a, b int32) int { return cmp.Compare(s.Indices[a], s.Indices[b]) })

	ones := len(s.Values) == 0
	index := slices.Grow(s.byColumn.index[:0], len(s.Slots))[:len(s.Slots)]
	values := s.byColumn.values[:0]
	if !ones {
		values = slices.Grow(values, len(s.Slots))[:len(s.Slots)]
	}
	s.byColumn.index, s.byColumn.values = index, values

	indices, columns := make([]uint64, len(order)), make([]block.Column, len(order))
	start := 0
	for k, slot := range order {
		end := start + next[slot]
		indices[k] = s.Indices[slot]
		columns[k] = block.Column{Feature: int32(k), Sparse: true, Index: index[start:end]}
		if !ones {
			columns[k].Values = values[start:end]
		}
		next[slot], start = start, end
	}
	s.visit(keep, func(row int32, start, end int) {
		for entry := start; entry < end; entry++ {
			place := next[s.Slots[entry]]
			next[s.Slots[entry]]++
			index[place] = row
			if !ones {
				values[place] = s.Value(entry)
			}
		}
	})
	return indices, columns
}
