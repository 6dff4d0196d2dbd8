package simplex

import (
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/fewpass/fewpass/internal/num/kernel"
)

// An inverse is the explicit inverse M of the kernel: a line for each basic
// variable, with an entry for each tight row. Unlike a factorisation it follows
// all four kinds of pivot by one rank-one update, and its products vectorise.
// The errors that build up in it are taken out of results by refinement.
type inverse struct {
	lines, length int // equal, except in the middle of an update
	stride        int
	values        []float64
	start         []int
}

func (m *inverse) line(b int) []float64 { return m.values[b*m.stride:][:m.length] }

// reserve makes room for an inverse of the given order.
func (m *inverse) reserve(order int) {
	if order <= m.stride {
		return
	}
	old := *m
	m.stride = (order+order/4+16)&^7 | 8 // an odd number of cache lines
	m.values, m.start = make([]float64, m.stride*m.stride), make([]int, m.stride)
	for b := range m.start {
		m.start[b] = b * m.stride
	}
	for b := range m.lines {
		copy(m.line(b), old.line(b))
	}
}

// times returns M·v, in the memory of dst.
func (m *inverse) times(dst, v []float64) []float64 {
	kernel.MulTrans(dst[:m.lines], m.values, m.start[:m.lines], nil, v)
	return dst[:m.lines]
}

// times3 sets out[k] to M·v[k].
func (m *inverse) times3(out, v *[3][]float64) {
	for k := range out {
		out[k] = out[k][:m.lines]
	}
	kernel.MulTrans3(out, m.values, m.start[:m.lines], nil, v)
}

// transposeTimes returns Mᵀ·v, in the memory of dst.
func (m *inverse) transposeTimes(dst, v []float64) []float64 {
	dst = dst[:m.length]
	clear(dst)
	kernel.MulAdd(dst, m.values, m.start[:m.lines], nil, v)
	return dst
}

// appendZeros adds an entry of zero to every line.
func (m *inverse) appendZeros() {
	m.reserve(m.length + 1)
	m.length++
	for b := range m.lines {
		m.line(b)[m.length-1] = 0
	}
}

// appendLine adds the line factor·v.
func (m *inverse) appendLine(factor float64, v []float64) {
	m.reserve(m.lines + 1)
	m.lines++
	line := m.line(m.lines - 1)
	for r := range line {
		line[r] = factor * v[r]
	}
}

// removeLine puts the last line in the place of line b.
func (m *inverse) removeLine(b int) {
	m.lines--
	copy(m.line(b), m.line(m.lines))
}

// removeEntry puts each line's last entry in the place of its entry r.
func (m *inverse) removeEntry(r int) {
	for b := range m.lines {
		line := m.line(b)
		line[r] = line[m.length-1]
	}
	m.length--
}

// invert replaces the matrix that m holds by its inverse, and reports whether it has one.
func (m *inverse) invert() bool {
	if m.lines == 0 {
		return true
	}
	a := blas64.General{Rows: m.lines, Cols: m.length, Stride: m.stride, Data: m.values}
	pivots := make([]int, m.lines)
	if !lapack64.Getrf(a, pivots) {
		return false
	}
	work := make([]float64, 64*m.lines)
	return lapack64.Getri(a, pivots, work, len(work))
}
