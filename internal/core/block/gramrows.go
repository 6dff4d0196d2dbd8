package block

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// weighedRows are those that count in a product.
type weighedRows struct {
	rows  []int32   // the rows of positive weight
	root  []float64 // the square roots of their weights
	place []int32   // each row's position in rows, or −1
}

// gram works in its own order of columns: the ones, the heavy columns, which go
// through the dense kernel, and the light ones, which are multiplied row by row.
type gram struct {
	weighedRows
	heavy, light []gramColumn // the light ones ascend by slot
	// targets holds the place of each column in the caller's order, where the ones come first too.
	targets []int32

	// The light columns by row, unweighted: a column of byRow is a row, and its indices are
	// positions in light. Where they are all ones, it stores no values, and ones stands in.
	byRow kernel.Sparse
	ones  []float64

	// batch holds some rows of the ones and the heavy columns, weighted.
	batch []float64
}

func newGram(s *Selection, rows weighedRows, arena *scratch.Arena) *gram {
	g := &gram{weighedRows: rows}
	g.classify(s)
	g.transposeLight(arena)
	return g
}

// width returns the number of heavy columns, with the ones.
func (g *gram) width() int { return 1 + len(g.heavy) }

// groups returns the number of kernel groups that they fill.
func (g *gram) groups() int { return (g.width() + kernel.Group - 1) / kernel.Group }

// allocate makes room for a batch.
func (g *gram) allocate(arena *scratch.Arena) {
	g.batch = arena.Floats(gramStride * padded(g.width()))
}

// packBatch fills the batch with rows[lo:hi].
func (g *gram) packBatch(lo, hi int) {
	copy(g.batch, g.root[lo:hi])
	for k := range g.heavy {
		g.pack(g.batch[(k+1)*gramStride:][:hi-lo], &g.heavy[k], lo, hi)
	}
}

// lightRow returns the light entries of a row of byRow.
func (g *gram) lightRow(i int) (columns []int32, values []float64) {
	from, to := g.byRow.Start[i], g.byRow.Start[i+1]
	if g.ones != nil {
		return g.byRow.Index[from:to], g.ones
	}
	return g.byRow.Index[from:to], g.byRow.F64[from:to]
}

type gramColumn struct {
	part     *Part // nil if the block does not store the column
	from, to int64 // its entries; a heavy sparse column consumes them batch by batch
	slot     int32
	center   float64
}

// weigh finds the rows of positive weight. They follow no pattern, so it does without branches.
func weigh(weight []float64, arena *scratch.Arena) weighedRows {
	g := weighedRows{place: arena.Indices(len(weight)), rows: arena.Indices(len(weight)), root: arena.Floats(len(weight))}
	var n int32
	for i, w := range weight {
		var counts int32
		if w > 0 {
			counts = 1
		}
		g.place[i], g.rows[n], g.root[n] = n|(counts-1), int32(i), w
		n += counts
	}
	g.rows, g.root = g.rows[:n], g.root[:n]
	for i, w := range g.root {
		g.root[i] = math.Sqrt(w)
	}
	return g
}

func (g *gram) classify(s *Selection) {
	unstored := make(map[int32]float64, len(s.implicit.Features))
	for k, slot := range s.implicit.Features {
		unstored[slot] = s.implicit.Values[k]
	}
	for i := range s.parts {
		part := &s.parts[i]
		for k, slot := range part.slots {
			c := gramColumn{part: part.Part, slot: slot, center: unstored[slot]}
			delete(unstored, slot)
			if part.dense() {
				c.from, c.to = int64(part.start[k]), int64(part.start[k]+s.rows)
			} else {
				c.from, c.to = part.span(part.columns[k], 0, s.rows, s.rows)
			}
			if part.shift != nil {
				c.center = part.shift[k]
			}
			if c.center != 0 || float64(c.to-c.from) >= heavyShare*float64(s.rows) {
				g.heavy = append(g.heavy, c)
			} else {
				g.light = append(g.light, c)
			}
		}
	}
	for _, slot := range s.implicit.Features {
		if center, ok := unstored[slot]; ok {
			g.heavy = append(g.heavy, gramColumn{slot: slot, center: center})
		}
	}
	slices.SortFunc(g.light, func(a, b gramColumn) int { return int(a.slot - b.slot) })
	g.targets = make([]int32, 1, 1+len(g.heavy)+len(g.light))
	for _, columns := range [][]gramColumn{g.heavy, g.light} {
		for _, c := range columns {
			g.targets = append(g.targets, 1+c.slot)
		}
	}
}

