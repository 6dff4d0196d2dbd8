// Package sheet writes a flat table of results as CSV or Parquet, a run of rows
// at a time.
package sheet

// A Column holds a run of one column's values: Numbers, or else Text.
type Column struct {
	Name    string
	Numbers []float64
	// Text has "" for a null.
	Text []string
	// Integers says that the text spells values of int64, for formats that have types.
	Integers bool
}

func (c *Column) rows() int { return len(c.Numbers) + len(c.Text) }

// A Writer writes runs of at least one row, which all have the same columns. It
// writes nothing before the first, so data that is refused at once leaves no output.
type Writer interface {
	// Write does not keep the columns.
	Write(columns []Column) error
	// Close ends the table. It does not close what is written to.
	Close() error
}
