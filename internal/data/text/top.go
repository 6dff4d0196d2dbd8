package text

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fewpass/fewpass/internal/base/words"
)

// from returns the split without its first n rows.
func (p *split) from(n int) *split {
	rest := *p
	rest.rows, rest.extents = p.rows[n:], p.extents[n:]
	return &rest
}

// titleRows returns how many rows are above the table.
//
// A short first row may as well be a damaged header or damaged data. So rows are
// passed over only if they are comments, or if what follows is beyond doubt a
// header. Anything else stays, and is refused for its width.
func (p *split) titleRows(names []string) int {
	comments := 0
	for comments < len(p.rows)-1 && strings.HasPrefix(p.rows[comments][0], "#") && len(p.rows[comments]) != p.width {
		comments++
	}
	for n := comments; n < len(p.rows)-1; n++ {
		row := p.rows[n]
		if len(row) != p.width {
			continue
		}
		rest := p.from(n)
		columns := rest.profiles()
		header, doubt := isHeader(row, columns, names)
		switch {
		case header && isTitle(row, columns), filled(row) < len(row) && p.headerBelow(n):
			continue // a spreadsheet pads a title to the table's width
		case header && doubt == "":
			return n
		case 2*filled(row) > len(row):
			return comments
		}
	}
	return comments
}

// headerBelow reports whether row n+1 names more columns than row n, and has
// words above all columns of numbers.
func (p *split) headerBelow(n int) bool {
	next := p.rows[n+1]
	if len(next) != p.width || filled(next) <= filled(p.rows[n]) {
		return false
	}
	return wordsAboveNumbers(next, p.from(n+1).profiles()) > 0
}

// wordsAboveNumbers counts the row's words that are above nothing but numbers.
// It returns 0 if the row has a number, as data would.
func wordsAboveNumbers(row []string, columns []profile) (n int) {
	for k, value := range row {
		switch c := columns[k]; classify(value) {
		case number:
			return 0
		case word:
			if c.numbers > 0 && c.words == 0 {
				n++
			}
		}
	}
	return n
}

// mendHeader gives the table's width to a header that is one field off for a
// known reason: a separator at the end of only the header or only the rows, or
// R's write.table, which does not name the column of row names.
func (p *split) mendHeader() {
	first, rest := p.rows[0], p.rows[1:]
	if len(rest) == 0 || slices.ContainsFunc(first, func(name string) bool { return classify(name) == number }) {
		return
	}
	switch {
	case len(first) == p.width+1 && first[p.width] == "":
		p.rows[0] = first[:p.width]
	case len(first) != p.width-1 || len(first) < 2 || wordsAboveNumbers(padded(rest[0], p.width), p.from(1).profiles()) > 0:
	case !slices.ContainsFunc(rest, func(row []string) bool { return row[len(row)-1] != "" }):
		p.rows[0] = append(first, "")
	case p.quoted >= len(p.rows) && distinctStarts(rest):
		p.rows[0] = slices.Insert(first, 0, "")
	}
}

func padded(row []string, width int) []string {
	return append(slices.Clone(row), make([]string, width)...)[:width]
}

func distinctStarts(rows [][]string) bool {
	seen := map[string]bool{}
	for _, row := range rows {
		seen[row[0]] = true
	}
	return len(seen) == len(rows)
}

// checkTop refuses a table whose first rows are not what they must be, and
// returns the row at fault.
func (p *split) checkTop(header bool, columns []profile) (row int, err error) {
	switch {
	case header && isTitle(p.rows[0], columns):
		return 0, errors.New("most columns have no name; if this is a title, give the header's line with --start-line")
	case header && len(p.rows) > 3 && len(p.rows[1]) == p.width && !slices.Equal(p.rows[0], p.rows[1]) &&
		wordsAboveNumbers(p.rows[1], p.from(1).profiles()) > 1:
		return 1, fmt.Errorf("the row below the header has words above columns of numbers, as units or a second header do (%s); "+
			"remove it, give the true header's line with --start-line, or if the words mean that a value is missing, list them in --na-values",
			words.Quote(strings.Join(p.rows[1], string(p.dialect.Separator))))
	}
	return 0, nil
}

// isRule reports whether a row only underlines the header, as in the output of
// a database's shell, or says that no column has a unit.
func isRule(row []string) bool {
	return filled(row) > 1 && strings.Trim(strings.Join(row, ""), "-= ") == ""
}

// excelSeparator reads the line sep=; with which a file can start.
func excelSeparator(data []byte) (separator byte, length int) {
	line, _, _ := bytes.Cut(data, newline)
	if rest, ok := bytes.CutPrefix(bytes.Trim(line, "\"\r"), []byte("sep=")); ok && len(rest) == 1 && CanSeparate(rest[0]) {
		return rest[0], min(len(line)+1, len(data))
	}
	return 0, 0
}
