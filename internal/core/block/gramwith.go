package block

import (
	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// GramWith returns Aᵀ·diag(weight)·B row after row, in the arena. A and B are each a column of
// ones followed by a selection, of the same block. Rows of weight zero cost next to nothing.
func (s *Selection) GramWith(other *Selection, weight []float64, arena *scratch.Arena) []float64 {
	out, rows := arena.Zeros((1+s.slots)*(1+other.slots)), weigh(weight[:s.rows], arena)
	if len(rows.rows) == 0 {
		return out
	}
	a, b := newGram(s, rows, arena), newGram(other, rows, arena)
	// The kernel pads the heavy columns with zeros, whose products change no sum.
	height, width := padded(len(a.row)), padded(len(b.row))
	clear(a.batch[len(a.row)*gramStride:])
	clear(b.batch[len(b.row)*gramStride:])
	stride := max(width, b.width())
	sums := arena.Zeros(max(height, a.width()) * stride)
	// The heavy columns of A meet the light ones of B in the transpose, where they are adjacent.
	transposed := arena.Zeros(len(b.light) * len(a.row))
	for lo := 0; lo < len(rows.rows); lo += gramBatch {
		hi := min(lo+gramBatch, len(rows.rows))
		a.packBatch(lo, hi)
		b.packBatch(lo, hi)
		kernel.Cross(sums, stride, a.batch, b.batch, gramStride, hi-lo, height, width)
		for i := lo; i < hi; i++ {
			addLightPairs(sums, stride, transposed, a, b, i, i-lo)
		}
	}
	for at, sum := range transposed {
		sums[at%len(a.row)*stride+len(b.row)+at/len(a.row)] = sum
	}
	across := b.targets()
	for j, target := range a.targets() {
		line := out[target*(1+other.slots):]
		for k, sum := range sums[j*stride:][:len(across)] {
			line[across[k]] = sum
		}
	}
	return out
}

// addLightPairs adds the products of rows[i] that involve a light column.
func addLightPairs(sums []float64, stride int, transposed []float64, a, b *gram, i, inBatch int) {
	mine, myValues := a.lightRow(i)
	theirs, theirValues := b.lightRow(i)
	if len(mine) > 0 {
		heavy := b.heavyRow(inBatch)
		for e, column := range mine {
			line, v := sums[int(column)*stride:], myValues[e]
			addScaled(line, v, heavy)
			for k, other := range theirs {
				line[other] += v * theirValues[k]
			}
		}
	}
	if len(theirs) > 0 {
		heavy := a.heavyRow(inBatch)
		for e, column := range theirs {
			addScaled(transposed[(int(column)-len(b.row))*len(heavy):], theirValues[e], heavy)
		}
	}
}
