package text

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/fewpass/fewpass/internal/source"
	"github.com/fewpass/fewpass/internal/table"
)

// sampleRows is the most rows that detection looks at.
const sampleRows = 200

// A split is the sample as one separator divides it.
type split struct {
	separator byte
	rows      [][]string
	// The first row is the bytes from start to end of the sample.
	start, end int
	err        error // what kept the first row from being read
	// Width is the commonest number of fields, fit the share of rows that have
	// it, and numeric the share of fields that look like numbers.
	width        int
	fit, numeric float64
}

func newSplit(data []byte, separator byte) *split {
	p := &split{separator: separator}
	s := scanner{data: data, separator: separator}
	widths, tried, fields, numbers := map[int]int{}, 0, 0, 0
	for len(p.rows) < sampleRows && s.nextRow() {
		start := s.pos
		row, err := s.row()
		if len(p.rows) == 0 {
			p.start, p.end, p.err = start, s.pos, err
		}
		if err != nil {
			if !errors.Is(err, errOpenQuote) { // which the end of the sample can cause
				tried++
			}
			break
		}
		if len(p.rows) == 0 && !slices.ContainsFunc(row, func(v string) bool { return v != "" }) {
			continue // an empty row of a spreadsheet
		}
		p.rows, tried = append(p.rows, row), tried+1
		if widths[len(row)]++; widths[len(row)] > widths[p.width] {
			p.width = len(row)
		}
		for _, value := range row[:min(len(row), 20)] {
			if fields++; classify(value) == number {
				numbers++
			}
		}
	}
	if p.width > 1 {
		p.fit, p.numeric = float64(widths[p.width])/float64(tried), float64(numbers)/float64(fields)
	}
	return p
}

// bestSplit finds the separator that gives the rows one width. Between two that
// do, as in 1,5;2,5, the one that leaves more numbers whole is right. Spaces
// come last, since text is full of them.
func bestSplit(data []byte) *split {
	best := newSplit(data, ',')
	for _, separator := range []byte(";\t|") {
		p := newSplit(data, separator)
		if p.fit > best.fit || p.fit > 0 && p.fit == best.fit && p.numeric >= best.numeric {
			best = p
		}
	}
	if best.fit < 0.5 || best.numeric == 0 {
		if p := newSplit(data, ' '); p.fit >= 0.5 && p.numeric > best.numeric {
			return p
		}
	}
	return best
}

// SurveyCSV describes a file of delimited text. Names are column names that the
// caller expects. If like is not nil, the file is taken to be of that dialect.
func SurveyCSV(r *source.Reader, sample Sample, names []string, like *table.Dialect) (*table.Layout, error) {
	var p *split
	if like != nil {
		p = newSplit(sample.Data, like.Separator)
	} else {
		p = bestSplit(sample.Data)
	}
	fail := func(cause error) (*table.Layout, error) {
		return nil, errorAt(r, sample.Start+int64(p.start), "", cause)
	}
	switch {
	case p.err != nil:
		return fail(p.err)
	case len(p.rows) == 0:
		return fail(errors.New("every field is empty; check --data"))
	case len(p.rows[0]) != p.width:
		return fail(fmt.Errorf("most rows have %d fields, but the first has %d; remove any title above the header, and give every column a name",
			p.width, len(p.rows[0])))
	}
	first, columns := p.rows[0], p.profiles()
	layout := &table.Layout{Dialect: table.Dialect{Separator: p.separator}, Start: sample.Start + int64(p.start), RowBytes: sample.rowBytes()}
	if like != nil {
		layout.Dialect.Header = like.Header
	} else {
		var doubt string
		if layout.Dialect.Header, doubt = isHeader(first, columns, names); doubt != "" {
			layout.Notices = []string{r.Path + ": " + doubt}
		}
	}
	if layout.Dialect.Header {
		if isTitle(first, columns) {
			return fail(errors.New("most columns have no name; remove any title above the header"))
		}
		layout.Start = sample.Start + int64(p.end)
	}
	layout.Fields = make([]table.Field, len(first))
	for k, name := range first {
		if !layout.Dialect.Header || name == "" && k > 0 {
			name = strconv.Itoa(k + 1)
		}
		// This only saves a second reading: all of the rows have the last word.
		layout.Fields[k] = table.Field{Name: name, Kind: table.Guess}
		if like == nil && columns[k].words > columns[k].numbers {
			layout.Fields[k].Kind = table.Text
		}
	}
	return layout, nil
}

// A class is what a value looks like.
type class uint8

const (
	gap class = iota
	number
	word
)

func classify(value string) class {
	v, ok := table.ParseNumber([]byte(value))
	switch {
	case ok && math.IsNaN(v):
		return gap
	case ok || table.Formatted(value):
		return number
	}
	return word
}

// A profile sums up a column of the sample, below its first row.
type profile struct {
	numbers, fractions, words int
	repeatsFirst              bool
}

func (p *split) profiles() []profile {
	columns := make([]profile, p.width)
	for _, row := range p.rows[1:] {
		if len(row) != p.width || slices.Equal(row, p.rows[0]) && classify(row[len(row)-1]) == word && p.numeric > 0 {
			continue // a broken row, or the header again
		}
		for k, value := range row {
			c := &columns[k]
			c.repeatsFirst = c.repeatsFirst || value == p.rows[0][k]
			switch classify(value) {
			case word:
				c.words++
			case number:
				c.numbers++
				if v, _ := table.ParseNumber([]byte(value)); v != math.Trunc(v) {
					c.fractions++
				}
			}
		}
	}
	return columns
}
