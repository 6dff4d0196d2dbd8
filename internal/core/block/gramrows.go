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

	// batch holds some rows of the ones and the heavy columns, and row holds one of them.
	batch, row []float64

	// The light columns by row: entries lightStart[i] to lightStart[i+1], with positions in light.
	lightStart  []int
	lightColumn []int32
	lightValue  []float64
}

func newGram(s *Selection, rows weighedRows, arena *scratch.Arena) *gram {
	g := &gram{weighedRows: rows}
	g.classify(s)
	g.transposeLight(arena)
	return g
}

// allocate makes room for a batch.
func (g *gram) allocate(arena *scratch.Arena) {
	g.row = arena.Floats(1 + len(g.heavy))
	g.batch = arena.Floats(gramStride * padded(len(g.row)))
}

// packBatch fills the batch with rows[lo:hi].
func (g *gram) packBatch(lo, hi int) {
	copy(g.batch, g.root[lo:hi])
	for k := range g.heavy {
		g.pack(g.batch[(k+1)*gramStride:][:hi-lo], &g.heavy[k], lo, hi)
	}
}

// heavyRow returns row i of the batch.
func (g *gram) heavyRow(i int) []float64 {
	for k := range g.row {
		g.row[k] = g.batch[k*gramStride+i]
	}
	return g.row
}

// lightRow returns the light entries of rows[i].
func (g *gram) lightRow(i int) (columns []int32, values []float64) {
	from, to := g.lightStart[i], g.lightStart[i+1]
	return g.lightColumn[from:to], g.lightValue[from:to]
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
		for i := range dst {
			dst[i] = -c.center * root[i]
		}
		for last := rows[len(rows)-1]; c.from < c.to && p.Index[c.from] <= last; c.from++ {
			if at := g.place[p.Index[c.from]]; at >= 0 {
				dst[int(at)-lo] = (p.value(c.from) - c.center) * g.root[at]
			}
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
	next := arena.Positions(len(g.rows) + 2)
	clear(next)
	for _, c := range g.light {
		for _, row := range c.part.Index[c.from:c.to] {
			if at := g.place[row]; at >= 0 {
				next[at+2]++
			}
		}
	}
	for i := 2; i < len(next); i++ {
		next[i] += next[i-1]
	}
	total := next[len(next)-1]
	g.lightColumn, g.lightValue = arena.Indices(total), arena.Floats(total)
	for k, c := range g.light {
		for e := c.from; e < c.to; e++ {
			if at := g.place[c.part.Index[e]]; at >= 0 {
				to := next[at+1]
				g.lightColumn[to], g.lightValue[to] = int32(k), c.part.value(e)*g.root[at]
				next[at+1]++
			}
		}
	}
	g.lightStart = next[:len(g.rows)+1]
}
