package pass

import (
	"fmt"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/num/spline"
)

// A stored column is one of a block's. Without a part, it is zero in every row.
type stored struct {
	part   *block.Part
	column int
}

// entries returns where the column lies among its part's values.
func (c stored) entries(rows int) (from, to int) {
	switch {
	case c.part == nil:
		return 0, 0
	case c.part.Start == nil:
		return c.column * rows, (c.column + 1) * rows
	}
	return int(c.part.Start[c.column]), int(c.part.Start[c.column+1])
}

// appendValues appends the column's stored values to dst, which has room for them.
func (c stored) appendValues(dst []float64, rows int) []float64 {
	from, to := c.entries(rows)
	out := dst[len(dst):][:to-from]
	switch {
	case from == to:
	case len(c.part.F64) > 0:
		copy(out, c.part.F64[from:to])
	case len(c.part.F32) > 0:
		for e, v := range c.part.F32[from:to] {
			out[e] = float64(v)
		}
	default:
		fill(out, 1)
	}
	return dst[:len(dst)+len(out)]
}

func fill(x []float64, value float64) {
	for i := range x {
		x[i] = value
	}
}

// expand returns the parts of the expanded block, which live in the arena and in b.
// They hold every linear column, and the given functions.
//
// The functions are one dense part, even those of a sparse column: they are not 0 at 0.
func (s *Splines) expand(b *block.Block, functions []int32, arena *scratch.Arena) ([]block.Part, error) {
	parts, sources := s.split(b, arena)
	if len(functions) == 0 || b.Rows == 0 {
		return parts, nil
	}
	dense := block.Part{Features: functions, F64: arena.Floats(len(functions) * b.Rows)}
	at := &places{rows: b.Rows, pieces: arena.Indices(b.Rows), s: arena.Floats(b.Rows), values: arena.Floats(b.Rows)}
	k := 0
	for column, feature := range functions {
		for int(feature) >= s.Curved[k].end() {
			k++
		}
		c := &s.Curved[k]
		if column == 0 || int(functions[column-1]) < c.First {
			if err := at.locate(c, sources[k]); err != nil {
				return nil, err
			}
		}
		curve, err := spline.NewCurve(c.Basis.Knots, c.Basis.Functions[int(feature)-c.First])
		if err != nil {
			return nil, fmt.Errorf("the spline of feature %d is damaged: %w", c.Feature+1, err)
		}
		at.evaluate(dense.F64[column*b.Rows:][:b.Rows], curve)
	}
	return append(parts, dense), nil
}

// split returns the linear columns under their new numbers, and the column of each
// curved feature. A part that holds only linear ones shares its values with b.
func (s *Splines) split(b *block.Block, arena *scratch.Arena) (linear []block.Part, curved []stored) {
	curved = make([]stored, len(s.Curved))
	for i := range b.Parts {
		p := &b.Parts[i]
		features, columns, k := make([]int32, 0, len(p.Features)), make([]int, 0, len(p.Features)), 0
		for column, feature := range p.Features {
			for k < len(s.Curved) && s.Curved[k].Feature < int(feature) {
				k++
			}
			if k < len(s.Curved) && s.Curved[k].Feature == int(feature) {
				curved[k] = stored{p, column}
			} else {
				features, columns = append(features, int32(s.renumber(int(feature), k))), append(columns, column)
			}
		}
		if len(columns) == 0 {
			continue
		}
		part := *p
		if len(columns) < len(p.Features) {
			part = copyColumns(p, columns, b.Rows, arena)
		}
		part.Features = features
		linear = append(linear, part)
	}
	return linear, curved
}

// copyColumns returns some of a part's columns, as dense or sparse as they were.
func copyColumns(p *block.Part, columns []int, rows int, arena *scratch.Arena) (out block.Part) {
	entries := 0
	for _, column := range columns {
		from, to := stored{p, column}.entries(rows)
		entries += to - from
	}
	if p.Start != nil {
		out.Start, out.Index = make([]int64, 1, len(columns)+1), arena.Indices(entries)[:0]
		for _, column := range columns {
			out.Index = append(out.Index, p.Index[p.Start[column]:p.Start[column+1]]...)
			out.Start = append(out.Start, int64(len(out.Index)))
		}
	}
	if len(p.F64)+len(p.F32) > 0 {
		out.F64 = arena.Floats(entries)[:0]
		for _, column := range columns {
			out.F64 = stored{p, column}.appendValues(out.F64, rows)
		}
	}
	return out
}

// places holds where the entries of one column lie among its knots. That search
// is done once, for all functions of the basis.
type places struct {
	rows   int
	index  []int32 // the rows of the entries, if there are fewer than rows
	pieces []int32
	s      []float64
	values []float64 // scratch space
}

// farthest is the most gaps that a value may lie beyond the outer knots. Passes
// square the functions' values, and that must not overflow.
const farthest = 1e100

func (p *places) locate(c *CurvedFeature, source stored) error {
	values := source.appendValues(p.values[:0], p.rows)
	p.index, p.pieces, p.s = nil, p.pieces[:len(values)], p.s[:len(values)]
	if from, to := source.entries(p.rows); from < to && len(values) < p.rows {
		p.index = source.part.Index[from:to]
	}
	for e, x := range values {
		p.pieces[e], p.s[e] = spline.Locate(c.Basis.Knots, x)
		if math.Abs(p.s[e]) > farthest {
			return fault.Inputf("feature %d has the value %g, too far beyond the knots of its spline (%g to %g); correct that value, or train without --splines",
				c.Feature+1, x, c.Basis.Knots[0], slices.Max(c.Basis.Knots))
		}
	}
	return nil
}

// evaluate sets out to the curve's value in every row.
func (p *places) evaluate(out []float64, curve *spline.Curve) {
	if len(p.pieces) == p.rows {
		curve.Fill(out, p.pieces, p.s)
		return
	}
	fill(out, curve.At(0))
	curve.Fill(p.values, p.pieces, p.s)
	for e, row := range p.index {
		out[row] = p.values[e]
	}
}
