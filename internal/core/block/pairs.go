package block

import (
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// A stored column is the entries from to to of a part. Without a part it is all zeros.
type stored struct {
	*Part
	from, to int64
}

func (b *Block) find(feature int32) stored {
	for i := range b.Parts {
		p := &b.Parts[i]
		if k, ok := slices.BinarySearch(p.Features, feature); ok {
			return p.column(k, b.Rows)
		}
	}
	return stored{}
}

func (p *Part) column(k, rows int) stored {
	if p.dense() {
		return stored{p, int64(k) * int64(rows), int64(k+1) * int64(rows)}
	}
	return stored{p, p.Start[k], p.Start[k+1]}
}

func (c stored) full() bool { return c.Part != nil && c.dense() }

// spread stores in dst the column's rows from lo on, each times scale and its factor in by.
// By may be nil, or dst itself if the column is dense.
func (c stored) spread(dst []float64, lo int, scale float64, by []float64) {
	switch {
	case c.full() && len(c.F32) > 0:
		spreadDense(dst, c.F32[c.from+int64(lo):], scale, by)
	case c.full():
		spreadDense(dst, c.F64[c.from+int64(lo):], scale, by)
	default:
		clear(dst)
		if c.Part == nil {
			return
		}
		first, _ := slices.BinarySearch(c.Index[c.from:c.to], int32(lo))
		for e := c.from + int64(first); e < c.to && int(c.Index[e])-lo < len(dst); e++ {
			i := int(c.Index[e]) - lo
			dst[i] = c.value(e) * scale
			if by != nil {
				dst[i] *= by[i]
			}
		}
	}
}

func spreadDense[T kernel.Float](dst []float64, x []T, scale float64, by []float64) {
	x = x[:len(dst)]
	if by == nil {
		for i, v := range x {
			dst[i] = float64(v) * scale
		}
		return
	}
	by = by[:len(x)]
	for i, v := range x {
		dst[i] = float64(v) * scale * by[i]
	}
}

// dot returns the column's product with a vector over all rows.
func (c stored) dot(r []float64) float64 {
	var out [1]float64
	switch {
	case c.Part == nil:
	case c.full() && len(c.F32) > 0:
		kernel.MulTrans(out[:], c.F32[c.from:], []int{0}, nil, r)
	case c.full():
		return kernel.Dot(r, c.F64[c.from:])
	case len(c.F32) > 0:
		return kernel.SparseDot(c.Index[c.from:c.to], c.F32[c.from:c.to], r)
	default:
		return kernel.SparseDot(c.Index[c.from:c.to], entries(c.F64, c.from, c.to), r)
	}
	return out[0]
}

// Products returns the parts of a block whose feature k is the product of the two features
// ends[k], or that one feature if both are the same. Dense ones live in the arena.
func (b *Block) Products(ends [][2]int32, arena *scratch.Arena) (parts []Part) {
	var dense Part
	sparse, factors := Part{Start: []int64{0}}, make([][2]stored, len(ends))
	for k, pair := range ends {
		factors[k] = [2]stored{b.find(pair[0]), b.find(pair[1])}
		if factors[k][0].full() && factors[k][1].full() {
			dense.Features = append(dense.Features, int32(k))
		}
	}
	dense.F64 = arena.Floats(len(dense.Features) * b.Rows)
	for at, k := range dense.Features {
		dst := dense.F64[at*b.Rows:][:b.Rows]
		factors[k][0].spread(dst, 0, 1, nil)
		if ends[k][0] != ends[k][1] {
			factors[k][1].spread(dst, 0, 1, dst)
		}
	}
	for k, f := range factors {
		if f[0].Part != nil && f[1].Part != nil && (!f[0].full() || !f[1].full()) {
			sparse.addProduct(int32(k), f[0], f[1], ends[k][0] == ends[k][1])
		}
	}
	for _, p := range []Part{dense, sparse} {
		if len(p.Features) > 0 && b.Rows > 0 {
			parts = append(parts, p)
		}
	}
	return parts
}

// addProduct appends a·c, or a alone. At least one of them is sparse.
func (p *Part) addProduct(feature int32, a, c stored, alone bool) {
	if a.full() {
		a, c = c, a
	}
	add := func(e int64, other float64) {
		if v := a.value(e) * other; v != 0 {
			p.Index, p.F64 = append(p.Index, a.Index[e]), append(p.F64, v)
		}
	}
	for e := a.from; e < a.to && (alone || c.full()); e++ {
		if alone {
			add(e, 1)
		} else {
			add(e, c.value(c.from+int64(a.Index[e])))
		}
	}
	if !alone && !c.full() {
		intersect(a.Index[a.from:a.to], c.Index[c.from:c.to], func(i, j int) { add(a.from+int64(i), c.value(c.from+int64(j))) })
	}
	if end := int64(len(p.Index)); end > p.Start[len(p.Features)] {
		p.Features, p.Start = append(p.Features, feature), append(p.Start, end)
	}
}

// PairSums adds Σ_i weight[i]·x_ij·x_ik to out for each pair j, k. Pairs with the same k
// should follow each other.
func (b *Block) PairSums(out []float64, pairs [][2]int32, weight []float64) {
	var arena scratch.Arena
	defer arena.Release()
	weighted := arena.Floats(b.Rows)
	for at, pair := range pairs {
		if at == 0 || pair[1] != pairs[at-1][1] {
			b.find(pair[1]).spread(weighted, 0, 1, weight)
		}
		out[at] += b.find(pair[0]).dot(weighted)
	}
}

// FourthPowers adds Σ_i w_i·(scale[j]·x_ij)⁴ to out[j] for every feature.
func (b *Block) FourthPowers(out, scale []float64) {
	for i := range b.Parts {
		p := &b.Parts[i]
		for k, feature := range p.Features {
			c, sum := p.column(k, b.Rows), 0.0
			for e := c.from; e < c.to; e++ {
				row, v := int(e-c.from), p.value(e)*scale[feature]
				if !p.dense() {
					row = int(p.Index[e])
				}
				sum += b.RowWeight(row) * (v * v) * (v * v)
			}
			out[feature] += sum
		}
	}
}
