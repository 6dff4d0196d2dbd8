package problem

import "github.com/fewpass/fewpass/internal/num/kernel"

// A Line is a held column less its centre, for products with vectors over the held rows.
type Line struct {
	rows   []int32 // nil if there is a value for each row, or for none
	values []float64
}

// Line returns held column k.
func (h *Held) Line(k int) Line {
	rows, values := h.Centered(k)
	if len(rows) == 0 || len(rows) == h.Rows() {
		rows = nil
	}
	return Line{rows, values}
}

// Dot returns the line's product with v.
func (l Line) Dot(v []float64) float64 {
	if l.rows == nil {
		return kernel.Dot(l.values, v)
	}
	return kernel.SparseDot(l.rows, l.values, v)
}

// AddTo adds factor times the line to v.
func (l Line) AddTo(v []float64, factor float64) {
	if l.rows == nil {
		kernel.Axpy(factor, l.values, v)
	} else {
		kernel.SparseAxpy(factor, l.rows, l.values, v)
	}
}
