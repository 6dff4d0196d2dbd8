package text

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/data/table"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// ReadCSV adds the rows of a span to b. The columns are in the file's order,
// and nil for those to skip.
func ReadCSV(r *source.Reader, dialect table.Dialect, span table.Span, b *table.Builder, columns []*table.Column) error {
	s := reader{scanner: newScanner(nil, dialect), values: newConverter(dialect), point: cmp.Or(dialect.Decimal, '.')}
	s.direct = s.separator != ' ' && s.separator != s.point && len(s.values.missingNumbers) == 0
	s.runs = make([]int32, len(columns))
	if s.direct && s.point == '.' && strings.IndexByte(",;|\t", s.separator) >= 0 {
		for k := len(columns) - 2; k > 0; k-- {
			if c := columns[k]; c != nil && c.Kind != table.Text {
				s.runs[k] = min(s.runs[k+1]+1, int32(len(s.numbers)))
			}
		}
	}
	// A line end after a quote may be within a value.
	unquoted := func(lines []byte) bool { return s.quoting == table.NoQuotes || bytes.IndexByte(lines, s.quote) < 0 }
	return eachRun(r, span, &b.Buffer, unquoted, func(lines []byte, offset int64) error {
		if offset == span.Start {
			table.Grow(columns, expected(min(bytes.Count(lines, newline), len(lines)/len(columns)), len(lines), span)+1)
		}
		s.data, s.pos = lines, 0
		return s.readRows(r, offset, dialect.SkipBlank, b, columns)
	})
}

// readRows adds the rows of the scanner's data, which is at the given offset of the file.
func (s *reader) readRows(r *source.Reader, offset int64, skipBlank bool, b *table.Builder, columns []*table.Column) error {
	for s.nextRow() {
		start := s.pos
		if s.data[start] == s.separator || s.data[start] == ' ' {
			if fields, end := s.bareRow(); fields > 0 && (skipBlank || fields != len(columns)) {
				s.pos = end
				continue
			}
		}
		if k, err := s.readRow(columns); err != nil {
			s.pos = start
			return s.explain(r, offset, columns, k, err)
		}
		b.Rows++
	}
	return nil
}

// A reader adds the rows of delimited text to columns.
type reader struct {
	scanner
	values *converter
	point  byte
	// direct says that a bare number can be taken without splitting first.
	direct bool
	// runs holds, by column, how many in a row from there the kernel may take.
	runs    []int32
	numbers [256]float64
}

var errWidth = errors.New("wrong number of fields")

// readRow adds one row to the columns. On an error it returns the field's position.
func (s *reader) readRow(columns []*table.Column) (int, error) {
	data, final := s.data, len(columns)-1
	for k, misses := 0, 0; k <= final; k++ {
		if s.runs[k] > 1 && misses < patience {
			n, read := kernel.Numbers(data[s.pos-1:], s.separator, s.numbers[:s.runs[k]])
			for i, c := range columns[k : k+n] {
				c.Numbers = append(c.Numbers, s.numbers[i])
			}
			k, s.pos, misses = k+n, s.pos+read, misses+1
			if n > 0 {
				misses = 0
			}
		}
		c := columns[k]
		if c != nil && c.Kind != table.Text && k < final && s.direct {
			if v, end := table.ScanDecimal(data, s.pos, s.point); end > s.pos && end < len(data) && data[end] == s.separator {
				c.Numbers, s.pos = append(c.Numbers, v), end+1
				continue
			}
		}
		value, last, err := s.field()
		if err == nil && last != (k == final) {
			err = errWidth
		}
		if err == nil && c != nil {
			err = s.values.add(c, value)
		}
		if err != nil {
			return k, err
		}
	}
	return 0, nil
}

// explain returns the error for field k of the row at the scanner's position.
// A wrong number of fields comes first, as it puts values in the wrong columns.
func (s *scanner) explain(r *source.Reader, start int64, columns []*table.Column, k int, cause error) error {
	offset := start + int64(s.pos)
	n, err := s.rest()
	switch {
	case err != nil:
		return errorAt(r, offset, fmt.Sprintf("column %d", n), err)
	case n < len(columns) && start+int64(s.pos) == r.Size:
		return errorAt(r, offset, "", fmt.Errorf("the last row has %d of %d fields; the file is truncated, or ends in a note that must be removed", n, len(columns)))
	case n != len(columns):
		return errorAt(r, offset, "", fmt.Errorf("expected %d fields but found %d; correct the row, and quote any value that holds the separator %q",
			len(columns), n, s.separator))
	}
	return errorAt(r, offset, "column "+words.Quote(columns[k].Name), cause)
}

// CutRows is [CutLines] for delimited text whose quoted fields may hold line
// ends. Only the text before a line end tells whether it ends a row, so this
// reads all of the file.
func CutRows(r *source.Reader, dialect table.Dialect, start, stop, size int64) (spans []table.Span, err error) {
	var buf []byte
	for slack := int64(chunkBytes); start < stop; {
		if size >= stop-start {
			return append(spans, table.Span{Start: start, End: stop}), nil
		}
		end := min(start+size+slack, stop)
		if buf, err = r.Bytes(buf, start, end); err != nil {
			return nil, err
		}
		s := newScanner(buf, dialect)
		row, err := s.skipRows(int(size))
		switch short := end < stop && (s.pos == len(buf) || errors.Is(err, errOpenQuote)); {
		case short && slack > maxLineBytes:
			return nil, tooLong(r, start+int64(row))
		case short:
			slack *= 4
		case err != nil:
			return nil, errorAt(r, start+int64(row), "", err)
		default:
			spans = append(spans, table.Span{Start: start, End: start + int64(s.pos)})
			start += int64(s.pos)
		}
	}
	return spans, nil
}

// skipRows moves to the first end of a row at or after the limit, and returns
// where that row starts. Lines without a quote are passed over in bulk.
func (s *scanner) skipRows(limit int) (row int, err error) {
	for s.pos < limit && err == nil {
		plain := s.data[s.pos : limit-1]
		if quote := bytes.IndexByte(plain, s.quote); quote >= 0 {
			plain = plain[:quote]
		}
		s.pos += bytes.LastIndexByte(plain, '\n') + 1
		row = s.pos
		_, err = s.rest()
	}
	return row, err
}
