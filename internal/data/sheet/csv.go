package sheet

import (
	"io"
	"strconv"
	"strings"

	"github.com/fewpass/fewpass/internal/data/table"
)

// CSV writes comma-separated text with a header. Numbers get the fewest digits
// that read back exactly.
type CSV struct {
	// Guarded counts the cells that got an apostrophe.
	Guarded int64

	w       io.Writer
	started bool
	pending []byte
}

// NewCSV returns a writer of CSV.
func NewCSV(w io.Writer) *CSV { return &CSV{w: w} }

// Write implements [Writer].
func (c *CSV) Write(columns []Column) error {
	out := c.pending[:0]
	if !c.started {
		for k := range columns {
			out = append(c.appendText(out, columns[k].Name), ',')
		}
		out[len(out)-1], c.started = '\n', true
	}
	for i, rows := 0, columns[0].rows(); i < rows; i++ {
		for k := range columns {
			if column := &columns[k]; column.Numbers != nil {
				out = strconv.AppendFloat(out, column.Numbers[i], 'g', -1, 64)
			} else {
				out = c.appendText(out, column.Text[i])
			}
			out = append(out, ',')
		}
		out[len(out)-1] = '\n'
		if len(out) >= 64<<10 || i == rows-1 {
			if _, err := c.w.Write(out); err != nil {
				return err
			}
			out = out[:0]
		}
	}
	c.pending = out
	return nil
}

// Close implements [Writer].
func (*CSV) Close() error { return nil }

// appendText adds a cell. One that a spreadsheet would run as a formula gets an
// apostrophe in front. Semicolons and tabs are quoted too, which encoding/csv
// would not do: where a spreadsheet splits at them, a formula could start there.
func (c *CSV) appendText(out []byte, text string) []byte {
	if formula(text) {
		text = "'" + text
		c.Guarded++
	}
	if strings.ContainsAny(text, ",;\t\"\r\n") || text != strings.TrimSpace(text) {
		text = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return append(out, text...)
}

// formula reports whether text starts like a formula. Numbers and bare signs are safe.
func formula(text string) bool {
	trimmed := strings.TrimLeft(text, " \t\r\n")
	if len(trimmed) < 2 || !strings.Contains("=+-@", trimmed[:1]) {
		return false
	}
	_, end := table.ScanNumber([]byte(text), 0)
	return end < len(text)
}
