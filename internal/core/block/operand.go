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

// on returns the operand's columns for some rows. Its light entries stay by row of the
// block, and unweighted.
func (o Operand) on(rows weighedRows, arena *scratch.Arena) *gram {
	if o.kept == nil {
		o.kept = o.selection.byRow(arena)
	}
	g := *o.kept
	g.weighedRows, g.heavy = rows, slices.Clone(g.heavy)
	g.allocate(arena)
	clear(g.batch[len(g.row)*gramStride:]) // the padding that kernel.Cross needs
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
	height, width := padded(len(a.row)), padded(len(b.row))
	dense, lightA, lightB := arena.Zeros(height*width), arena.Zeros(len(a.light)*len(b.row)), arena.Zeros(len(b.light)*len(a.row))
	for lo := 0; lo < len(rows.rows); lo += gramBatch {
		hi := min(lo+gramBatch, len(rows.rows))
		a.packBatch(lo, hi)
		b.packBatch(lo, hi)
		kernel.Cross(dense, width, a.batch, b.batch, gramStride, hi-lo, height, width)
		a.addMixed(lightA, b, lo, hi)
		b.addMixed(lightB, a, lo, hi)
	}
	heavyA, heavyB := a.targets[:len(a.row)], b.targets[:len(b.row)]
	scatterSums(out, dense, width, heavyA, heavyB, across, 1)
	scatterSums(out, lightA, len(heavyB), a.targets[len(heavyA):], heavyB, across, 1)
	scatterSums(out, lightB, len(heavyA), b.targets[len(heavyB):], heavyA, 1, across)
	a.addLightPairs(out, across, b, weight)
}

// addMixed adds the products of the light columns with the other's heavy ones, for rows[lo:hi].
func (g *gram) addMixed(sums []float64, other *gram, lo, hi int) {
	for i := lo; i < hi; i++ {
		columns, values := g.lightRow(int(g.rows[i]))
		if len(columns) == 0 {
			continue
		}
		heavy := other.heavyRow(i - lo)
		for e, column := range columns {
			addScaled(sums[int(column)*len(heavy):], g.root[i]*values[e], heavy)
		}
	}
}

// addLightPairs adds the products of the light columns with the other's to their place in the result.
func (g *gram) addLightPairs(out []float64, width int, other *gram, weight []float64) {
	var places []int32
	for _, row := range g.rows {
		mine, myValues := g.lightRow(int(row))
		theirs, values := other.lightRow(int(row))
		places = places[:0]
		for _, column := range theirs {
			places = append(places, other.targets[len(other.row)+int(column)])
		}
		values = values[:len(places)]
		for e, column := range mine {
			line, v := out[int(g.targets[len(g.row)+int(column)])*width:], weight[row]*myValues[e]
			for k, place := range places {
				line[place] += v * values[k]
			}
		}
	}
}

// scatterSums copies sums[j·stride+k] to out[down[j]·downStep+across[k]·acrossStep].
func scatterSums(out, sums []float64, stride int, down, across []int32, downStep, acrossStep int) {
	for j, target := range down {
		line := out[int(target)*downStep:]
		for k, sum := range sums[j*stride:][:len(across)] {
			line[int(across[k])*acrossStep] = sum
		}
	}
}
