package problem

import (
	"math"

	"github.com/fewpass/fewpass/internal/core/block"
)

// A field is a categorical variable: a run of 0/1 columns, its levels, of which each row has exactly one.
// Files such as LIBSVM do not say which columns those are, but their moments do: the means add up to 1,
// and the covariances with the label to 0. A run that does so by chance only costs speed.

// markFields numbers the fields from 1, in the columns of their levels.
func markFields(columns []Column, moments []block.Moments, weight float64) {
	// A few flags may stand between fields. Among the words of a text, some run would fit sooner or later.
	const mostSkipped = 32
	fields, skipped := int32(0), 0
	for first := 0; first < len(columns); {
		if !isFlag(moments[first], weight) {
			first, skipped = first+1, 0
			continue
		}
		levels := 0
		if skipped < mostSkipped {
			levels = countLevels(moments[first:], weight)
		}
		if levels < 2 {
			first, skipped = first+1, skipped+1
			continue
		}
		fields++
		for j := range levels {
			columns[first+j].Field = fields
		}
		first, skipped = first+levels, 0
	}
}

const momentRounding = 1e-10

// isFlag reports whether a column has the variance of one that holds only 0 and 1.
func isFlag(m block.Moments, weight float64) bool {
	return math.Abs(m.Squares/weight-m.Mean*(1-m.Mean)) <= momentRounding*m.Mean
}

// countLevels returns the number of levels of the field that the columns start with, or 0 if there is none.
func countLevels(moments []block.Moments, weight float64) int {
	var share, covariance, size float64
	for j, m := range moments {
		share, covariance, size = share+m.Mean, covariance+m.Cross, size+math.Abs(m.Cross)
		switch {
		case !isFlag(m, weight) || share > 1+momentRounding:
			return 0
		case share < 1-momentRounding:
		case math.Abs(covariance) <= 1e4*momentRounding*size:
			return j + 1
		default:
			return 0
		}
	}
	return 0
}