// pack writes a heavy column's centred and weighted values for rows[lo:hi].
func (g *gram) pack(dst []float64, c *gramColumn, lo, hi int) {
	rows, root, p := g.rows[lo:hi], g.root[lo:hi], c.part
	switch {
	case p != nil && p.dense() && len(p.F32) > 0:
		packDense(dst, p.F32[c.from:c.to], rows, c.center, root)
	case p != nil && p.dense():
		packDense(dst, p.F64[c.from:c.to], rows, c.center, root)
	default:
		kernel.Combine(dst, root, root, -c.center, 0, 0)
		if p == nil {
			return
		}
		from := c.from
		c.from = int64(skipTo(p.Index[:c.to], int(from), rows[len(rows)-1]+1))
		switch index, place := p.Index[from:c.from], g.place; {
		case len(p.F32) > 0:
			packSparse(dst, index, p.F32[from:], place, lo, c.center, root)
		case len(p.F64) > 0:
			packSparse(dst, index, p.F64[from:], place, lo, c.center, root)
		default:
			packSparse[float64](dst, index, nil, place, lo, c.center, root)
		}
	}
}

// packSparse overwrites dst for the entries whose rows count. Nil values mean ones.
func packSparse[T kernel.Float](dst []float64, index []int32, values []T, place []int32, lo int, center float64, root []float64) {
	for e, row := range index {
		if at := int(place[row]) - lo; at >= 0 {
			value := 1.0
			if values != nil {
				value = float64(values[e])
			}
			dst[at] = (value - center) * root[at]
		}
	}
}

func packDense[T kernel.Float](dst []float64, column []T, rows []int32, center float64, root []float64) {
	// A batch is too short for the processor's own prefetching, and a later column is most often next in memory.
	const columnsAhead = 2
	if first := int(rows[0]); int(rows[len(rows)-1]) == first+len(rows)-1 {
		kernel.Scale(dst, column[first:], center, root, columnsAhead*len(column))
	} else {
		kernel.Gather(dst, column, rows, center, root, columnsAhead*len(column))
	}
}

func (g *gram) transposeLight(arena *scratch.Arena) {
	next, place, valued := arena.Positions(len(g.rows)+2), g.place, false
	clear(next)
	for _, c := range g.light {
		valued = valued || len(c.part.F32)+len(c.part.F64) > 0
		for _, row := range c.part.Index[c.from:c.to] {
			next[place[row]+2]++
		}
	}
	next[1] = 0 // It has counted the rows without weight.
	for i := 2; i < len(next); i++ {
		next[i] += next[i-1]
	}
	index := arena.Indices(int(next[len(next)-1]))
	g.byRow = kernel.Sparse{Start: next[:len(g.rows)+1], Index: index}
	if valued {
		g.byRow.F64 = arena.Floats(len(index))
	} else {
		g.ones = slices.Repeat([]float64{1}, len(g.light)+1)
	}
	for k, c := range g.light {
		for e, row := range c.part.Index[c.from:c.to] {
			at := place[row]
			if at < 0 {
				continue
			}
			to := next[at+1]
			index[to], next[at+1] = int32(k), to+1
			if valued {
				g.byRow.F64[to] = c.part.value(c.from + int64(e))
			}
		}
	}
}
