package block

import (
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
)

// ByRow is a sparse matrix whose row i is the entries Start[i] to Start[i+1].
type ByRow struct {
	Start  []int64
	Index  []int32
	Values []float64
}

// Row returns the entries of row i.
func (m *ByRow) Row(i int) (index []int32, values []float64) {
	from, to := m.Start[i], m.Start[i+1]
	return m.Index[from:to], m.Values[from:to]
}

// stripRows is the height of a strip. Sending each entry straight to its row would
// miss the cache every time. So it goes to its strip, and then each strip is sorted.
const stripRows = 256

// A transposer fills a matrix with all the rows of a block.
type transposer struct {
	ByRow
	next   []int64 // by strip, where it goes on
	within []uint8 // by entry, its row in the strip
}

// Transpose copies the given rows, which must ascend, less the centres. Feature j
// becomes column slots[j], or is left out if that is negative.
func (b *Block) Transpose(rows, slots []int32, centers Vector) ByRow {
	parts := b.Parts
	if centered := b.centered(slots, centers); len(centered.Features) > 0 {
		// The centred copies stand in for the stored columns, under numbers past all features.
		slots = slices.Clone(slots)
		for k, j := range centered.Features {
			centered.Features[k], slots = int32(len(slots)), append(slots, slots[j])
			slots[j] = -1
		}
		parts = append(slices.Clip(parts), centered)
	}
	t := &transposer{ByRow: ByRow{Start: rowStarts(parts, slots, b.Rows)}}
	entries := int(t.Start[b.Rows])
	t.Index, t.Values, t.within = scratch.Make[int32](entries), scratch.Make[float64](entries), scratch.Make[uint8](entries)
	for i := 0; i < b.Rows; i += stripRows {
		t.next = append(t.next, t.Start[i])
	}
	for i := range parts {
		t.deal(&parts[i], slots)
	}
	t.sortStrips()
	if len(rows) == b.Rows {
		return t.ByRow
	}
	m := ByRow{Start: make([]int64, 1, len(rows)+1), Index: t.Index[:0], Values: t.Values[:0]}
	for _, i := range rows {
		index, values := t.Row(int(i))
		m.Index, m.Values = append(m.Index, index...), append(m.Values, values...)
		m.Start = append(m.Start, int64(len(m.Index)))
	}
	return m
}

// centered returns a dense part with the columns that have a centre and a slot, less that centre.
func (b *Block) centered(slots []int32, centers Vector) (out Part) {
	for k, j := range centers.Features {
		if slots[j] >= 0 {
			out.Features, out.F64 = append(out.Features, j), append(out.F64, slices.Repeat(centers.Values[k:k+1], b.Rows)...)
		}
	}
	for e, center := range out.F64 {
		out.F64[e] = -center
	}
	for i := range b.Parts {
		p := &b.Parts[i]
		intersect(p.Features, out.Features, func(column, k int) {
			values := out.F64[k*b.Rows:][:b.Rows]
			if p.dense() {
				for row := range values {
					values[row] += p.value(int64(column*b.Rows + row))
				}
				return
			}
			for e := p.Start[column]; e < p.Start[column+1]; e++ {
				values[p.Index[e]] += p.value(e)
			}
		})
	}
	return out
}

func rowStarts(parts []Part, slots []int32, rows int) []int64 {
	counts, dense := make([]int32, rows), int64(0)
	for i := range parts {
		p := &parts[i]
		for column, j := range p.Features {
			switch {
			case slots[j] < 0:
			case p.dense():
				dense++
			default:
				for _, row := range p.Index[p.Start[column]:p.Start[column+1]] {
					counts[row]++
				}
			}
		}
	}
	start := make([]int64, rows+1)
	for i, count := range counts {
		start[i+1] = start[i] + dense + int64(count)
	}
	return start
}

// A tray gathers entries for one strip, so that they go to memory in whole cache lines.
type tray struct {
	count  int
	index  [traySize]int32
	values [traySize]float64
	within [traySize]uint8
}

const traySize = 128

// deal appends the entries of a part's wanted columns to their strips.
func (t *transposer) deal(p *Part, slots []int32) {
	trays, rows := make([]tray, len(t.next)), len(t.Start)-1
	put := func(row uint32, slot int32, v float64) (full bool) {
		y := &trays[row/stripRows]
		at := y.count & (traySize - 1)
		y.index[at], y.values[at], y.within[at], y.count = slot, v, uint8(row), at+1
		return at == traySize-1
	}
	for column, j := range p.Features {
		switch slot := slots[j]; {
		case slot < 0:
		case p.dense():
			for row := range rows {
				if put(uint32(row), slot, p.value(int64(column*rows+row))) {
					t.empty(trays, row/stripRows)
				}
			}
		default:
			from := p.Start[column]
			for e, row := range p.Index[from:p.Start[column+1]] {
				if put(uint32(row), slot, p.value(from+int64(e))) {
					t.empty(trays, int(row)/stripRows)
				}
			}
		}
	}
	for strip := range trays {
		t.empty(trays, strip)
	}
}

func (t *transposer) empty(trays []tray, strip int) {
	y, at := &trays[strip], t.next[strip]
	copy(t.Index[at:], y.index[:y.count])
	copy(t.Values[at:], y.values[:y.count])
	copy(t.within[at:], y.within[:y.count])
	t.next[strip], y.count = at+int64(y.count), 0
}

func (t *transposer) sortStrips() {
	var index []int32
	var values []float64
	var next [stripRows]int64
	toIndex, toValues := t.Index, t.Values[:len(t.Index)]
	for strip, to := range t.next {
		copy(next[:], t.Start[strip*stripRows:])
		from := next[0]
		index, values = append(index[:0], t.Index[from:to]...), append(values[:0], t.Values[from:to]...)
		for e, row := range t.within[from:to] {
			at := next[row]
			toIndex[at], toValues[at], next[row] = index[e], values[e], at+1
		}
	}
}
