package block

import (
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// The products work on a range of rows at a time, so that a pass can read dense
// columns from memory once and use them several times from the cache. Vectors
// over rows always span the whole block; only the range is read or written.

// ChunkRows returns how many rows to work on at a time.
func (b *Block) ChunkRows() int {
	const (
		cacheBytes   = 384 << 10
		leastRows    = 512 // shorter runs defeat the prefetcher
		leastEntries = 512 // in a chunk of a sparse column, to pay for finding it
	)
	rows := cacheBytes * int64(b.Rows) / max(b.Bytes(), 1)
	var columns int64
	for i := range b.Parts {
		if p := &b.Parts[i]; !p.dense() {
			columns += int64(len(p.Features))
		}
	}
	rows = max(rows, leastRows, leastEntries*columns*int64(b.Rows)/max(b.Entries(), 1))
	// The widest kernels take sixteen rows at a time.
	return int(min(rows&^15, int64(max(b.Rows, 1))))
}

// MulAdd adds X·coef to z in the rows lo to hi. Coef is indexed by slot.
func (s *Selection) MulAdd(z []float64, lo, hi int, coef []float64) {
	for i := range s.parts {
		part := &s.parts[i]
		if len(part.F32) > 0 {
			mulAdd(s, part, part.F32, z, lo, hi, coef)
		} else {
			mulAdd(s, part, part.F64, z, lo, hi, coef)
		}
	}
	constant := 0.0
	for k, slot := range s.implicit.Features {
		constant += coef[slot] * s.implicit.Values[k]
	}
	if constant != 0 {
		for i := lo; i < hi; i++ {
			z[i] -= constant
		}
	}
}

func mulAdd[T kernel.Float](s *Selection, part *selectedPart, x []T, z []float64, lo, hi int, coef []float64) {
	if part.dense() {
		own := s.buffer(0, len(part.slots))
		for k, slot := range part.slots {
			own[k] = coef[slot]
		}
		kernel.MulAdd(z[lo:hi], x[lo:], part.start, part.shift, own)
		return
	}
	for k, slot := range part.slots {
		if coef[slot] != 0 {
			from, to := part.span(part.columns[k], lo, hi, s.rows)
			kernel.SparseAxpy(coef[slot], part.Index[from:to], entries(x, from, to), z)
		}
	}
}

// MulTrans adds Xᵀr, over the rows lo to hi, to out, which is indexed by slot.
func (s *Selection) MulTrans(out []float64, lo, hi int, r []float64) {
	for i := range s.parts {
		part := &s.parts[i]
		if len(part.F32) > 0 {
			mulTrans(s, part, part.F32, out, lo, hi, r)
		} else {
			mulTrans(s, part, part.F64, out, lo, hi, r)
		}
	}
	s.subtractCenters(out, r[lo:hi])
}

func mulTrans[T kernel.Float](s *Selection, part *selectedPart, x []T, out []float64, lo, hi int, r []float64) {
	if part.dense() {
		own := s.buffer(0, len(part.slots))
		kernel.MulTrans(own, x[lo:], part.start, part.shift, r[lo:hi])
		part.scatter(out, own)
		return
	}
	for k, slot := range part.slots {
		from, to := part.span(part.columns[k], lo, hi, s.rows)
		out[slot] += kernel.SparseDot(part.Index[from:to], entries(x, from, to), r)
	}
}

// MulTrans3 is MulTrans for three vectors, reading X once.
func (s *Selection) MulTrans3(out *[3][]float64, lo, hi int, r *[3][]float64) {
	for i := range s.parts {
		part := &s.parts[i]
		if len(part.F32) > 0 {
			mulTrans3(s, part, part.F32, out, lo, hi, r)
		} else {
			mulTrans3(s, part, part.F64, out, lo, hi, r)
		}
	}
	for v := range r {
		s.subtractCenters(out[v], r[v][lo:hi])
	}
}

func mulTrans3[T kernel.Float](s *Selection, part *selectedPart, x []T, out *[3][]float64, lo, hi int, r *[3][]float64) {
	if part.dense() {
		var own, chunk [3][]float64
		for v := range r {
			own[v], chunk[v] = s.buffer(v, len(part.slots)), r[v][lo:hi]
		}
		kernel.MulTrans3(&own, x[lo:], part.start, part.shift, &chunk)
		for v := range r {
			part.scatter(out[v], own[v])
		}
		return
	}
	for k, slot := range part.slots {
		from, to := part.span(part.columns[k], lo, hi, s.rows)
		for v, sum := range kernel.SparseDot3(part.Index[from:to], entries(x, from, to), r) {
			out[v][slot] += sum
		}
	}
}

// From manyVectors on, a sparse entry is worth a call of the dense kernel.
const manyVectors = 8

// MulTransMany is MulTrans for any number of vectors.
func (s *Selection) MulTransMany(out [][]float64, lo, hi int, r [][]float64) {
	rest := *s
	if len(r) >= manyVectors {
		rest.parts = slices.DeleteFunc(slices.Clone(s.parts), func(part selectedPart) bool { return !part.dense() })
		s.mulTransSparse(out, lo, hi, r)
	}
	for ; len(r) >= 3; out, r = out[3:], r[3:] {
		rest.MulTrans3((*[3][]float64)(out), lo, hi, (*[3][]float64)(r))
	}
	for v := range r {
		rest.MulTrans(out[v], lo, hi, r[v])
	}
	s.scratch = rest.scratch
}

// mulTransSparse handles the sparse parts. It lays the vectors side by side, so
// that a column's products with them all are a combination of short dense rows.
func (s *Selection) mulTransSparse(out [][]float64, lo, hi int, r [][]float64) {
	if !slices.ContainsFunc(s.parts, func(part selectedPart) bool { return !part.dense() }) {
		return
	}
	var arena scratch.Arena
	defer arena.Release()
	byRow, sums := sideBySide(arena.Floats((hi-lo)*len(r)), r, lo, hi), arena.Floats(len(r))
	var start []int
	var values []float64
	for _, part := range s.parts {
		for k := 0; k < len(part.slots) && !part.dense(); k++ {
			from, to := part.span(part.columns[k], lo, hi, s.rows)
			start, values = part.combine(sums, byRow, from, to, lo, start, values)
			for v, sum := range sums {
				out[v][part.slots[k]] += sum
			}
		}
	}
}

// sideBySide fills byRow with row lo of every vector, then the next, up to row hi.
func sideBySide(byRow []float64, vectors [][]float64, lo, hi int) []float64 {
	for v, vector := range vectors {
		for i, value := range vector[lo:hi] {
			byRow[i*len(vectors)+v] = value
		}
	}
	return byRow
}

// combine stores in sums the products of some sparse entries with vectors that lie
// side by side from row lo on. It returns its two buffers, for the next call.
func (p *Part) combine(sums, byRow []float64, from, to int64, lo int, start []int, values []float64) ([]int, []float64) {
	start, values = start[:0], values[:0]
	for e := from; e < to; e++ {
		start, values = append(start, (int(p.Index[e])-lo)*len(sums)), append(values, p.value(e))
	}
	clear(sums)
	kernel.MulAdd(sums, byRow, start, nil, values)
	return start, values
}

// scatter adds a value for each of the part's columns to out, by slot.
func (part *selectedPart) scatter(out, values []float64) {
	if first := int(part.slots[0]); int(part.slots[len(values)-1]) == first+len(values)-1 {
		kernel.Axpy(1, values, out[first:first+len(values)])
		return
	}
	for k, slot := range part.slots {
		out[slot] += values[k]
	}
}

func (s *Selection) subtractCenters(out, r []float64) {
	if len(s.implicit.Features) == 0 {
		return
	}
	total := 0.0
	for _, v := range r {
		total += v
	}
	for k, slot := range s.implicit.Features {
		out[slot] -= total * s.implicit.Values[k]
	}
}

func (s *Selection) buffer(which, n int) []float64 {
	if len(s.scratch[which]) < n {
		s.scratch[which] = make([]float64, n)
	}
	return s.scratch[which][:n]
}

// entries returns a sparse column's values, or nil if the part stores only ones.
func entries[T kernel.Float](x []T, from, to int64) []T {
	if len(x) == 0 {
		return nil
	}
	return x[from:to]
}
