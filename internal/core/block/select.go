package block

import (
	"slices"
	"sync/atomic"
)

// A Vector holds values for some features, in ascending order of feature. It
// is zero for all others.
type Vector struct {
	Features []int32
	Values   []float64
}

// A Selection is the matrix of some of a block's columns, each less its centre.
// Its columns are numbered by slot. It holds scratch space, so it serves one
// goroutine.
//
// Dense columns are centred value by value, which keeps the digits of a column
// with a huge mean. Other columns stay sparse and are centred in the algebra:
// they have zeros, so their mean cannot dwarf their spread.
type Selection struct {
	rows  int
	slots int
	parts []selectedPart
	// implicit lists the centred columns that are not stored dense, by slot.
	implicit Vector
	scratch  [3][]float64
}

type selectedPart struct {
	*Part
	columns []int
	slots   []int32
	start   []int     // dense parts: where each column begins
	shift   []float64 // dense parts: the centres, or nil if all are zero
}

// Select returns the columns of the given features, which must ascend. Slot k
// stands for features[k].
func (b *Block) Select(features []int32, centers Vector) *Selection {
	s := &Selection{rows: b.Rows, slots: len(features)}
	for i := range b.Parts {
		part := selectedPart{Part: &b.Parts[i]}
		most := min(len(part.Features), len(features))
		part.columns, part.slots = make([]int, 0, most+1), make([]int32, 0, most+1)
		if worthDirectory(part.Features, features) {
			part.columns, part.slots = b.directory(i).find(features, part.columns, part.slots)
		} else {
			intersect(part.Features, features, func(column, slot int) {
				part.columns = append(part.columns, column)
				part.slots = append(part.slots, int32(slot))
			})
		}
		s.addPart(part)
	}
	var bySlot Vector
	intersect(features, centers.Features, func(slot, k int) {
		bySlot.Features = append(bySlot.Features, int32(slot))
		bySlot.Values = append(bySlot.Values, centers.Values[k])
	})
	s.center(bySlot)
	return s
}

var longestSequence atomic.Pointer[[]int]

// sequence returns the numbers below n, which the caller must not change.
func sequence(n int) []int {
	if known := longestSequence.Load(); known != nil && len(*known) >= n {
		return (*known)[:n:n]
	}
	numbers := make([]int, n+n/4)
	for k := range numbers {
		numbers[k] = k
	}
	longestSequence.Store(&numbers)
	return numbers[:n:n]
}

// All returns every column of a data set with the given number of features.
// Slot j stands for feature j.
func (b *Block) All(features int, centers Vector) *Selection {
	s := &Selection{rows: b.Rows, slots: features}
	for i := range b.Parts {
		p := &b.Parts[i]
		s.addPart(selectedPart{Part: p, slots: p.Features, columns: sequence(len(p.Features))})
	}
	s.center(centers)
	return s
}

func (s *Selection) addPart(part selectedPart) {
	if len(part.columns) == 0 {
		return
	}
	if part.dense() {
		part.start = make([]int, len(part.columns))
		for k, column := range part.columns {
			part.start[k] = column * s.rows
		}
	}
	s.parts = append(s.parts, part)
}

// center hands each centre, given by slot, to its dense part or to implicit.
func (s *Selection) center(centers Vector) {
	placed := make([]bool, len(centers.Features))
	for i := range s.parts {
		part := &s.parts[i]
		if !part.dense() {
			continue
		}
		intersect(part.slots, centers.Features, func(k, c int) {
			if part.shift == nil {
				part.shift = make([]float64, len(part.slots))
			}
			part.shift[k], placed[c] = centers.Values[c], true
		})
	}
	for c, slot := range centers.Features {
		if !placed[c] {
			s.implicit.Features = append(s.implicit.Features, slot)
			s.implicit.Values = append(s.implicit.Values, centers.Values[c])
		}
	}
}

// intersect calls match(i, j) for each a[i] == b[j]. Both lists ascend. It skips
// by binary search, so a short list against a long one costs little.
func intersect(a, b []int32, match func(i, j int)) {
	for i, j := 0, 0; i < len(a) && j < len(b); {
		switch {
		case a[i] < b[j]:
			i = skipTo(a, i+1, b[j])
		case a[i] > b[j]:
			j = skipTo(b, j+1, a[i])
		default:
			match(i, j)
			i, j = i+1, j+1
		}
	}
}

// skipTo returns the first position from i on whose value is at least target.
func skipTo(list []int32, i int, target int32) int {
	// The features of dense data have no gaps, so that one probe finds the place.
	if i < len(list) {
		if guess := i + int(target-list[i]); guess >= i && guess < len(list) && list[guess] == target {
			return guess
		}
	}
	step := 1
	for i+step <= len(list) && list[i+step-1] < target {
		i += step
		step *= 2
	}
	k, _ := slices.BinarySearch(list[i:min(i+step, len(list))], target)
	return i + k
}

// span returns the entries of a sparse column that lie in the rows lo to hi.
func (p *Part) span(column, lo, hi, rows int) (from, to int64) {
	from, to = p.Start[column], p.Start[column+1]
	if lo == 0 && hi == rows {
		return from, to
	}
	index := p.Index[from:to]
	first, _ := slices.BinarySearch(index, int32(lo))
	return from + int64(first), from + int64(skipTo(index, first, int32(hi)))
}

// value returns entry k of the part's values.
func (p *Part) value(k int64) float64 {
	switch {
	case len(p.F64) > 0:
		return p.F64[k]
	case len(p.F32) > 0:
		return float64(p.F32[k])
	}
	return 1
}
