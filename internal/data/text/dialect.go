package text

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/data/table"
)

// Options hold what is known of a file of delimited text before it is surveyed.
type Options struct {
	// Dialect has zero in the fields that are to be detected.
	Dialect table.Dialect
	// These say that Dialect.Header is decided, that the sample starts with the
	// table, and that every row of bare separators is kept.
	HeaderKnown, StartKnown, KeepBlank bool
	// Names are column names that the caller expects.
	Names []string
}

// CanSeparate reports whether a byte can be the separator: not if numbers,
// words, quotes or line ends are made of it.
func CanSeparate(c byte) bool {
	letter := c|0x20 >= 'a' && c|0x20 <= 'z'
	return c > 0 && c < 0x80 && !letter && !strings.ContainsRune("0123456789.+-\"'\\\r\n", rune(c))
}

// SurveyCSV describes a file of delimited text.
func SurveyCSV(r *source.Reader, sample Sample, o Options) (*table.Layout, error) {
	if separator, n := excelSeparator(sample.Data); n > 0 {
		o.Dialect.Separator = cmp.Or(o.Dialect.Separator, separator)
		sample.Data, sample.Start = sample.Data[n:], sample.Start+int64(n)
	}
	p, err := bestSplit(sample.Data, &o)
	if err == nil && len(p.rows) == 0 {
		err = errors.New("every field is empty; check --data")
	}
	if err != nil {
		return nil, errorAt(r, sample.Start, "", err)
	}
	layout := &table.Layout{RowBytes: sample.rowBytes()}
	notice := func(text string) {
		if text != "" {
			layout.Notices = append(layout.Notices, r.Path+": "+text)
		}
	}
	fail := func(row int, cause error) (*table.Layout, error) {
		return nil, errorAt(r, sample.Start+int64(p.extents[row].start), "", cause)
	}
	p.mendHeader()
	if !o.StartKnown {
		if n := p.titleRows(o.Names); n > 0 {
			notice(fmt.Sprintf("skipped the lines above the table, from %s on; if that is wrong, pass --start-line",
				words.Quote(strings.TrimSpace(string(sample.Data[p.extents[0].start:p.extents[0].end])))))
			p = p.from(n)
		}
	}
	switch {
	case p.extents[0].err != nil:
		return fail(0, p.extents[0].err)
	case len(p.rows[0]) != p.width:
		return fail(0, fmt.Errorf("most rows have %d fields, but the first has %d; give every column a name, "+
			"or give the line at which the table starts with --start-line, or the separator with --separator", p.width, len(p.rows[0])))
	}

	columns, d := p.profiles(), p.dialect
	var doubt string
	if !o.HeaderKnown {
		d.Header, doubt = isHeader(p.rows[0], columns, o.Names)
		notice(doubt)
	}
	if row, err := p.checkTop(d.Header, columns); err != nil && !o.StartKnown {
		return fail(row, err)
	}
	if d.Decimal == 0 {
		d.Decimal, doubt = p.decimal(columns)
		notice(doubt)
	}
	layout.Dialect, layout.Fields = d, fieldsOf(p.rows[0], columns, d.Header)
	layout.Start, layout.End = sample.Start+int64(p.extents[0].start), r.Size
	if layout.StartLine, err = lineAt(r, layout.Start); err != nil {
		return nil, err
	}
	if d.Header {
		last := 0
		if len(p.rows) > 1 && isRule(p.rows[1]) && !o.KeepBlank {
			last = 1
			notice("skipped the row of dashes below the header; to keep it, pass --blank-rows keep")
		}
		layout.Start = sample.Start + int64(p.extents[last].end)
	}
	if !o.KeepBlank {
		var lines int
		if layout.End, lines, err = tableEnd(r, layout.Start, d.Separator); err != nil {
			return nil, err
		}
		if lines > 0 {
			notice(fmt.Sprintf("skipped the rows of bare separators at the end (%d); to keep them, pass --blank-rows keep", lines))
		}
	}
	label, err := p.summaryLabel(r, layout)
	if label != "" {
		notice(fmt.Sprintf("the last row starts with %s and is read as data; if it sums up the other rows, remove it", words.Quote(label)))
	}
	return layout, err
}

func fieldsOf(first []string, columns []profile, header bool) []table.Field {
	fields := make([]table.Field, len(first))
	for k, name := range first {
		if !header || name == "" && k > 0 {
			name = strconv.Itoa(k + 1)
		}
		if k == 0 {
			name = strings.TrimPrefix(name, "# ") // as NumPy's savetxt starts a header
		}
		// This only saves a second reading: all of the rows have the last word.
		fields[k] = table.Field{Name: name, Kind: table.Guess}
		if columns[k].words > columns[k].numbers {
			fields[k].Kind = table.Text
		}
	}
	return fields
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
			c.repeatsFirst = c.repeatsFirst || k < len(p.rows[0]) && value == p.rows[0][k]
			switch classify(value) {
			case word:
				c.words++
			case number:
				c.numbers++
				if v, _ := table.ParseNumber([]byte(strings.Replace(value, ",", ".", 1))); v != math.Trunc(v) {
					c.fractions++
				}
			}
		}
	}
	return columns
}
