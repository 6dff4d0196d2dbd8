package block

import (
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
func Triangle(n int) int { return n * (n + 1) >> 1 }

// Gram returns Aᵀ·diag(weight)·A as a packed lower triangle, where A is a column
// of ones followed by the selection. Rows of weight zero cost next to nothing.
// The caller may pass the result to scratch.Recycle.
func (s *Selection) Gram(weight []float64) []float64 {
	var arena scratch.Arena
	defer arena.Release()
	g := newGram(s, weigh(weight[:s.rows], &arena), &arena)
	g.allocate(&arena)
	out, dense := scratch.Take(Triangle(1+s.slots)), arena.Zeros(Triangle(g.width()))
	mixed := newMixed(g, g, &arena)
	for lo := 0; lo < len(g.rows); lo += gramBatch {
		hi := min(lo+gramBatch, len(g.rows))
		g.packBatch(lo, hi)
		kernel.Gram(dense, g.batch, gramStride, hi-lo, g.width())
		mixed.add(sequence(hi)[lo:], g.root[lo:hi])
	}
	if len(g.light) > 0 {
		g.addLight(out, weight)
	}
	set := func(a, b int32, sum float64) { out[Triangle(int(max(a, b)))+int(min(a, b))] = sum }
	for j, a := range g.targets[:g.width()] {
		for k, sum := range dense[Triangle(j):Triangle(j+1)] {
			set(a, g.targets[k], sum)
		}
	}
	mixed.each(set)
	return out
}

// addLight adds the products of two light columns to their place in the result.
func (g *gram) addLight(out, weight []float64) {
	targets, places := g.targets[g.width():], make([]int32, len(g.light))
	for i, row := range g.rows {
		columns, values := g.lightRow(i)
		w := weight[row]
		for e, column := range columns {
			places[e] = targets[column]
			addAt(out[Triangle(int(places[e])):], places[:e+1], w*values[e], values)
		}
	}
}

// addAt adds v·values[k] to line[places[k]].
func addAt(line []float64, places []int32, v float64, values []float64) {
	values = values[:len(places)]
	for k, place := range places {
		line[place] += v * values[k]
	}
}

// A mixed sums the products of one gram's light columns with another's heavy ones, which take
// the part of the models in a sparse kernel.
type mixed struct {
	light, heavy *gram
	sums         []float64 // by group of heavy columns, and then by light column
	sideBySide   []float64 // a group of the batch, by row
}

func newMixed(light, heavy *gram, arena *scratch.Arena) mixed {
	return mixed{light, heavy, arena.Zeros(len(light.light) * heavy.groups() * kernel.Group), arena.Zeros(gramBatch * kernel.Group)}
}

// batchSlots numbers the rows of a batch.
var batchSlots = func() (slots [gramBatch]int32) {
	for i := range slots {
		slots[i] = int32(i)
	}
	return slots
}()

// add adds the products of the batch, given its rows' numbers in byRow. It uses the batch up.
func (m mixed) add(rows []int, root []float64) {
	if len(m.sums) == 0 {
		return
	}
	byRow, stride := m.light.byRow, m.heavy.groups()*kernel.Group
	byRow.Columns, byRow.Slots = rows, batchSlots[:]
	for first := 0; first < stride; first += kernel.Group {
		var columns [kernel.Group][]float64
		count := min(len(columns), m.heavy.width()-first)
		for k := range count {
			columns[k] = m.heavy.batch[(first+k)*gramStride:][:len(rows)]
			kernel.Times(columns[k], columns[k], root)
		}
		kernel.Interleave(m.sideBySide, kernel.Group, columns[:count])
		byRow.MulAdd(m.sums[first*len(m.light.light):][:kernel.Group*len(m.light.light)], m.sideBySide, 0, kernel.Group)
	}
}

// each visits the sums, with the targets of their light and their heavy column.
func (m mixed) each(visit func(light, heavy int32, sum float64)) {
	lights := m.light.targets[m.light.width():]
	for j, light := range lights {
		for k, heavy := range m.heavy.targets[:m.heavy.width()] {
			visit(light, heavy, m.sums[(k/kernel.Group*len(lights)+j)*kernel.Group+k%kernel.Group])
		}
	}
}
