package text

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/fewpass/fewpass/internal/data/table"
)

var (
	errOpenQuote  = errors.New("a quote is opened and never closed; the file may be truncated, or need --quote none")
	errAfterQuote = errors.New(`text follows a closing quote; write a quote within quotes as "", or pass --quote backslash or --quote none`)
	errColumns    = fmt.Errorf("the row has over %d fields, which is the limit; check the line ends, or use LIBSVM or Parquet", maxColumns)
)

// A scanner splits delimited text into fields. Detection, cutting and reading
// all use it, so they cannot disagree on where a row ends.
//
// A quote is special only at the start of a field, as in 5" disk it is not.
// Blanks around a value are no part of it.
type scanner struct {
	data      []byte
	pos       int
	separator byte
	quoting   table.Quoting
	quote     byte
	quotes    int // how many quoted values were read
	unescaped []byte
}

func newScanner(data []byte, d table.Dialect) scanner {
	s := scanner{data: data, separator: d.Separator, quoting: d.Quoting, quote: '"'}
	if d.Quoting == table.SingleQuotes {
		s.quote = '\''
	}
	return s
}

// bareRow returns the number of fields and the end of the row at the scanner's
// position if it is only separators, and else 0.
func (s *scanner) bareRow() (fields, end int) {
	fields = 1
	for end = s.pos; end < len(s.data) && s.data[end] != '\n'; end++ {
		if s.data[end] == s.separator {
			fields++
		} else if !s.pad(s.data[end]) {
			return 0, 0
		}
	}
	return fields, end
}

// pad reports whether c is a blank that does not separate fields by itself.
func (s *scanner) pad(c byte) bool {
	return c == ' ' || c == '\r' || c == '\t' && s.separator != '\t'
}

func (s *scanner) skipPad(i int) int {
	for i < len(s.data) && s.pad(s.data[i]) {
		i++
	}
	return i
}

// nextRow moves past blank lines, and reports whether a row follows.
func (s *scanner) nextRow() bool {
	for {
		i := s.skipPad(s.pos)
		if i == len(s.data) {
			s.pos = i
			return false
		}
		if s.data[i] != '\n' {
			return true
		}
		s.pos = i + 1
	}
}

// field returns the next value, which is valid until the next call, and
// whether it is the last of its row.
func (s *scanner) field() (value []byte, last bool, err error) {
	start := s.skipPad(s.pos)
	end := start
	if start < len(s.data) && s.data[start] == s.quote && s.quoting != table.NoQuotes {
		if value, end, err = s.quoted(start + 1); err != nil {
			return nil, false, err
		}
	} else {
		data, separator, tab := s.data, s.separator, s.separator
		if separator == ' ' {
			tab = '\t'
		}
		for end < len(data) && data[end] != separator && data[end] != '\n' && data[end] != tab {
			end++
		}
		value = data[start:end]
	}
	next := s.skipPad(end)
	switch {
	case next == len(s.data):
		s.pos, last = next, true
	case s.data[next] == '\n':
		s.pos, last = next+1, true
	case s.data[next] == s.separator:
		s.pos = next + 1
	case s.separator == ' ' && next > end:
		s.pos = next
	default:
		return nil, false, errAfterQuote
	}
	return bytes.TrimSpace(value), last, nil
}

// quoted returns the value that starts at i, and the position after its closing quote.
func (s *scanner) quoted(i int) (value []byte, end int, err error) {
	s.unescaped = s.unescaped[:0]
	s.quotes++
	if s.quoting == table.BackslashQuotes {
		return s.escaped(i)
	}
	for {
		n := bytes.IndexByte(s.data[i:], s.quote)
		if n < 0 {
			return nil, 0, errOpenQuote
		}
		end = i + n + 1
		if end < len(s.data) && s.data[end] == s.quote {
			s.unescaped, i = append(s.unescaped, s.data[i:end]...), end+1
			continue
		}
		if len(s.unescaped) == 0 {
			return s.data[i : end-1], end, nil
		}
		s.unescaped = append(s.unescaped, s.data[i:end-1]...)
		return s.unescaped, end, nil
	}
}

// escaped is quoted for text in which a backslash escapes a quote or itself.
func (s *scanner) escaped(i int) (value []byte, end int, err error) {
	for ; i < len(s.data); i++ {
		if s.data[i] == '"' {
			return s.unescaped, i + 1, nil
		}
		if s.data[i] == '\\' && i+1 < len(s.data) && (s.data[i+1] == '"' || s.data[i+1] == '\\') {
			i++
		}
		s.unescaped = append(s.unescaped, s.data[i])
	}
	return nil, 0, errOpenQuote
}

// rest skips the remaining fields of the row, and counts them.
func (s *scanner) rest() (n int, err error) {
	for last := false; !last && err == nil; n++ {
		_, last, err = s.field()
	}
	return n, err
}

// row returns copies of the next row's values.
func (s *scanner) row() ([]string, error) {
	var values []string
	for len(values) < maxColumns {
		value, last, err := s.field()
		if err != nil {
			return nil, err
		}
		values = append(values, string(value))
		if last {
			return values, nil
		}
	}
	return nil, errColumns
}
