package block

import (
	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

const (
	// PanelRows is the number of rows in a panel. Being an odd number of cache lines, it keeps
	// the vectors from sharing sets of the cache.
	PanelRows = 264
	// panelColumns is the number of dense columns that are multiplied with it at a time.
	panelColumns = 4 * kernel.CrossMultiple
)

// A Panel multiplies a selection with many vectors, of which it holds a few rows at a time.
type Panel struct {
	selection *Selection
	width     int       // the number of vectors, with padding
	vectors   []float64 // one after the other
	sums      []float64 // by slot, and then by vector

	columns, own, byRow []float64
}

// Panel returns one for so many vectors, which lives in the arena.
func (s *Selection) Panel(vectors int, arena *scratch.Arena) *Panel {
	width := padded(vectors)
	return &Panel{
		selection: s, width: width, vectors: arena.Zeros(width * PanelRows), sums: arena.Zeros(width * s.slots),
		columns: arena.Zeros(panelColumns * PanelRows), own: arena.Floats(panelColumns * width), byRow: arena.Floats(width * PanelRows),
	}
}

// padded rounds a number of columns up to one that kernel.Cross takes.
func padded(n int) int {
	return (n + kernel.CrossMultiple - 1) / kernel.CrossMultiple * kernel.CrossMultiple
}

// Vector returns the place for the rows of vector v.
func (p *Panel) Vector(v int) []float64 { return p.vectors[v*PanelRows:][:PanelRows] }

// MulTrans adds the products of the rows lo to hi, which the vectors hold from their start.
func (p *Panel) MulTrans(lo, hi int) {
	s, laidOut := p.selection, false
	sumsOf := func(slot int32) []float64 { return p.sums[int(slot)*p.width:][:p.width] }
	var start []int
	var values []float64
	for i := range s.parts {
		part := &s.parts[i]
		for first := 0; first < len(part.slots) && part.dense(); first += panelColumns {
			slots := part.slots[first:min(first+panelColumns, len(part.slots))]
			p.mulDense(part, first, len(slots), lo, hi)
			for k, slot := range slots {
				kernel.Axpy(1, p.own[k*p.width:][:p.width], sumsOf(slot))
			}
		}
		for k := 0; k < len(part.slots) && !part.dense(); k++ {
			for v := 0; v < p.width && !laidOut; v++ {
				for row, value := range p.Vector(v)[:hi-lo] {
					p.byRow[row*p.width+v] = value
				}
			}
			from, to := part.span(part.columns[k], lo, hi, s.rows)
			start, values = part.combine(p.own[:p.width], p.byRow, from, to, lo, start, values)
			kernel.Axpy(1, p.own[:p.width], sumsOf(part.slots[k]))
			laidOut = true
		}
	}
	for v := 0; v < p.width && len(s.implicit.Features) > 0; v++ {
		p.own[v] = kernel.Sum(p.Vector(v)[:hi-lo])
	}
	for k, slot := range s.implicit.Features {
		kernel.Axpy(-s.implicit.Values[k], p.own[:p.width], sumsOf(slot))
	}
}

// mulDense stores in own the products of count columns of a dense part, from the first on.
func (p *Panel) mulDense(part *selectedPart, first, count, lo, hi int) {
	for k := first; k < first+count; k++ {
		dst, shift := p.columns[(k-first)*PanelRows:][:hi-lo], part.shift
		clear(dst)
		if shift != nil {
			shift = shift[k:]
		}
		if len(part.F32) > 0 {
			kernel.MulAdd(dst, part.F32[lo:], part.start[k:k+1], shift, one)
		} else {
			kernel.MulAdd(dst, part.F64[lo:], part.start[k:k+1], shift, one)
		}
	}
	clear(p.own)
	kernel.Cross(p.own, p.width, p.columns, p.vectors, PanelRows, hi-lo, padded(count), p.width)
}

var one = []float64{1}

// Products returns those of vector v, by slot.
func (p *Panel) Products(v int) []float64 {
	products := make([]float64, p.selection.slots)
	for slot := range products {
		products[slot] = p.sums[slot*p.width+v]
	}
	return products
}
