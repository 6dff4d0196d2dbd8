//go:build !purego

package kernel

type (
	sparseAdder func(start []int64, index []int32, f32 []float32, f64 []float64, columns []int, slots []int32,
		byRow, coef []float64, rows, first, count, stride, models int) bool
	sparseSummer func(start []int64, index []int32, f32 []float32, f64 []float64, columns []int, slots []int32,
		byRow, products, squares []float64, rows, first, count, stride, models int) bool
)

// The sparse kernels, by the width of their vectors and by the type of the values.
var (
	sparseAdders = [3][3]sparseAdder{
		{sparseAddOnesx1, sparseAddF32x1, sparseAddF64x1},
		{sparseAddOnesx4, sparseAddF32x4, sparseAddF64x4},
		{sparseAddOnesx8, sparseAddF32x8, sparseAddF64x8},
	}
	sparseSummers = [3][3]sparseSummer{
		{sparseTransOnesx1, sparseTransF32x1, sparseTransF64x1},
		{sparseTransOnesx4, sparseTransF32x4, sparseTransF64x4},
		{sparseTransOnesx8, sparseTransF32x8, sparseTransF64x8},
	}
)

// variant returns the place of the kernels for s in their tables.
func (s *Sparse) variant(at span) (width, values int) {
	switch {
	case at.stride > 1 && useAVX512:
		width = 2
	case at.stride > 1:
		width = 1
	}
	switch {
	case len(s.F64) > 0:
		values = 2
	case len(s.F32) > 0:
		values = 1
	}
	return width, values
}

// pieces calls f on runs of the chosen columns that are short enough for one call of the assembly.
func (s *Sparse) pieces(rows int, f func(columns []int, slots []int32)) {
	width := len(s.Columns)
	if len(s.Index) > pieceValues {
		width = max(16, pieceValues/max(rows, 1))
	}
	for k := 0; k < len(s.Columns); k += width {
		f(s.Columns[k:min(k+width, len(s.Columns))], s.Slots[k:])
	}
}

func sparseAdd(s *Sparse, z, coef []float64, at span) {
	if !useAVX2 {
		sparseAddGo(s, z, coef, at)
		return
	}
	width, values := s.variant(at)
	s.pieces(at.rows, func(columns []int, slots []int32) {
		need(sparseAdders[width][values](s.Start, s.Index, s.F32, s.F64, columns, slots, z, coef, at.rows, s.FirstSlot, at.slots, at.stride, at.models))
	})
}

func sparseTrans(s *Sparse, products, squares, slopes []float64, at span) {
	if !useAVX2 {
		sparseTransGo(s, products, squares, slopes, at)
		return
	}
	width, values := s.variant(at)
	s.pieces(at.rows, func(columns []int, slots []int32) {
		need(sparseSummers[width][values](s.Start, s.Index, s.F32, s.F64, columns, slots, slopes, products, squares, at.rows, s.FirstSlot, at.slots, at.stride, at.models))
	})
}

// transposedRows of a group stay in the first-level cache while their vectors come four at a time.
const transposedRows = 128

// interleave returns the number of leading rows that it has done, as does separate.
func interleave(byRow []float64, stride int, vectors [][]float64) int {
	return transpose(byRow, stride, vectors, false)
}

func separate(byRow []float64, stride int, vectors [][]float64) int {
	return transpose(byRow, stride, vectors, true)
}

// transpose takes the vectors four at a time, and pads the last four.
func transpose(byRow []float64, stride int, vectors [][]float64, separating bool) int {
	if !useAVX2 || len(vectors) == 0 {
		return 0
	}
	var padding [transposedRows]float64
	var four [4][]float64
	rows := len(vectors[0]) &^ 3
	for i := 0; i < rows; i += transposedRows {
		for v := 0; v < len(vectors); v += 4 {
			for k := range four {
				four[k] = padding[:]
				if v+k < len(vectors) {
					four[k] = vectors[v+k][i:min(i+transposedRows, rows)]
				}
			}
			if separating {
				separateFour(byRow[i*stride+v:], stride, four[0], four[1], four[2], four[3])
			} else {
				interleaveFour(byRow[i*stride+v:], stride, four[0], four[1], four[2], four[3])
			}
		}
	}
	return rows
}
