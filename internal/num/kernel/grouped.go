package kernel

// Group is the number of models whose values for one row lie side by side, and fill a line of the
// cache. A sparse entry then costs one vector instruction for all of them.
const Group = 8

// GroupWidth returns the number of values that a row has in each group, if there are so many
// models in all. A single model is not padded.
func GroupWidth(models int) int {
	if models == 1 {
		return 1
	}
	return Group
}

// Sparse is a choice of sparse columns. Column c is the entries Start[c] to Start[c+1] of Index and
// of the values. Those are F64 or F32, whichever is not empty, or else all ones.
type Sparse struct {
	Start []int64
	Index []int32
	F64   []float64
	F32   []float32

	// Columns lists the chosen ones. The place of Columns[k] among coefficients and
	// results is Slots[k] − FirstSlot.
	Columns   []int
	Slots     []int32
	FirstSlot int
}

// A span is the models of one group, within vectors that have stride models side by side.
type span struct{ models, stride, slots, rows int }

func (s *Sparse) span(first, models, values, rows int) span {
	need(0 <= first && first < models && len(s.Slots) >= len(s.Columns))
	need(len(s.F64) == 0 || len(s.F64) >= len(s.Index))
	need(len(s.F32) == 0 || len(s.F32) >= len(s.Index))
	return span{models: min(Group, models-first), stride: models, slots: values / models, rows: rows}
}

// MulAdd adds X·coef to the scores of the group that starts with the first model. A row of
// z has GroupWidth(models) values, and coef has all models side by side.
func (s *Sparse) MulAdd(z, coef []float64, first, models int) {
	at := s.span(first, models, len(coef), len(z)/GroupWidth(models))
	if len(s.Columns) > 0 {
		sparseAdd(s, z, coef[first:], at)
	}
}

// MulTrans stores Σ θ·x in products and Σ curvature·x² in squares, for the chosen columns and the
// group that starts with the first model. A row of slopes has GroupWidth(models) values of θ, and
// then as many of the curvature.
func (s *Sparse) MulTrans(products, squares, slopes []float64, first, models int) {
	at := s.span(first, models, min(len(products), len(squares)), len(slopes)/(2*GroupWidth(models)))
	if len(s.Columns) > 0 {
		sparseTrans(s, products[first:], squares[first:], slopes, at)
	}
}

func (s *Sparse) value(e int64) float64 {
	switch {
	case len(s.F64) > 0:
		return s.F64[e]
	case len(s.F32) > 0:
		return float64(s.F32[e])
	}
	return 1
}

func sparseAddGo(s *Sparse, z, coef []float64, at span) {
	width := GroupWidth(at.stride)
	for k, column := range s.Columns {
		own := coef[(int(s.Slots[k])-s.FirstSlot)*at.stride:][:at.models]
		for e := s.Start[column]; e < s.Start[column+1]; e++ {
			x, row := s.value(e), z[int(s.Index[e])*width : len(z) : len(z)][:len(own)]
			for v, c := range own {
				row[v] += c * x
			}
		}
	}
}

func sparseTransGo(s *Sparse, products, squares, slopes []float64, at span) {
	width := GroupWidth(at.stride)
	for k, column := range s.Columns {
		var product, square [Group]float64
		for e := s.Start[column]; e < s.Start[column+1]; e++ {
			x, row := s.value(e), slopes[int(s.Index[e])*2*width:]
			for v := range at.models {
				product[v] += row[v] * x
				square[v] += row[width+v] * (x * x)
			}
		}
		place := (int(s.Slots[k]) - s.FirstSlot) * at.stride
		copy(products[place:][:at.models], product[:])
		copy(squares[place:][:at.models], square[:])
	}
}

// Interleave lays vectors of one length side by side: byRow[i·stride+v] = vectors[v][i]. It may
// also write the places after them, up to a multiple of four, if the stride is such a multiple.
func Interleave(byRow []float64, stride int, vectors [][]float64) {
	done := interleave(byRow, stride, vectors[:checkSideBySide(byRow, stride, vectors)])
	for v, vector := range vectors {
		for i := done; i < len(vector); i++ {
			byRow[i*stride+v] = vector[i]
		}
	}
}

// Separate adds byRow[i·stride+v] to vectors[v][i].
func Separate(byRow []float64, stride int, vectors [][]float64) {
	done := separate(byRow, stride, vectors[:checkSideBySide(byRow, stride, vectors)])
	for v, vector := range vectors {
		for i := done; i < len(vector); i++ {
			vector[i] += byRow[i*stride+v]
		}
	}
}

// checkSideBySide returns the number of vectors if they can be worked four at a time, and else 0.
func checkSideBySide(byRow []float64, stride int, vectors [][]float64) int {
	need(len(vectors) > 0 && len(vectors) <= stride)
	for _, vector := range vectors {
		need(len(vector) == len(vectors[0]))
	}
	if padded := (len(vectors) + 3) &^ 3; stride%4 != 0 || len(byRow) < padded || len(vectors[0])-1 > (len(byRow)-padded)/stride {
		return 0
	}
	return len(vectors)
}
