package block

import (
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
)

// RowLengths returns the number of entries that Transpose gives each row.
func (b *Block) RowLengths(slots []int32, centers Vector) []float64 {
	slots, centered := withoutCentered(slots, centers)
	starts, lengths := rowStarts(b.Parts, slots, b.Rows), make([]float64, b.Rows)
	for i := range lengths {
		lengths[i] = float64(starts[i+1] - starts[i] + int64(centered))
	}
	return lengths
}

// withoutCentered returns the slots with −1 for each centred feature, and how many of those had one.
func withoutCentered(slots []int32, centers Vector) (others []int32, centered int) {
	if len(centers.Features) > 0 {
		slots = slices.Clone(slots)
	}
	for _, j := range centers.Features {
		if slots[j] >= 0 {
			slots[j] = -1
			centered++
		}
	}
	return slots, centered
}

// TransposeSome is Transpose for a minority of the rows, given RowLengths. It takes memory only
// for those, and sends each entry straight to its row, since their ends fit the cache.
// The values may be given to scratch.Recycle.
func (b *Block) TransposeSome(rows, slots []int32, centers Vector, lengths []float64) ByRow {
	m := ByRow{Start: make([]int64, len(rows)+1)}
	for k, i := range rows {
		m.Start[k+1] = m.Start[k] + int64(lengths[i])
	}
	// All other rows write to one spare entry, which takes no branch that the data decides.
	entries := m.Start[len(rows)]
	m.Index, m.Values = scratch.Dirty[int32](int(entries)+1), scratch.TakeDirty(int(entries)+1)
	ends := slices.Repeat([]rowEnd{{at: entries}}, b.Rows)
	for k, i := range rows {
		ends[i] = rowEnd{at: m.Start[k], step: 1}
	}
	others, _ := withoutCentered(slots, centers)
	for i := range b.Parts {
		m.scatter(&b.Parts[i], others, ends)
	}
	if centered := b.centered(slots, centers); len(centered.Features) > 0 {
		m.scatter(&centered, slots, ends)
	}
	m.Index, m.Values = m.Index[:entries], m.Values[:entries]
	return m
}

// A rowEnd is where a row's next entry goes, and how far it then moves on.
type rowEnd struct{ at, step int64 }

// scatter writes the entries of a part's wanted columns at their rows' ends.
func (m *ByRow) scatter(p *Part, slots []int32, ends []rowEnd) {
	index, values := m.Index, m.Values[:len(m.Index)]
	put := func(c *rowEnd, slot int32, value float64) {
		index[c.at], values[c.at] = slot, value
		c.at += c.step
	}
	for column, j := range p.Features {
		switch slot := slots[j]; {
		case slot < 0:
		case p.dense():
			for row := range ends {
				put(&ends[row], slot, p.value(int64(column*len(ends)+row)))
			}
		default:
			from := p.Start[column]
			for e, row := range p.Index[from:p.Start[column+1]] {
				put(&ends[row], slot, p.value(from+int64(e)))
			}
		}
	}
}
