package table

import (
	"fmt"
	"math"
)

// The kinds of column that hold many numbers in a row.
const (
	// Vector is a list of numbers or a Spark ML vector. It fills the column's Vectors.
	Vector Kind = Other + 1 + iota
	// Indexed is the entries of a sparse row. It fills the builder's Sparse, as LIBSVM does.
	Indexed
)

// Vectors collects a column of kind Vector. Dense and sparse vectors are both
// kept as entries, so memory follows what the file stores, never a vector's size.
// A missing element is an entry with the value NaN.
type Vectors struct {
	Sparse
	// Sizes holds each row's number of elements, or Absent.
	Sizes []int64
}

// Absent is the size of a vector that is missing as a whole.
const Absent = -1

// AddAbsent adds a row without a vector.
func (v *Vectors) AddAbsent() {
	v.EndRow()
	v.Sizes = append(v.Sizes, Absent)
}

// AddDense adds a row with all of its elements. A list without any value is a
// missing vector, whatever its length: writers spell that as [] and as [null].
func (v *Vectors) AddDense(values []float64) error {
	present := false
	for _, x := range values {
		if math.IsInf(x, 0) {
			return ErrInfinite
		}
		present = present || !math.IsNaN(x)
	}
	if !present {
		v.AddAbsent()
		return nil
	}
	for i, x := range values {
		_ = v.Add(uint64(i), x) // the indices are distinct
	}
	v.EndRow()
	v.Sizes = append(v.Sizes, int64(len(values)))
	return nil
}

// AddSparse adds a row of the given size that is zero but for the given elements.
func (v *Vectors) AddSparse(size int64, indices []uint64, values []float64) error {
	if size < 0 {
		return fmt.Errorf("the sparse vector has the size %d; write the file again", size)
	}
	for _, index := range indices {
		if index >= uint64(size) {
			return fmt.Errorf("index %d is outside the vector's size, %d; write the file again", int64(index), size)
		}
	}
	v.Sizes = append(v.Sizes, size)
	return v.AddRow(indices, values)
}

// AddRow adds a whole row of entries.
func (s *Sparse) AddRow(indices []uint64, values []float64) error {
	if len(indices) != len(values) {
		return fmt.Errorf("there are %d indices but %d values; give each index one value", len(indices), len(values))
	}
	for k, index := range indices {
		if math.IsInf(values[k], 0) {
			return ErrInfinite
		}
		if err := s.Add(index, values[k]); err != nil {
			return err
		}
	}
	s.EndRow()
	return nil
}

// Incomplete reports whether a row lacks its vector or any element.
func (v *Vectors) Incomplete(row int) bool {
	start := 0
	if row > 0 {
		start = v.Ends[row-1]
	}
	for entry := start; entry < v.Ends[row]; entry++ {
		if math.IsNaN(v.Value(entry)) {
			return true
		}
	}
	return v.Sizes[row] == Absent
}

// emptied returns v without its rows, or a new one if v is nil.
func (v *Vectors) emptied() *Vectors {
	if v == nil {
		return new(Vectors)
	}
	v.reset()
	v.Sizes = v.Sizes[:0]
	return v
}
