package model

import (
	"slices"

	"github.com/fewpass/fewpass/internal/input"
)

// Input records how the training data became features, so that prediction can
// do the same.
type Input struct {
	// Format is that of the training data. Prediction may read another.
	Format string `json:"format"`
	// Label names the label's column in a table.
	Label string `json:"label,omitempty"`
	// Positions is the number of columns, if the table had no header.
	Positions int `json:"positions,omitempty"`
	// Unlabelled counts the rows that were left out for lack of a label.
	Unlabelled int64 `json:"unlabelled_rows,omitempty"`
	// Columns holds a table's columns that made features. Of a large table, the
	// model file keeps only those with a coefficient.
	Columns []Column `json:"columns,omitempty"`
}

// A Column is a column of text if it has levels, and else of numbers.
type Column struct {
	Name string `json:"name"`
	// Missing counts the training rows that had no value.
	Missing int64 `json:"missing,omitempty"`
	// Mean stands in for a missing number.
	Mean float64 `json:"mean,omitempty"`
	// Levels each make a feature named column=level. The level "" is missing text.
	Levels []string `json:"levels,omitempty"`
}

// usedBy reports whether any of the column's features has a coefficient.
func (c *Column) usedBy(m *Model) bool {
	if len(c.Levels) == 0 {
		return m.Coefficients[c.Name] != 0
	}
	return slices.ContainsFunc(c.Levels, func(level string) bool { return m.Coefficients[input.LevelName(c.Name, level)] != 0 })
}

// listedFeatures is the most features for which a model file describes them all.
const listedFeatures = 1000

// storedInput returns the input as it is saved. A model's size should follow
// its coefficients, not the width of its data.
func (m *Model) storedInput() *Input {
	if m.Input == nil {
		return nil
	}
	stored, features := *m.Input, 0
	for _, c := range stored.Columns {
		features += max(1, len(c.Levels))
	}
	if features > listedFeatures {
		stored.Columns = slices.DeleteFunc(slices.Clone(stored.Columns), func(c Column) bool { return !c.usedBy(m) })
	}
	return &stored
}
