package input

import (
	"slices"

	"github.com/fewpass/fewpass/internal/data/table"
)

// fewLevels is the most values of a column of codes such as 2, 3, 4 and 5more.
const fewLevels = 16

// revised returns the dataset to read instead, if the summary shows that a
// column is not of the kind that its first rows suggested, or else nil.
//
// The verdict rests on counts over all rows, so their order does not matter. A
// numeric column with stray words is read again as a Number, which fails at the
// first of them and names its line. Kinds only move from Guess to Text to
// Number, so the rounds end.
func (d *rawDataset) revised(s *summary) *rawDataset {
	next := *d
	next.Plan.Fields = slices.Clone(d.Plan.Fields)
	for k, field := range d.Plan.Fields {
		c, kind := &s.Columns[k], &next.Plan.Fields[k].Kind
		stray := c.Numbers > c.Words && (c.Words == 1 || 100*c.Words < c.Numbers)
		switch {
		case k == d.Label:
			if infiniteLabel(c) {
				*kind = table.Number
			}
		case d.Plan.Format != CSV:
		case field.Kind == table.Guess && c.Words > 0 && (!stray || d.Marks[k]&keyName != 0):
			*kind = table.Text
		case field.Kind == table.Guess && c.Words > 0:
			*kind = table.Number
		case field.Kind == table.Text && c.Numbers+c.Formatted > c.Words-c.Formatted && !d.codes(k, s):
			if stray || c.Formatted > 0 || c.Overflow || len(c.Levels) > fewLevels {
				*kind = table.Number
			}
		}
	}
	if slices.Equal(next.Plan.Fields, d.Plan.Fields) {
		return nil
	}
	return &next
}

// strayColumns returns the feature columns that were found to mix numbers and words.
func (d *rawDataset) strayColumns(surveyed *Plan) (names []string) {
	for k, field := range d.Plan.Fields {
		if d.role(k) == "" && field.Kind == table.Number && surveyed.Fields[k].Kind != table.Number {
			names = append(names, field.Name)
		}
	}
	return names
}
