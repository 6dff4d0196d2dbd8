package block

import "slices"

// Rows of wide data would send every entry to another page of memory. So they are
// cut into patches: the entries of some rows in one band of columns. The cursors
// and the columns of a band stay in cache while its patches are visited.
const (
	bandBits     = 14
	bandMask     = 1<<bandBits - 1
	patchRows    = 1 << (31 - bandBits)
	patchEntries = 1 << 15 // of all bands together
)

// A patch is a run of entries, ascending by row. The key of each has its row,
// counted from the patch's, above its column in the band.
type patch struct{ row, start, end int }

type bands struct {
	patches [][]patch // by band, ascending by row

	next   []int
	keys   []int32
	values []float64
}

// cut reorders the entries in place.
func (b *bands) cut(r Rows) {
	n := (r.Width + bandMask) >> bandBits
	b.patches, b.next = slices.Grow(b.patches[:0], n)[:n], slices.Grow(b.next[:0], n)[:n]
	for band := range b.patches {
		b.patches[band] = b.patches[band][:0]
	}
	for row, start := 0, 0; start < len(r.Keys); {
		ends := r.Ends[row:min(row+patchRows, len(r.Ends))]
		last, _ := slices.BinarySearch(ends[:len(ends)-1], start+max(patchEntries, 64*n))
		b.cutRows(r, row, start, ends[:last+1])
		row, start = row+last+1, ends[last]
	}
}

// cutRows is a counting sort by band of the rows with the given ends.
func (b *bands) cutRows(r Rows, row, start int, ends []int) {
	end, next := ends[len(ends)-1], b.next
	if len(next) == 1 {
		b.patches[0] = append(b.patches[0], patch{row, start, end})
		for i, end := range ends {
			for k := range r.Keys[start:end] {
				r.Keys[start+k] |= int32(i) << bandBits
			}
			start = end
		}
		return
	}
	b.keys, b.values = append(b.keys[:0], r.Keys[start:end]...), append(b.values[:0], r.values(start, end)...)
	clear(next)
	for _, key := range b.keys {
		next[key>>bandBits]++
	}
	at := start
	for band, count := range next {
		if count > 0 {
			b.patches[band] = append(b.patches[band], patch{row, at, at + count})
		}
		next[band], at = at, at+count
	}
	keys, values, k := b.keys, b.values, 0
	for i, end := range ends {
		for ; k < end-start; k++ {
			at := next[keys[k]>>bandBits]
			next[keys[k]>>bandBits] = at + 1
			r.Keys[at] = int32(i)<<bandBits | keys[k]&bandMask
			if len(values) > 0 {
				r.Values[at] = values[k]
			}
		}
	}
}
