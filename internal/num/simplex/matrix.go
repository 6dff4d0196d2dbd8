package simplex

import (
	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// A matrix is a list of lines, which are the rows of A or its columns. They are
// all dense or all sparse.
type matrix struct {
	// Line k begins at values[start[k]]. If sparse, it ends at start[k+1], and index
	// runs beside it. Dense matrices have starts and space to spare, for more rows of A.
	start  []int
	values []float64
	sparse bool
	index  []int32

	chosen []int
}

// denseShare is the share of nonzeros from which the vector kernels win.
const denseShare = 0.15

// loadRows scales the rows into byRow and byColumn, which have the first kept of them already.
func (s *Solver) loadRows(rows []Row, kept int) {
	if kept == len(rows) && kept > 0 {
		return
	}
	entries, vars := 0, len(s.vars.scale)
	for _, row := range rows {
		entries += len(row.Index)
	}
	sparse := float64(entries) < denseShare*float64(len(rows)*vars)
	if kept == 0 || sparse || s.byRow.sparse || len(rows) > len(s.byRow.start) {
		scratch.Recycle(s.byRow.values)
		scratch.Recycle(s.byColumn.values)
		if sparse {
			s.byRow = newSparse(rows, s.rows.scale, s.vars.scale, entries)
			s.byColumn = s.byRow.transpose(vars)
			return
		}
		room := len(rows) + len(rows)/4 + 8
		s.byRow, s.byColumn, kept = newDense(room, vars), newDense(vars, room), 0
	}
	const tile = 8 // one cache line
	for lo := kept; lo < len(rows); lo += tile {
		hi := min(lo+tile, len(rows))
		for j := lo; j < hi; j++ {
			line, row, scale := s.byRow.values[s.byRow.start[j]:][:vars], rows[j], s.rows.scale[j]
			clear(line)
			for k, i := range row.Index {
				line[i] = row.Values[k] * scale * s.vars.scale[i]
			}
		}
		for i, start := range s.byColumn.start {
			line := s.byColumn.values[start+lo : start+hi]
			for k, from := range s.byRow.start[lo:hi] {
				line[k] = s.byRow.values[from+i]
			}
		}
	}
}

// newDense returns a matrix with arbitrary content.
func newDense(lines, length int) matrix {
	stride := (length+7)&^7 | 8 // an odd number of cache lines
	m := matrix{start: make([]int, lines), values: new(scratch.Arena).Floats(lines * stride)}
	for k := range m.start {
		m.start[k] = k * stride
	}
	return m
}

func newSparse(rows []Row, rowScale, varScale []float64, entries int) matrix {
	m := matrix{sparse: true, start: make([]int, len(rows)+1), index: make([]int32, 0, entries), values: make([]float64, 0, entries)}
	for j, row := range rows {
		for k, i := range row.Index {
			m.index, m.values = append(m.index, i), append(m.values, row.Values[k]*rowScale[j]*varScale[i])
		}
		m.start[j+1] = len(m.index)
	}
	return m
}

// transpose returns that of a sparse matrix whose lines have the given length.
func (m *matrix) transpose(length int) matrix {
	t := matrix{sparse: true, start: make([]int, length+1), index: make([]int32, len(m.index)), values: scratch.Take(len(m.values))}
	for _, i := range m.index {
		t.start[i+1]++
	}
	for i := range length {
		t.start[i+1] += t.start[i]
	}
	next := append([]int(nil), t.start...)
	for j := range len(m.start) - 1 {
		for e := m.start[j]; e < m.start[j+1]; e++ {
			i := m.index[e]
			t.index[next[i]], t.values[next[i]] = int32(j), m.values[e]
			next[i]++
		}
	}
	return t
}

// combine adds coef[k] times line which[k] to out, for each k.
func (m *matrix) combine(out []float64, which []int, coef []float64) {
	if m.sparse {
		for k, line := range which {
			if from, to := m.start[line], m.start[line+1]; coef[k] != 0 && from < to {
				kernel.SparseAxpy(coef[k], m.index[from:to], m.values[from:to], out)
			}
		}
		return
	}
	kernel.MulAdd(out, m.values, m.starts(which), nil, coef[:len(which)])
}

// combine3 is combine for three sets of coefficients.
func (m *matrix) combine3(out *[3][]float64, which []int, coef *[3][]float64) {
	if !m.sparse {
		kernel.MulAdd3(out, m.values, m.starts(which), coef)
		return
	}
	for k := range out {
		m.combine(out[k], which, coef[k])
	}
}

func (m *matrix) starts(which []int) []int {
	m.chosen = m.chosen[:0]
	for _, line := range which {
		m.chosen = append(m.chosen, m.start[line])
	}
	return m.chosen
}

// combineAll adds coef[k] times line k to out, for every line.
func (m *matrix) combineAll(out, coef []float64) {
	var which []int
	var nonzero []float64
	for k, c := range coef {
		if c != 0 {
			which, nonzero = append(which, k), append(nonzero, c)
		}
	}
	m.combine(out, which, nonzero)
}

// line sets out to one line of the matrix.
func (m *matrix) line(out []float64, which int) {
	clear(out)
	m.combine(out, []int{which}, []float64{1})
}

// gather returns x at the given positions, in the memory of dst.
func gather(dst, x []float64, at []int) []float64 {
	dst = dst[:0]
	for _, i := range at {
		dst = append(dst, x[i])
	}
	return dst
}
