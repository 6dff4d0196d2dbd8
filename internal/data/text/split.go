package text

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/fewpass/fewpass/internal/data/table"
)

// sampleRows is the most rows that detection looks at.
const sampleRows = 200

// A split is the sample as one dialect divides it.
type split struct {
	dialect table.Dialect
	rows    [][]string
	extents []extent // by row
	broken  int      // rows with text after a closing quote
	quoted  int      // rows with a field in quotes
	// Width is the commonest number of fields, fit the share of rows that have
	// it, and numeric the share of fields that look like numbers.
	width        int
	fit, numeric float64
}

// An extent is where a row is in the sample. A row that cannot be read has an
// error, and counts as one field: it may only be a title.
type extent struct {
	start, end int
	err        error
}

func newSplit(data []byte, dialect table.Dialect) *split {
	p := &split{dialect: dialect}
	s, values := newScanner(data, dialect), newConverter(dialect)
	for len(p.rows) < sampleRows && s.nextRow() {
		start, quotes := s.pos, s.quotes
		row, err := s.row()
		if errors.Is(err, errOpenQuote) && len(p.rows) > 0 {
			break // the end of the sample can cause it
		}
		if err != nil {
			line, _, _ := bytes.Cut(data[start:], newline)
			row, s.pos = []string{string(line)}, min(start+len(line)+1, len(data))
			p.broken++
		}
		if s.quotes > quotes {
			p.quoted++
		}
		if filled(row) == 0 {
			continue // an empty row of a spreadsheet
		}
		for k := range row {
			if values.missing != nil && values.isMissing([]byte(row[k])) {
				row[k] = ""
			}
		}
		p.rows, p.extents = append(p.rows, row), append(p.extents, extent{start, s.pos, err})
		if errors.Is(err, errColumns) {
			break
		}
	}
	p.measure()
	return p
}

func filled(row []string) (n int) {
	for _, value := range row {
		if value != "" {
			n++
		}
	}
	return n
}

func (p *split) measure() {
	// Lines of title may outnumber the rows of a short table.
	top := 0
	if wide := slices.IndexFunc(p.rows, func(row []string) bool { return len(row) > 1 }); wide > 0 && wide < len(p.rows)-1 &&
		!slices.ContainsFunc(p.rows[wide:], func(row []string) bool { return len(row) == 1 }) {
		top = wide
	}
	widths, fields, numbers := map[int]int{}, 0, 0
	for _, row := range p.rows[top:] {
		widths[len(row)]++
		if widths[len(row)] > widths[p.width] {
			p.width = len(row)
		}
		for _, value := range row[:min(len(row), 20)] {
			fields++
			if classify(value) == number {
				numbers++
			}
		}
	}
	if p.width <= 1 {
		return
	}
	// What is above a row of names is not held against the dialect.
	rows := len(p.rows)
	first := slices.IndexFunc(p.rows, func(row []string) bool { return len(row) == p.width })
	if widths[p.width] > 1 && !slices.ContainsFunc(p.rows[first], func(value string) bool { return classify(value) == number }) {
		rows -= first
	}
	p.fit, p.numeric = float64(widths[p.width])/float64(rows), float64(numbers)/float64(fields)
}

// bestSplit completes a dialect with the separator that gives the rows one width.
// Between two that do, as in 1,5;2,5, the one that leaves more numbers whole is
// right. Spaces come last, since text is full of them.
func bestSplit(data []byte, o *Options) (*split, error) {
	if o.Dialect.Separator != 0 {
		return bestQuoting(data, o, o.Dialect.Separator), nil
	}
	best := bestQuoting(data, o, ',')
	var rival *split
	for _, separator := range []byte(";\t|") {
		if bytes.IndexByte(data, separator) < 0 {
			continue
		}
		switch p := bestQuoting(data, o, separator); {
		case p.fit > best.fit, p.fit > 0 && p.fit == best.fit && p.numeric > best.numeric:
			best, rival = p, nil
		case p.fit > 0 && p.fit == best.fit && p.numeric == best.numeric:
			rival = p
		}
	}
	if best.fit < 0.5 || best.numeric == 0 {
		if p := bestQuoting(data, o, ' '); p.fit >= 0.5 && p.numeric > best.numeric {
			return p, nil
		}
	}
	if rival != nil && best.fit >= 0.5 {
		return nil, fmt.Errorf("both %q and %q divide the rows evenly; choose one with --separator", best.dialect.Separator, rival.dialect.Separator)
	}
	return best, nil
}

// bestQuoting keeps to the standard's quotes unless the sample speaks against them.
func bestQuoting(data []byte, o *Options, separator byte) *split {
	try := func(quoting table.Quoting) *split {
		dialect := o.Dialect
		dialect.Separator, dialect.Quoting = separator, quoting
		return newSplit(data, dialect)
	}
	if o.Dialect.Quoting != "" {
		return try(o.Dialect.Quoting)
	}
	best := try(table.DoubleQuotes)
	if best.broken > 0 && bytes.Contains(data, []byte(`\"`)) { // as Spark writes
		if p := try(table.BackslashQuotes); p.broken < best.broken {
			return p
		}
	}
	if best.broken > 0 && separator == '\t' { // values with tabs are rare, so many writers never quote
		if p := try(table.NoQuotes); p.fit == 1 && best.fit < 1 {
			return p
		}
	}
	if best.quoted == 0 && bytes.IndexByte(data, '\'') >= 0 {
		// A spreadsheet puts a lone apostrophe before text, and two of those
		// would pass for a pair of quotes, but for the rows that they swallow.
		p := try(table.SingleQuotes)
		if p.broken == 0 && p.quoted > 0 && len(p.rows) == len(best.rows) && p.fit == 1 && (best.fit < 1 || 2*p.quoted > len(p.rows) || p.width < best.width) {
			return p
		}
	}
	return best
}
