package text

import (
	"bytes"
	"fmt"
	"unicode/utf8"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/table"
)

// A converter turns values as a dialect spells them into those that columns take.
type converter struct {
	decimal        byte
	missing        map[string]bool
	missingNumbers map[float64]bool // so that -999 covers -999.0
	plain          []byte
}

func newConverter(d table.Dialect) *converter {
	c := &converter{decimal: d.Decimal}
	if len(d.Missing) > 0 {
		c.missing, c.missingNumbers = map[string]bool{}, map[float64]bool{}
	}
	for _, word := range d.Missing {
		value := bytes.TrimSpace([]byte(word))
		c.missing[string(value)] = true
		if v, ok := wholeNumber(value); ok {
			c.missingNumbers[v] = true
		}
	}
	return c
}

func wholeNumber(value []byte) (float64, bool) {
	v, end := table.ScanNumber(value, 0)
	return v, end > 0 && end == len(value)
}

func (c *converter) isMissing(value []byte) bool {
	if c.missing == nil {
		return false
	}
	v, ok := wholeNumber(value)
	return c.missing[string(value)] || ok && c.missingNumbers[v]
}

// add adds a value to a column. Numbers are respelled in a column of text too,
// so that classes and levels are the same however a file was saved.
func (c *converter) add(column *table.Column, value []byte) error {
	if c.isMissing(value) {
		value = nil
	}
	if c.decimal != 0 {
		var ok bool
		c.plain, ok = respell(c.plain[:0], value, c.decimal)
		if ok {
			value = c.plain
			if c.isMissing(value) {
				value = nil
			}
		} else if _, plain := wholeNumber(value); plain && column.Kind != table.Text {
			return fmt.Errorf("%s has a decimal point, but the numbers are read with a decimal comma; correct it, or pass --decimal point", words.Quote(value))
		}
	}
	if err := column.AddText(value); err != nil {
		return c.advise(value, err)
	}
	return nil
}

// advise names the flag that would have a refused value read.
func (c *converter) advise(value []byte, cause error) error {
	_, point := respell(nil, value, '.')
	_, comma := respell(nil, value, ',')
	_, known := table.ParseNumber(value)
	switch quoted := words.Quote(value); {
	case !utf8.Valid(value):
		return fmt.Errorf("%s is not UTF-8 text; save the file as UTF-8, or name its encoding, as in --encoding windows-1252", quoted)
	case known:
	case point && comma:
		return fmt.Errorf("%s is not a plain number, and the first rows do not tell the decimal mark; pass --decimal point or --decimal comma", quoted)
	case comma:
		return fmt.Errorf("%s is not a plain number; if all numbers have a decimal comma, pass --decimal comma, or else correct it", quoted)
	case point:
		return fmt.Errorf("%s is not a plain number; if all numbers have a decimal point, pass --decimal point, or else correct it", quoted)
	case !table.Formatted(string(value)):
		return fmt.Errorf("%w, or list it in --na-values", cause)
	}
	return cause
}
