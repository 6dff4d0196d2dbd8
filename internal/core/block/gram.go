package block

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

const (
	// gramBatch is the number of rows copied side by side for the dense kernel.
	gramBatch = 256
	// gramStride keeps the columns of a batch from sharing sets of the cache.
	gramStride = gramBatch + 8
	// heavyShare is the share of nonzeros from which a sparse column is cheaper
	// in the dense kernel than in products of single entries.
	heavyShare = 0.2
)

// Triangle returns the length of a packed lower triangle of order n, which is
// also the position at which its row n would begin.
func Triangle(n int) int { return n * (n + 1) / 2 }

// Gram returns Aᵀ·diag(weight)·A as a packed lower triangle, where A is a column
// of ones followed by the selection. Rows of weight zero cost next to nothing.
// The caller may pass the result to scratch.Recycle.
func (s *Selection) Gram(weight []float64) []float64 {
	var arena scratch.Arena
	defer arena.Release()
	g := newGram(s, weigh(weight[:s.rows], &arena), &arena)
	sums := scratch.Take(Triangle(1 + s.slots))[:Triangle(g.width())]
	for lo := 0; lo < len(g.rows); lo += gramBatch {
		hi := min(lo+gramBatch, len(g.rows))
		g.packBatch(lo, hi)
		kernel.Gram(sums, g.batch, gramStride, hi-lo, len(g.row))
		g.addLight(sums, lo, hi)
	}
	return g.bySlot(sums, s.slots)
}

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
	heavy, light []gramColumn

	// batch holds some rows of the ones and the heavy columns, and row holds one of them.
	batch, row []float64

	// The light columns by row: entries lightStart[i] to lightStart[i+1].
	lightStart  []int
	lightColumn []int32
	lightValue  []float64
}

func newGram(s *Selection, rows weighedRows, arena *scratch.Arena) *gram {
	g := &gram{weighedRows: rows}
	g.classify(s)
	g.transposeLight(arena)
	g.row = arena.Floats(1 + len(g.heavy))
	g.batch = arena.Floats(gramStride * padded(len(g.row)))
	return g
}

func (g *gram) width() int { return 1 + len(g.heavy) + len(g.light) }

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

// targets returns the place of each column in the caller's order, where the ones come first.
func (g *gram) targets() []int {
	targets := make([]int, 1, g.width())
	for _, columns := range [][]gramColumn{g.heavy, g.light} {
		for _, c := range columns {
			targets = append(targets, 1+int(c.slot))
		}
	}
	return targets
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
	next := make([]int, len(g.rows)+2)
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
				g.lightColumn[to], g.lightValue[to] = int32(1+len(g.heavy)+k), c.part.value(e)*g.root[at]
				next[at+1]++
			}
		}
	}
	g.lightStart = next[:len(g.rows)+1]
}

// addLight adds the products that involve a light column, for rows[lo:hi].
func (g *gram) addLight(sums []float64, lo, hi int) {
	for i := lo; i < hi && len(g.light) > 0; i++ {
		columns, values := g.lightRow(i)
		if len(columns) == 0 {
			continue
		}
		heavy := g.heavyRow(i - lo)
		for e, column := range columns {
			line, v := sums[Triangle(int(column)):], values[e]
			addScaled(line, v, heavy)
			for k, other := range columns[:e+1] {
				line[other] += v * values[k]
			}
		}
	}
}

// addScaled adds v·x to the start of a line.
func addScaled(line []float64, v float64, x []float64) {
	if len(x) >= 8 {
		kernel.Axpy(v, x, line)
		return
	}
	for k, value := range x {
		line[k] += v * value
	}
}

// bySlot reorders the sums from gram's order of columns to the caller's. It uses them up.
func (g *gram) bySlot(sums []float64, slots int) []float64 {
	targets := g.targets()
	if len(targets) == 1+slots && slices.IsSorted(targets) {
		return sums
	}
	out := scratch.Take(Triangle(1 + slots))
	for j, a := range targets {
		line := sums[Triangle(j):]
		for k, b := range targets[:j+1] {
			out[Triangle(max(a, b))+min(a, b)] = line[k]
		}
	}
	scratch.Recycle(sums)
	return out
}
