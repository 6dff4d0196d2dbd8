package block

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
)

// A Column is one feature's values in the rows of a block.
type Column struct {
	Feature int32
	// Sparse columns list their rows in Index, ascending, and Values runs
	// beside it; nil Values then stands for all ones. Dense columns have one
	// value for each row.
	Sparse bool
	Index  []int32
	Values []float64
}

// A layout is one way to store a column.
type layout uint8

const (
	dense64 layout = iota
	dense32
	sparse64
	sparse32
	sparseOnes
	absent
)

// denseShare is the share of nonzeros from which a column is stored dense. The
// vector kernels are several times faster for each value than an indexed loop,
// so it lies below the share at which both forms take the same memory.
const denseShare = 0.4

// Pack copies columns, given in ascending order of feature, into the most
// compact parts that lose nothing. NaN counts as a nonzero value that float32
// cannot hold, so that a reader can mark gaps with it and fill them in later.
func Pack(rows int, columns []Column) []Part {
	var count, entries [absent]int
	layouts := make([]layout, len(columns))
	for k := range columns {
		l, n := columns[k].layout(rows)
		layouts[k] = l
		if l != absent {
			count[l]++
			entries[l] += n
		}
	}
	var parts []Part
	for l := range absent {
		if count[l] == 0 {
			continue
		}
		p := newPart(l, count[l], entries[l])
		for k := range columns {
			if layouts[k] == l {
				p.add(l, rows, &columns[k])
			}
		}
		parts = append(parts, p)
	}
	return parts
}

// layout returns the best layout for the column, and the entries it takes there.
func (c *Column) layout(rows int) (layout, int) {
	if c.Sparse && c.Values == nil {
		return bestLayout(rows, len(c.Index), true, true)
	}
	ones := !slices.ContainsFunc(c.Values, func(v float64) bool { return v != 0 && v != 1 })
	narrow := ones || !slices.ContainsFunc(c.Values, func(v float64) bool { return !fits32(v) })
	nonzeros, enough := 0, rows
	if !ones {
		enough = int(denseShare*float64(rows)) + 1 // to be dense, whatever follows
	}
	for k := 0; k < len(c.Values) && nonzeros < enough; k++ {
		nonzeros += int(bit[uint64](c.Values[k] != 0))
	}
	return bestLayout(rows, nonzeros, ones, narrow)
}

// fits32 reports whether float32 holds v. The bits tell that sooner than a
// conversion, unless v is very small or large.
func fits32(v float64) bool {
	bits := math.Float64bits(v)
	return bits<<35 == 0 && (bits<<1>>53-(1023-126) <= 126+127 || float64(float32(v)) == v)
}

// bestLayout is layout for a column whose nonzeros may all be ones, or all fit float32.
func bestLayout(rows, nonzeros int, ones, narrow bool) (layout, int) {
	dense := float64(nonzeros) >= denseShare*float64(rows)
	switch {
	case nonzeros == 0:
		return absent, 0
	case ones && nonzeros < rows:
		return sparseOnes, nonzeros
	case dense && narrow:
		return dense32, rows
	case dense:
		return dense64, rows
	case narrow:
		return sparse32, nonzeros
	}
	return sparse64, nonzeros
}

func newPart(l layout, columns, entries int) Part {
	p := Part{Features: scratch.Dirty[int32](columns)[:0]}
	if l >= sparse64 {
		p.Start = append(scratch.Dirty[int64](columns + 1)[:0], 0)
		p.Index = scratch.Dirty[int32](entries)[:0]
	}
	switch l {
	case dense64, sparse64:
		p.F64 = scratch.Dirty[float64](entries)[:0]
	case dense32, sparse32:
		p.F32 = scratch.Dirty[float32](entries)[:0]
	}
	return p
}

func (p *Part) add(l layout, rows int, c *Column) {
	p.Features = append(p.Features, c.Feature)
	switch l {
	case dense64:
		p.F64 = appendDense(p.F64, rows, c)
	case dense32:
		p.F32 = appendDense(p.F32, rows, c)
	default:
		c.nonzeros(func(row int32, v float64) {
			p.Index = append(p.Index, row)
			switch l {
			case sparse64:
				p.F64 = append(p.F64, v)
			case sparse32:
				p.F32 = append(p.F32, float32(v))
			}
		})
		p.Start = append(p.Start, int64(len(p.Index)))
	}
}

// appendDense extends dst by one column.
func appendDense[T float32 | float64](dst []T, rows int, c *Column) []T {
	out := dst[len(dst) : len(dst)+rows]
	if c.Sparse {
		clear(out)
		c.nonzeros(func(row int32, v float64) { out[row] = T(v) })
	} else {
		for i, v := range c.Values {
			out[i] = T(v)
		}
	}
	return dst[:len(dst)+rows]
}

// nonzeros calls visit for each nonzero of the column, in row order.
func (c *Column) nonzeros(visit func(row int32, v float64)) {
	if c.Sparse && c.Values == nil {
		for _, row := range c.Index {
			visit(row, 1)
		}
		return
	}
	for k, v := range c.Values {
		if v == 0 {
			continue
		}
		row := int32(k)
		if c.Sparse {
			row = c.Index[k]
		}
		visit(row, v)
	}
}
