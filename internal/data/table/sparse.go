package table

import (
	"fmt"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
)

// directIndices bounds the indices that are looked up in an array. Larger ones
// go through a map, so that memory follows the features present.
const directIndices = 1 << 20

// Sparse collects rows of index:value entries. Each index gets a slot.
//
// While every row ascends and no index is large, as in most files, an index is
// its own slot and nothing is looked up. Indices is then empty until Number is called.
type Sparse struct {
	Indices []uint64  // by slot
	Ends    []int     // by row, where its entries end
	Slots   []int32   // by entry
	Values  []float64 // by entry; those past its end are ones, so 0/1 data stores none

	// Before numbering, the indices are below width, and the row's next is floor or more.
	numbered     bool
	width, floor int32
	expected     int // entries

	lastRow []int32 // by slot, the last row that had it, from 1
	direct  []int32 // by index, the slot from 1
	large   map[uint64]int32

	transposer block.Transposer
	byColumn   struct { // the memory of Columns
		index  []int32
		values []float64
	}
}

// small returns the bound on indices that are their own slots. An array of that
// length takes no more than the entries do.
func (s *Sparse) small() int32 { return int32(min(max(directIndices, s.expected), 1<<30)) }

// Add adds an entry to the current row, unless that has the index already.
func (s *Sparse) Add(index uint64, value float64) error {
	var slot int32
	if !s.numbered && index >= uint64(s.floor) && index < uint64(s.small()) {
		slot, s.floor = int32(index), int32(index)+1
	} else {
		if !s.numbered {
			s.Number()
		}
		row := int32(len(s.Ends)) + 1
		slot = s.find(index)
		if s.lastRow[slot] == row {
			return fmt.Errorf("index %d appears twice; keep one value for each index in a row", index)
		}
		s.lastRow[slot] = row
	}
	if value != 1 {
		if len(s.Values) < len(s.Slots) || len(s.Values) == cap(s.Values) {
			s.fillValues()
		}
		s.Values = append(s.Values, value)
	}
	s.Slots = append(s.Slots, slot)
	return nil
}

// AddRun is Add for several entries. No index is negative.
func (s *Sparse) AddRun(indices []int32, values []float64) error {
	floor, descents := s.floor, int32(0)
	for _, index := range indices {
		descents |= index - floor
		floor = index + 1
	}
	if s.numbered || descents < 0 || floor > s.small() {
		for k, index := range indices {
			if err := s.Add(uint64(index), values[k]); err != nil {
				return err
			}
		}
		return nil
	}
	if !allOnes(values) {
		s.fillValues()
		s.Values = append(s.Values, values...)
	}
	s.Slots, s.floor = append(s.Slots, indices...), floor
	return nil
}

func allOnes(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return v != 1 })
}

// fillValues writes out the ones that Values leaves out.
func (s *Sparse) fillValues() {
	s.Values = reserve(s.Values, s.expected)
	for len(s.Values) < len(s.Slots) {
		s.Values = append(s.Values, 1)
	}
}

// reserve returns a slice with the same content, and room for a little over n in all.
func reserve[T int32 | float64](values []T, n int) []T {
	if n <= cap(values) {
		return values
	}
	return append(scratch.Dirty[T](max(n+n/8, len(values)+len(values)/4))[:0], values...)
}

// Number gives the indices slots from 0 on, and fills Indices.
func (s *Sparse) Number() {
	if s.numbered {
		return
	}
	s.numbered = true
	row := 0
	for entry, index := range s.Slots {
		for row < len(s.Ends) && s.Ends[row] == entry {
			row++
		}
		slot := s.find(uint64(index))
		s.Slots[entry], s.lastRow[slot] = slot, int32(row)+1
	}
}

// find returns the slot of an index, which may be new.
func (s *Sparse) find(index uint64) int32 {
	if index < uint64(len(s.direct)) && s.direct[index] != 0 {
		return s.direct[index] - 1
	}
	return s.slot(index) - 1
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

// Grow makes room for about n more entries.
func (s *Sparse) Grow(n int) {
	s.expected = len(s.Slots) + n
	s.Slots = reserve(s.Slots, s.expected)
}

// EndRow ends the current row.
func (s *Sparse) EndRow() {
	s.Ends, s.width, s.floor = append(s.Ends, len(s.Slots)), max(s.width, s.floor), 0
}

// Value returns the value of an entry.
func (s *Sparse) Value(entry int) float64 {
	if entry < len(s.Values) {
		return s.Values[entry]
	}
	return 1
}

func (s *Sparse) reset() {
	s.Indices, s.Ends, s.Slots, s.Values = s.Indices[:0], s.Ends[:0], s.Slots[:0], s.Values[:0]
	s.numbered, s.width, s.floor, s.expected = false, 0, 0, 0
	s.lastRow, s.direct = s.lastRow[:0], s.direct[:0]
	clear(s.large)
}
