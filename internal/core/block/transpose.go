package block

import "github.com/fewpass/fewpass/internal/base/scratch"

// Rows are sparse rows, one after the other.
type Rows struct {
	Ends   []int     // by row, where its entries end
	Keys   []int32   // by entry, its column: below Width, and distinct within a row
	Values []float64 // by entry; empty for all ones
	Width  int
}

func (r *Rows) values(start, end int) []float64 {
	if len(r.Values) == 0 {
		return nil
	}
	return r.Values[start:end]
}

// A Transposer packs rows. It keeps its memory between calls.
type Transposer struct {
	bands bands
	short []uint32
	long  []uint64
	keys  []int32
}

// A cursor is all that is known of a column, in one word. Above the tag is first
// the count of nonzeros, and then the column's next place in its part.
type cursor interface{ uint32 | uint64 }

// A tag has these flags while entries are counted, and later holds the layout.
const (
	seen = 1 << iota
	notOnes
	notNarrow

	tagBits = iota
	tagMask = 1<<tagBits - 1
)

// Pack gives the parts that [Pack] would, and writes each entry straight to its
// place. It returns the wanted keys that the rows have, ascending, which are valid
// until the next call. The features of the parts are positions among those.
// The rows are used up.
func (t *Transposer) Pack(r Rows, wanted func(key int32) bool) ([]int32, []Part) {
	var parts []Part
	t.bands.cut(r)
	t.keys = zeroed(t.keys, r.Width+1)
	if float64(len(r.Keys))/denseShare < 1<<(32-tagBits)-1 {
		t.short = zeroed(t.short, r.Width)
		t.keys, parts = transpose(r, t.bands.patches, t.short, t.keys, wanted)
	} else {
		t.long = zeroed(t.long, r.Width)
		t.keys, parts = transpose(r, t.bands.patches, t.long, t.keys, wanted)
	}
	return t.keys, parts
}

func zeroed[T any](buffer []T, n int) []T {
	if n > cap(buffer) {
		return scratch.Make[T](n + n/8)[:n]
	}
	clear(buffer[:n])
	return buffer[:n]
}

func transpose[C cursor](r Rows, patches [][]patch, cursors []C, keys []int32, wanted func(key int32) bool) ([]int32, []Part) {
	for band := range patches {
		for _, p := range patches[band] {
			tally(cursors[band<<bandBits:], r.Keys[p.start:p.end], r.values(p.start, p.end))
		}
	}
	n := 0
	for key, c := range cursors {
		keys[n] = int32(key)
		n += int(c & seen)
	}

	rows, kept := len(r.Ends), keys[:0]
	var columns, entries [absent + 1]int
	for _, key := range keys[:n] {
		c, l, size := cursors[key], absent, 0
		if wanted(key) {
			kept = append(kept, key)
			l, size = bestLayout(rows, int(c>>tagBits), c&notOnes == 0, c&notNarrow == 0)
		}
		cursors[key] = C(entries[l])<<tagBits | C(l)
		columns[l]++
		entries[l] += size
	}

	var byLayout [absent]Part
	for l := range absent {
		p := &byLayout[l]
		*p = newPart(l, columns[l], entries[l])
		p.Start, p.Index, p.F64, p.F32 = p.Start[:0], p.Index[:cap(p.Index)], p.F64[:cap(p.F64)], p.F32[:cap(p.F32)]
		if p.dense() {
			clear(p.F64)
			clear(p.F32)
		}
	}
	for feature, key := range kept {
		if l := layout(cursors[key] & tagMask); l != absent {
			p := &byLayout[l]
			p.Features = append(p.Features, int32(feature))
			if !p.dense() {
				p.Start = append(p.Start, int64(cursors[key]>>tagBits))
			}
		}
	}
	for band := range patches {
		for _, p := range patches[band] {
			place(&byLayout, cursors[band<<bandBits:], p.row, r.Keys[p.start:p.end], r.values(p.start, p.end))
		}
	}

	var parts []Part
	for l, p := range byLayout {
		if !p.dense() {
			p.Start = append(p.Start, int64(entries[l]))
		}
		if columns[l] > 0 {
			parts = append(parts, p)
		}
	}
	return kept, parts
}

func tally[C cursor](cursors []C, keys []int32, values []float64) {
	if len(values) == 0 {
		for _, key := range keys {
			cursors[key&bandMask] = (cursors[key&bandMask] + 1<<tagBits) | seen
		}
		return
	}
	for k, v := range values[:len(keys)] {
		c := &cursors[keys[k]&bandMask]
		if v == 0 {
			*c |= seen
			continue
		}
		*c = (*c + 1<<tagBits) | seen | notOnes*bit[C](v != 1) | notNarrow*bit[C](!fits32(v))
	}
}

// bit compiles to no branch.
func bit[C cursor](set bool) C {
	if set {
		return 1
	}
	return 0
}

// place writes the entries of a patch.
func place[C cursor](parts *[absent]Part, cursors []C, first int, keys []int32, values []float64) {
	for k, key := range keys {
		v := 1.0
		if k < len(values) {
			v = values[k]
			if v == 0 {
				continue
			}
		}
		c, row := &cursors[key&bandMask], first+int(key>>bandBits)
		switch l, at := layout(*c&tagMask), int(*c>>tagBits); l {
		case sparse64:
			parts[sparse64].Index[at], parts[sparse64].F64[at] = int32(row), v
			*c += 1 << tagBits
		case dense64:
			parts[dense64].F64[at+row] = v
		case dense32:
			parts[dense32].F32[at+row] = float32(v)
		case sparse32:
			parts[sparse32].Index[at], parts[sparse32].F32[at] = int32(row), float32(v)
			*c += 1 << tagBits
		case sparseOnes:
			parts[sparseOnes].Index[at] = int32(row)
			*c += 1 << tagBits
		}
	}
}
