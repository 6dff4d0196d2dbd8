package text

import (
	"bytes"
	"fmt"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/table"
)

// otherMark returns the one of point and comma that is not given.
func otherMark(mark byte) byte { return '.' + ',' - mark }

// groupMarks may stand between thousands, besides the point or the comma.
var groupMarks = []string{" ", "\u00a0", "\u202f", "\u2009", "'", "’"}

// respell appends the plain spelling of a number that is written with the given
// decimal mark, as 1234.5 for 1.234,5. It fails unless the value is just such a
// number: groups must have three digits, so 1.5 is none with a decimal comma.
func respell(plain, value []byte, decimal byte) (_ []byte, ok bool) {
	start := len(plain)
	if len(value) > 0 && (value[0] == '-' || value[0] == '+') {
		plain, value = append(plain, value[0]), value[1:]
	}
	n := digits(value)
	grouped := n >= 1 && n <= 3 && value[0] != '0'
	plain, value = append(plain, value[:n]...), value[n:]
	for grouped {
		mark := groupMark(value, decimal)
		grouped = mark > 0 && digits(value[mark:]) == 3
		if grouped {
			plain, value = append(plain, value[mark:mark+3]...), value[mark+3:]
		}
	}
	if len(value) > 0 && value[0] == decimal {
		plain, value = append(plain, '.'), value[1:]
	} else if len(value) > 0 && value[0]|0x20 != 'e' {
		return plain, false
	}
	plain = append(plain, value...)
	_, end := table.ScanNumber(plain, start)
	return plain, end == len(plain) && end > start
}

func digits(b []byte) (n int) {
	for n < len(b) && b[n]-'0' < 10 {
		n++
	}
	return n
}

// groupMark returns the length of the mark between thousands that b starts with, or 0.
func groupMark(b []byte, decimal byte) int {
	if len(b) > 0 && b[0] == otherMark(decimal) {
		return 1
	}
	for _, mark := range groupMarks {
		if bytes.HasPrefix(b, []byte(mark)) {
			return len(mark)
		}
	}
	return 0
}

// A spelling holds an example of each kind of number that a sample has.
type spelling struct {
	point   string // makes sense only with a decimal point: 1.5 or 1,234,567
	comma   string // only with a decimal comma: 1,5 or 1.234,5
	grouped string // is not plain, but makes sense with a decimal point: 1,234
	dotted  string // is plain, but could have a point between thousands: 1.234
}

func (s *spelling) add(value string) {
	b := []byte(value)
	_, point := respell(nil, b, '.')
	_, comma := respell(nil, b, ',')
	_, end := table.ScanNumber(b, 0)
	note := func(example *string, is bool) {
		if is && *example == "" {
			*example = value
		}
	}
	note(&s.point, point && !comma)
	// Addresses and versions look like 1.234.567, so only a comma is evidence.
	note(&s.comma, comma && !point && bytes.IndexByte(b, ',') >= 0)
	note(&s.grouped, point && end < len(b))
	note(&s.dotted, point && comma && end == len(b) && bytes.IndexByte(b, '.') >= 0)
}

// decimal returns the decimal mark that the numeric columns prove, with a
// notice. Without proof it returns 0, and then only plain numbers are read: 1,234
// is refused rather than taken for one of its two values.
func (p *split) decimal(columns []profile) (mark byte, notice string) {
	var s spelling
	for _, row := range p.rows[1:] {
		if len(row) != p.width {
			continue
		}
		for k, value := range row {
			if columns[k].numbers > columns[k].words {
				s.add(value)
			}
		}
	}
	switch {
	case s.comma != "" && s.point == "":
		return ',', fmt.Sprintf("numbers are read with a decimal comma, as in %s; if that is wrong, pass --decimal point", words.Quote(s.comma))
	case s.comma == "" && s.point != "" && s.grouped != "":
		return '.', fmt.Sprintf("numbers are read with marks between thousands, as in %s", words.Quote(s.grouped))
	case s.point == "" && s.dotted != "" && p.dialect.Separator == ';':
		return 0, fmt.Sprintf("%s is read with a decimal point; if the point marks thousands, pass --decimal comma", words.Quote(s.dotted))
	}
	return 0, ""
}
