package dataset

import (
	"fmt"
	"io"
	"math"
	"slices"
)

// UnitNorm returns s with each feature divided by its Euclidean norm, and not
// centred. Features of zeros stay as they are. A scan of it scans s twice.
func UnitNorm(s Source) Source { return unitNorm{s} }

type unitNorm struct{ Source }

func (u unitNorm) Scan(visit func(label float64, x []float64) error) error {
	_, scale, err := norms(u.Source)
	if err != nil {
		return err
	}
	return u.Source.Scan(func(label float64, x []float64) error {
		for j := range x {
			x[j] *= scale[j]
		}
		return visit(label, x)
	})
}

// LargestOneNorm returns the largest sum of absolute values in a run of
// groupSize features of UnitNorm(s). That is what Dedieu and Mazumder call λmax.
func LargestOneNorm(s Source, groupSize int) (float64, error) {
	sums, scale, err := norms(s)
	if err != nil {
		return 0, err
	}
	groups := make([]float64, len(sums)/groupSize+1)
	for j, sum := range sums {
		groups[j/groupSize] += sum * scale[j]
	}
	return slices.Max(groups), nil
}

// norms returns each feature's 1-norm, and the factor that makes its 2-norm 1.
func norms(s Source) (sums, scale []float64, err error) {
	_, features := s.Shape()
	sums, squares := make([]float64, features), make([]float64, features)
	err = s.Scan(func(_ float64, x []float64) error {
		for j, v := range x {
			sums[j] += math.Abs(v)
			squares[j] += v * v
		}
		return nil
	})
	scale = slices.Repeat([]float64{1}, features)
	for j, square := range squares {
		if square > 0 {
			scale[j] = 1 / math.Sqrt(square)
		}
	}
	return sums, scale, err
}

// WriteGroups writes a file for --groups that puts the features x1, x2 and so on
// in runs of groupSize.
func WriteGroups(w io.Writer, features, groupSize int) error {
	text := []byte("feature,group\n")
	for j := range features {
		text = fmt.Appendf(text, "x%d,g%d\n", j+1, j/groupSize+1)
	}
	_, err := w.Write(text)
	return err
}
