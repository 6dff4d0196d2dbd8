package text

import (
	"bytes"
	"slices"
	"strings"

	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/data/table"
)

// tableEnd returns where the rows end, before the lines of bare separators that
// a spreadsheet writes for cells that were once used, and counts those lines.
func tableEnd(r *source.Reader, start int64, separator byte) (end int64, lines int, err error) {
	end = r.Size
	bare := false // whether the line being passed has a separator
	var buf []byte
	for at := r.Size; at > start; at -= int64(len(buf)) {
		if buf, err = r.Bytes(buf, max(start, at-chunkBytes/16), at); err != nil {
			return 0, 0, err
		}
		for i, c := range slices.Backward(buf) {
			switch {
			case c == '\n' && bare:
				end, lines, bare = at-int64(len(buf)-i-1), lines+1, false
			case c == separator && c != ' ':
				bare = true
			case c != '\n' && !blank(c):
				return end, lines, nil
			}
		}
	}
	return end, lines, nil
}

// summaryWords start the row that a spreadsheet or a report adds below a table.
var summaryWords = []string{"total", "totals", "grand total", "subtotal", "sum", "average", "mean"}

// summaryLabel returns the first value of the table's last row if it names a
// summary of the rows above, and else "". A word that the sample's other rows
// have in the same column is a level like any other.
func (p *split) summaryLabel(r *source.Reader, layout *table.Layout) (string, error) {
	start := max(layout.Start, layout.End-chunkBytes/16)
	if start >= layout.End {
		return "", nil
	}
	data, err := r.Bytes(nil, start, layout.End)
	if err != nil {
		return "", err
	}
	data = bytes.TrimRight(data, " \t\r\n")
	above := bytes.LastIndexByte(data, '\n')
	if above < 0 {
		return "", nil
	}
	s := newScanner(data[above+1:], layout.Dialect)
	last, _ := s.row() // a broken row has no values here, and the reader reports it
	k := slices.IndexFunc(last, func(value string) bool { return value != "" })
	if k < 0 || !slices.Contains(summaryWords, strings.ToLower(strings.TrimSuffix(last[k], ":"))) {
		return "", nil
	}
	for _, row := range p.rows[1:] {
		if k < len(row) && row[k] == last[k] && !slices.Equal(row, last) {
			return "", nil
		}
	}
	return last[k], nil
}
