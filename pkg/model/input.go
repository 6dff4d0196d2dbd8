package model

import (
	"slices"

	"github.com/fewpass/fewpass/internal/data/input"
)

// Input records how the training data became features, so that prediction can
// do the same.
type Input struct {
	// Format is that of the training data. Prediction may read another.
	Format string `json:"format"`
	// Label names the label's column in a table.
	Label string `json:"label,omitempty"`
	// Weight and Offset name the columns of the rows' weights and offsets.
	// Prediction adds the offset, and ignores the weight.
	Weight string `json:"weight,omitempty"`
	Offset string `json:"offset,omitempty"`
	// ClassWeights multiplied the weights of each class's rows.
	ClassWeights map[string]float64 `json:"class_weights,omitempty"`
	// Rest says that the negative class stands for every label but the positive one.
	Rest bool `json:"rest,omitempty"`
	// Missing is the policy for missing values: mean, drop or error.
	Missing string `json:"missing,omitempty"`
	// NAValues stood for a missing value in text, besides the usual spellings.
	NAValues []string `json:"na_values,omitempty"`
	// Sparse says that the rows had index:value entries, each a feature named by its index.
	Sparse bool `json:"sparse,omitempty"`
	// Positions is the number of columns, if the table had no header.
	Positions int `json:"positions,omitempty"`
	// Unlabelled counts the rows that were left out for lack of a label.
	Unlabelled int64 `json:"unlabelled_rows,omitempty"`
	// Weightless and Incomplete count those left out for the weight 0, and for a missing value.
	Weightless int64 `json:"weightless_rows,omitempty"`
	Incomplete int64 `json:"incomplete_rows,omitempty"`
	// LeftOut names the columns that were found to be of no use, such as identifiers and dates.
	LeftOut []string `json:"left_out,omitempty"`
	// Columns holds a table's columns that made features. Of a large table, the
	// model file keeps only those that the model uses, in any class and at any strength.
	Columns []Column `json:"columns,omitempty"`
	// Reading holds other options that were given, so that an audit can read the same data again.
	Reading *Reading `json:"reading,omitempty"`
}

// Reading holds options of training, under the names that they have there.
type Reading struct {
	Features    []string    `json:"features,omitempty"`
	Drop        []string    `json:"drop,omitempty"`
	Categorical []string    `json:"categorical,omitempty"`
	Text        *StoredText `json:"text,omitempty"`
	// These two are kept only with splines.
	ShardBytes int64 `json:"shard_bytes,omitempty"`
	Budget     int64 `json:"budget,omitempty"`
}

// StoredText holds the options that overrode what is detected about a text file.
type StoredText struct {
	Encoding  string   `json:"encoding,omitempty"`
	LineEnds  string   `json:"line_ends,omitempty"`
	StartLine int      `json:"start_line,omitempty"`
	Separator string   `json:"separator,omitempty"`
	Quote     string   `json:"quote,omitempty"`
	Header    string   `json:"header,omitempty"`
	Decimal   string   `json:"decimal,omitempty"`
	Missing   []string `json:"na_values,omitempty"`
	BlankRows string   `json:"blank_rows,omitempty"`
}

func (in *Input) sparse() bool { return in != nil && (in.Sparse || in.Format == input.LIBSVM) }

// A Column is a column of text if it has levels, of vectors if it has a size,
// and else of numbers.
type Column struct {
	Name string `json:"name"`
	// Missing counts the training rows that had no value.
	Missing int64 `json:"missing,omitempty"`
	// Mean stands in for a missing number.
	Mean float64 `json:"mean,omitempty"`
	// Levels each make a feature named column=level. The level "" is missing text.
	Levels []string `json:"levels,omitempty"`
	// Size is the number of elements of each vector.
	Size int64 `json:"size,omitempty"`
	// Indices each make a feature named column[index]. Means runs beside them.
	Indices []uint64  `json:"indices,omitempty"`
	Means   []float64 `json:"means,omitempty"`
}

// usedBy reports whether any of the column's features has a share in the score.
func (c *Column) usedBy(used effectsByFeature) bool {
	switch {
	case len(c.Levels) > 0:
		return slices.ContainsFunc(c.Levels, func(level string) bool { return used.has(input.LevelName(c.Name, level)) })
	case c.Size > 0:
		return slices.ContainsFunc(c.Indices, func(index uint64) bool { return used.has(input.ElementName(c.Name, index)) })
	}
	return used.has(c.Name)
}

// keepUsedElements forgets the elements of a vector column that are not used.
func (c *Column) keepUsedElements(used effectsByFeature) {
	indices, means := c.Indices, c.Means
	c.Indices, c.Means = nil, nil
	for k, index := range indices[:min(len(indices), len(means))] {
		if used.has(input.ElementName(c.Name, index)) {
			c.Indices, c.Means = append(c.Indices, index), append(c.Means, means[k])
		}
	}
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
		features += max(1, len(c.Levels), len(c.Indices))
	}
	if features > listedFeatures {
		used := m.uses()
		stored.Columns = slices.DeleteFunc(slices.Clone(stored.Columns), func(c Column) bool { return !c.usedBy(used) })
		for k := range stored.Columns {
			stored.Columns[k].keepUsedElements(used)
		}
	}
	return &stored
}
