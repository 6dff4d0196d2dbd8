package block

import (
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// An Operand is a column of ones followed by a selection, made ready for many products with
// others of its block. Any number of goroutines may use it at once.
type Operand struct {
	selection *Selection
	kept      *gram // or nil, if each product sorts the light columns by row anew
}

// OperandValues bounds the memory that the operands of one call keep, in values.
const OperandValues = 2 << 20

// Operands returns one for each selection. They live in the arena.
func Operands(selections []*Selection, arena *scratch.Arena) []Operand {
	operands, values := make([]Operand, len(selections)), 0
	for k, s := range selections {
		operands[k].selection = s
		var g gram
		g.classify(s)
		values += s.rows
		for _, c := range g.light {
			values += 2 * int(c.to-c.from)
		}
		if values <= OperandValues {
			operands[k].kept = s.byRow(arena)
		}
	}
	return operands
}

// byRow returns the selection's gram for every row, with a weight of 1.
func (s *Selection) byRow(arena *scratch.Arena) *gram {
	var brief scratch.Arena
	defer brief.Release()
	ones := brief.Floats(s.rows)
	for i := range ones {
		ones[i] = 1
	}
	g := newGram(s, weigh(ones, &brief), arena)
	g.weighedRows = weighedRows{}
	return g
}

// on returns the operand's columns for some rows. Its light entries stay by row of the block.
func (o Operand) on(rows weighedRows, arena *scratch.Arena) *gram {
	if o.kept == nil {
		o.kept = o.selection.byRow(arena)
	}
	g := *o.kept
	g.weighedRows, g.heavy = rows, slices.Clone(g.heavy)
	g.allocate(arena)
	clear(g.batch[g.width()*gramStride:]) // the padding that kernel.Cross needs
	return &g
}

// Cross stores Aᵀ·diag(weight)·B in out, row after row, where A is the operand and B the other.
// Rows of weight zero cost next to nothing.
func (o Operand) Cross(out []float64, other Operand, weight []float64) {
	var arena scratch.Arena
	defer arena.Release()
	across := 1 + other.selection.slots
	clear(out[:(1+o.selection.slots)*across])
	rows := weigh(weight, &arena)
	if len(rows.rows) == 0 {
		return
	}
	a, b := o.on(rows, &arena), other.on(rows, &arena)
	height, width := padded(a.width()), padded(b.width())
	dense, lightA, lightB := arena.Zeros(height*width), newMixed(a, b, &arena), newMixed(b, a, &arena)
	var numbers [gramBatch]int
	for lo := 0; lo < len(rows.rows); lo += gramBatch {
		hi := min(lo+gramBatch, len(rows.rows))
		a.packBatch(lo, hi)
		b.packBatch(lo, hi)
		kernel.Cross(dense, width, a.batch, b.batch, gramStride, hi-lo, height, width)
		for i, row := range rows.rows[lo:hi] {
			numbers[i] = int(row)
		}
		lightA.add(numbers[:hi-lo], rows.root[lo:hi])
		lightB.add(numbers[:hi-lo], rows.root[lo:hi])
	}
	for j, target := range a.targets[:a.width()] {
		line := out[int(target)*across:]
		for k, sum := range dense[j*width:][:b.width()] {
			line[b.targets[k]] = sum
		}
	}
	lightA.each(func(j, k int32, sum float64) { out[int(j)*across+int(k)] = sum })
	lightB.each(func(k, j int32, sum float64) { out[int(j)*across+int(k)] = sum })
	if len(a.light) > 0 && len(b.light) > 0 {
		a.addLightPairs(out, across, b, weight)
	}
}

// addLightPairs adds the products of the light columns with the other's to their place in the result.
func (g *gram) addLightPairs(out []float64, width int, other *gram, weight []float64) {
	down, across, places := g.targets[g.width():], other.targets[other.width():], make([]int32, len(other.light))
	for _, row := range g.rows {
		mine, myValues := g.lightRow(int(row))
		theirs, values := other.lightRow(int(row))
		for e, column := range theirs {
			places[e] = across[column]
		}
		for e, column := range mine {
			addAt(out[int(down[column])*width:], places[:len(theirs)], weight[row]*myValues[e], values)
		}
	}
}
