package kernel

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

var modelCounts = []int{1, 2, 3, 6, 7, 9, 17}

func normals(t *testing.T, rng *rand.Rand, count, n int) (vectors [][]float64) {
	for v := range count {
		vectors = append(vectors, output(t, normal[float64](rng, n), v))
	}
	return vectors
}

// denseModelProducts returns the results of both products, and those of their definitions.
func denseModelProducts[T Float](t *testing.T, rows, columns, models int) (got, want []float64) {
	rng := seeded()
	x, start := input(t, normal[T](rng, rows*columns), rows%5), rng.Perm(columns)
	for k := range start {
		start[k] *= rows
	}
	var shift []float64
	if (rows+models)%2 == 0 {
		shift = normal[float64](rng, columns)
	}
	coef, z := input(t, normal[float64](rng, columns*models), 1), normals(t, rng, models, rows)
	theta, curvature := normals(t, rng, models, rows), normals(t, rng, models, rows)
	scores, sums := slices.Concat(z...), make([]float64, 2*len(coef))
	for k := range start {
		for v := range models {
			for i := range rows {
				d := float64(x[start[k]+i]) - shiftAt(shift, k)
				scores[v*rows+i] += coef[k*models+v] * d
				sums[k*models+v] += theta[v][i] * d
				sums[len(coef)+k*models+v] += curvature[v][i] * d * d
			}
		}
	}
	products, squares := output(t, coef, 2), output(t, coef, 3)
	MulAddModels(z, x, start, shift, coef)
	MulTransModels(products, squares, x, start, shift, NewSlopes(theta, curvature, func(n int) []float64 { return make([]float64, n) }))
	return slices.Concat(slices.Concat(z...), products, squares), slices.Concat(scores, sums)
}

// sparseCase returns every other one of some columns, whose lengths run from 0 to the rows.
func sparseCase(t *testing.T, rng *rand.Rand, rows, bits int) *Sparse {
	s := &Sparse{Start: []int64{0}, FirstSlot: 5}
	for column := range 41 {
		for row := range rows {
			if rng.IntN(40) < column {
				s.Index = append(s.Index, int32(row))
			}
		}
		s.Start = append(s.Start, int64(len(s.Index)))
		if column%2 == 0 {
			s.Columns, s.Slots = append(s.Columns, column), append(s.Slots, int32(s.FirstSlot+column*3/4))
		}
	}
	switch bits {
	case 32:
		s.F32 = input(t, normal[float32](rng, len(s.Index)), 1)
	case 64:
		s.F64 = input(t, normal[float64](rng, len(s.Index)), 1)
	}
	return s
}

const sparseSlots = 31

// sparseModelProducts returns the results of both products, and those of their twins.
func sparseModelProducts(t *testing.T, rows, bits, models int) (got, want []float64) {
	rng, width := seeded(), GroupWidth(models)
	s, coef := sparseCase(t, rng, rows, bits), input(t, normal[float64](rng, sparseSlots*models), 3)
	for first := 0; first < models; first += Group {
		z, slopes := output(t, normal[float64](rng, rows*width), 1), input(t, normal[float64](rng, 2*rows*width), 2)
		products, squares := output(t, coef, 1), output(t, coef, 2)
		twins, at := [][]float64{slices.Clone(z), slices.Clone(coef), slices.Clone(coef)}, s.span(first, models, len(coef), rows)
		s.MulAdd(z, coef, first, models)
		s.MulTrans(products, squares, slopes, first, models)
		sparseAddGo(s, twins[0], coef[first:], at)
		sparseTransGo(s, twins[1][first:], twins[2][first:], slopes, at)
		got, want = slices.Concat(got, z, products, squares), append(want, slices.Concat(twins...)...)
	}
	return got, want
}

// eachModelProduct calls check with products of every kind, at many sizes.
func eachModelProduct(t *testing.T, check func(name string, product func() (got, want []float64))) {
	for _, models := range modelCounts {
		for k, rows := range []int{0, 1, 3, 7, 8, 9, 16, 23, 24, 33, 47, 100, 8301} {
			name, columns := fmt.Sprintf("%d rows and %d models", rows, models), []int{9, 1, 2, 7, 8, 19}[k%6]
			check("dense float32, "+name, func() (_, _ []float64) { return denseModelProducts[float32](t, rows, columns, models) })
			check("dense float64, "+name, func() (_, _ []float64) { return denseModelProducts[float64](t, rows, columns, models) })
			for _, bits := range []int{0, 32, 64} {
				if rows < 1000 {
					check(fmt.Sprint("sparse with ", bits, " bits, ", name), func() (_, _ []float64) { return sparseModelProducts(t, rows, bits, models) })
				}
			}
		}
	}
}

func TestProductsWithManyModels(t *testing.T) {
	eachModelProduct(t, func(name string, product func() (got, want []float64)) {
		got, want := product()
		near(t, name, got, want)
	})
}

func TestSparseProductsRefuseWrongPositions(t *testing.T) {
	const rows = 20
	for name, spoil := range map[string]func(s *Sparse){
		"a row past the end":    func(s *Sparse) { s.Index[len(s.Index)-1] = rows },
		"a negative row":        func(s *Sparse) { s.Index[len(s.Index)-2] = -1 },
		"a column past the end": func(s *Sparse) { s.Columns[3] = len(s.Start) - 1 },
		"a negative column":     func(s *Sparse) { s.Columns[3] = -1 },
		"entries past the end":  func(s *Sparse) { s.Start[len(s.Start)-1]++ },
		"a negative start":      func(s *Sparse) { s.Start[4] = -1 },
		"a slot past the end":   func(s *Sparse) { s.Slots[2] = int32(s.FirstSlot + sparseSlots) },
		"a slot before all":     func(s *Sparse) { s.Slots[2] = int32(s.FirstSlot - 1) },
		"too few values":        func(s *Sparse) { s.F32 = s.F32[1:] },
	} {
		for _, models := range []int{1, 6} {
			s, coef, width := sparseCase(t, seeded(), rows, 32), make([]float64, sparseSlots*models), GroupWidth(models)
			spoil(s)
			for _, product := range []func(){
				func() { s.MulAdd(make([]float64, rows*width), coef, 0, models) },
				func() { s.MulTrans(coef, coef, make([]float64, 2*rows*width), 0, models) },
			} {
				func() {
					defer func() {
						if recover() == nil {
							t.Errorf("%s was accepted for %d models", name, models)
						}
					}()
					product()
				}()
			}
		}
	}
}

func TestSeparateUndoesInterleave(t *testing.T) {
	rng := seeded()
	for _, rows := range lengths {
		for _, shape := range [][2]int{{1, 1}, {2, 2}, {3, 8}, {6, 8}, {8, 8}, {5, 7}, {16, 16}} {
			count, stride := shape[0], shape[1]
			vectors, byRow := normals(t, rng, count, rows), output(t, make([]float64, rows*stride), 1)
			before := slices.Concat(vectors...)
			Interleave(byRow, stride, vectors)
			Separate(byRow, stride, vectors)
			for at, value := range before {
				if v, i := at/rows, at%rows; byRow[i*stride+v] != value || vectors[v][i] != 2*value {
					t.Fatalf("%d vectors of %d with the stride %d: row %d of vector %d is wrong", count, rows, stride, i, v)
				}
			}
		}
	}
}
