package block

import "slices"

// A Tile is a few features, with the scratch space to work on them. It serves one
// goroutine, for one set of features after another.
type Tile struct {
	from, to int32     // the features lie in this range
	only     []int32   // which of them, or nil for all
	shift    []float64 // their centres by slot, or nil if all are zero

	shifts, own, values []float64
	start               []int
	slots               []int32
	even                map[int][]int // by the height of a column
}

// Set makes the tile the features only[from:to], which must ascend. If only is
// nil, it is the features from number from up to number to.
func (t *Tile) Set(from, to int, only []int32, centers Vector) {
	t.from, t.to, t.only, t.shift = int32(from), int32(to), nil, nil
	if only != nil {
		t.from, t.to, t.only = only[from], only[to-1]+1, only[from:to]
	}
	t.each(centers.Features, func(k, slot int) {
		if t.shift == nil {
			t.shift = zeros(&t.shifts, t.width())
		}
		t.shift[slot] = centers.Values[k]
	})
}

func (t *Tile) width() int {
	if t.only != nil {
		return len(t.only)
	}
	return int(t.to - t.from)
}

// within returns the positions in an ascending list of the features from number
// from up to number to. A list without gaps needs no search.
func within(features []int32, from, to int32) (lo, hi int) {
	if n := len(features); n > 0 && int(features[n-1]-features[0]) == n-1 {
		return min(max(int(from-features[0]), 0), n), min(max(int(to-features[0]), 0), n)
	}
	lo, _ = slices.BinarySearch(features, from)
	return lo, skipTo(features, lo, to)
}

// each calls visit for each features[k] that is in the tile.
func (t *Tile) each(features []int32, visit func(k, slot int)) {
	lo, hi := within(features, t.from, t.to)
	if t.only != nil {
		intersect(features[lo:hi], t.only, func(k, slot int) { visit(lo+k, slot) })
		return
	}
	for k := lo; k < hi; k++ {
		visit(k, int(features[k]-t.from))
	}
}

func zeros(buffer *[]float64, n int) []float64 {
	*buffer = slices.Grow((*buffer)[:0], n)[:n]
	clear(*buffer)
	return *buffer
}

// evenly returns where each of n consecutive dense columns begins. The lists are
// kept, since a tile meets only a few heights, over and over.
func (t *Tile) evenly(n, rows int) []int {
	start := t.even[rows]
	if len(start) < n {
		start = make([]int, n)
		for k := range start {
			start[k] = k * rows
		}
		if t.even == nil {
			t.even = map[int][]int{}
		}
		t.even[rows] = start
	}
	return start[:n]
}
