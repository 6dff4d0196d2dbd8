package block

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/num/kernel"
)

// Extract copies the given rows, which must ascend, into a block of their own.
// It keeps the columns of the given features, or all if features is nil.
func (b *Block) Extract(rows, features []int32) *Block {
	out := &Block{Rows: len(rows)}
	if len(rows) == 0 {
		return out
	}
	out.Label, out.Weight, out.Offset = pick(nil, b.Label, rows), pick(nil, b.Weight, rows), pick(nil, b.Offset, rows)
	place := slices.Repeat([]int32{-1}, b.Rows)
	for at, row := range rows {
		place[row] = int32(at)
	}
	for i := range b.Parts {
		p := &b.Parts[i]
		var columns []int
		wanted := features
		if wanted == nil {
			wanted = p.Features
		}
		intersect(p.Features, wanted, func(column, _ int) { columns = append(columns, column) })
		var part Part
		if p.dense() {
			part = p.extractDense(columns, rows, b.Rows)
		} else {
			part = p.extractSparse(columns, rows, place)
		}
		if len(part.Features) > 0 {
			out.Parts = append(out.Parts, part)
		}
	}
	return out
}

// pick appends x at the given rows to dst. An empty x gives nothing.
func pick[T any](dst, x []T, rows []int32) []T {
	if len(x) == 0 {
		return dst
	}
	if len(rows) == len(x) { // They ascend, so they are all.
		return append(dst, x...)
	}
	dst = slices.Grow(dst, len(rows))
	for _, row := range rows {
		dst = append(dst, x[row])
	}
	return dst
}

func (p *Part) extractDense(columns []int, rows []int32, height int) Part {
	var out Part
	for _, column := range columns {
		out.Features = append(out.Features, p.Features[column])
	}
	out.F64, out.F32 = pickColumns(p.F64, columns, rows, height), pickColumns(p.F32, columns, rows, height)
	return out
}

func pickColumns[T any](x []T, columns []int, rows []int32, height int) []T {
	if len(x) == 0 {
		return nil
	}
	out := make([]T, 0, len(columns)*len(rows))
	for _, column := range columns {
		out = pick(out, x[column*height:][:height], rows)
	}
	return out
}

func (p *Part) extractSparse(columns []int, rows, place []int32) Part {
	if len(rows) == len(place) && len(columns) == len(p.Features) {
		return Part{slices.Clone(p.Features), slices.Clone(p.Start), slices.Clone(p.Index), slices.Clone(p.F64), slices.Clone(p.F32)}
	}
	out := Part{Start: []int64{0}}
	for _, column := range columns {
		for e := p.Start[column]; e < p.Start[column+1]; e++ {
			at := place[p.Index[e]]
			if at < 0 {
				continue
			}
			out.Index = append(out.Index, at)
			if len(p.F64) > 0 {
				out.F64 = append(out.F64, p.F64[e])
			} else if len(p.F32) > 0 {
				out.F32 = append(out.F32, p.F32[e])
			}
		}
		if end := int64(len(out.Index)); end > out.Start[len(out.Features)] {
			out.Features, out.Start = append(out.Features, p.Features[column]), append(out.Start, end)
		}
	}
	return out
}

// EachColumn calls visit with each feature that the block stores, and the number
// of its entries.
func (b *Block) EachColumn(visit func(feature int32, entries int)) {
	for i := range b.Parts {
		p := &b.Parts[i]
		for k, feature := range p.Features {
			if p.dense() {
				visit(feature, b.Rows)
			} else {
				visit(feature, int(p.Start[k+1]-p.Start[k]))
			}
		}
	}
}

// AppendTo appends the block's nonzeros to sparse columns: column(feature) is
// the one for a feature, and row i of the block becomes row rows[i] there.
func (b *Block) AppendTo(column func(feature int32) *Column, rows []int32) {
	for i := range b.Parts {
		p := &b.Parts[i]
		for k, feature := range p.Features {
			c := column(feature)
			switch {
			case !p.dense():
				for e := p.Start[k]; e < p.Start[k+1]; e++ {
					c.Index, c.Values = append(c.Index, rows[p.Index[e]]), append(c.Values, p.value(e))
				}
			case len(p.F32) > 0:
				appendNonzeros(c, p.F32[k*b.Rows:][:b.Rows], rows)
			default:
				appendNonzeros(c, p.F64[k*b.Rows:][:b.Rows], rows)
			}
		}
	}
}

// appendNonzeros writes every value, and moves on only after a nonzero. That takes
// no branch that the data decides.
func appendNonzeros[T kernel.Float](c *Column, x []T, rows []int32) {
	n := len(c.Index)
	index, values := slices.Grow(c.Index, len(x))[:n+len(x)], slices.Grow(c.Values, len(x))[:n+len(x)]
	rows = rows[:len(x)]
	for i, v := range x {
		index[n], values[n] = rows[i], float64(v)
		n += int(min(math.Float64bits(float64(v))<<1, 1))
	}
	c.Index, c.Values = index[:n], values[:n]
}

// Between returns the columns of the features from number from up to number to,
// in a block that shares this one's memory.
func (b *Block) Between(from, to int32) *Block {
	out := &Block{Rows: b.Rows, Label: b.Label, Weight: b.Weight, Offset: b.Offset}
	for _, p := range b.Parts {
		lo, hi := within(p.Features, from, to)
		p.Features = p.Features[lo:hi]
		switch {
		case lo == hi:
			continue
		case !p.dense():
			p.Start = p.Start[lo : hi+1]
		case len(p.F32) > 0:
			p.F32 = p.F32[lo*b.Rows : hi*b.Rows]
		default:
			p.F64 = p.F64[lo*b.Rows : hi*b.Rows]
		}
		out.Parts = append(out.Parts, p)
	}
	return out
}
