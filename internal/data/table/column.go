package table

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/base/words"
)

// A Column collects one field's values. It takes numbers and text alike and
// converts them to its kind, so a reader need not know what they are wanted for.
type Column struct {
	Field

	// The kinds Number and Guess fill Numbers, with NaN for a missing value.
	Numbers []float64
	// Words counts the values of a Guess that were not numbers.
	Words int64

	// The kind Text fills Codes, which index Levels. The level "" is missing.
	Codes  []int32
	Levels []string

	// The kind Vector fills Vectors.
	Vectors *Vectors

	byText   map[string]int32
	byNumber map[float64]int32
}

// UUIDs is the type of a column of kind Other that is sure to hold identifiers.
const UUIDs = "UUIDs"

// Integers is the type of a column of kind Number whose values all fit int64.
const Integers = "integers"

// ErrInfinite is the error for an infinite value.
var ErrInfinite = errors.New("the value is infinite; replace it with a finite number, or leave it empty")

// Grow makes room for n more values in each column that is not nil. Numbers share
// one allocation, which can have huge pages where the columns of a wide table could not.
func Grow(columns []*Column, n int) {
	room := func(c *Column) int {
		if c == nil || c.Kind != Number && c.Kind != Guess || len(c.Numbers)+n <= cap(c.Numbers) {
			return 0
		}
		return len(c.Numbers)*5/4 + n + n/32 + 1 // the next shard may be a little longer
	}
	total := 0
	for _, c := range columns {
		total += room(c)
	}
	slab := scratch.Dirty[float64](total)
	for _, c := range columns {
		if size := room(c); size > 0 {
			c.Numbers, slab = append(slab[:0:size], c.Numbers...), slab[size:]
		} else if c != nil && c.Kind == Text {
			c.Codes = slices.Grow(c.Codes, n)
		}
	}
}

// AddMissing adds a missing value.
func (c *Column) AddMissing() {
	switch c.Kind {
	case Text:
		c.Codes = append(c.Codes, c.code(""))
	case Vector:
		c.Vectors.AddAbsent()
	default:
		c.Numbers = append(c.Numbers, math.NaN())
	}
}

// AddText adds a value that is given as text. It does not keep b.
func (c *Column) AddText(b []byte) error {
	if c.Kind == Text {
		code, ok := c.find(b)
		if !ok {
			if !utf8.Valid(b) {
				return fmt.Errorf("%s is not UTF-8 text; save the file as UTF-8", words.Quote(b))
			}
			code = c.code(string(b))
		}
		c.Codes = append(c.Codes, code)
		return nil
	}
	v, ok := ParseNumber(b)
	switch {
	case ok:
		return c.AddNumber(v)
	case c.Kind == Guess:
		c.Words++
		c.AddMissing()
		return nil
	case Formatted(string(b)):
		return fmt.Errorf("%s is not a plain number; write numbers like -1234.5, with a decimal point and no grouping, currency or percent sign", words.Quote(b))
	}
	return fmt.Errorf("%s is not a number, though the column is numeric; correct it, or leave it empty if it is missing", words.Quote(b))
}

// find returns the code of a known level. Labels have so few levels that
// comparing with each is faster than hashing.
func (c *Column) find(b []byte) (int32, bool) {
	if len(c.Levels) > 4 {
		code, ok := c.byText[string(b)]
		return code, ok
	}
	for code, level := range c.Levels {
		if level == string(b) {
			return int32(code), true
		}
	}
	return 0, false
}

// AddNumber adds a number. NaN is a missing value.
func (c *Column) AddNumber(v float64) error {
	switch {
	case math.IsInf(v, 0):
		return ErrInfinite
	case c.Kind != Text:
		c.Numbers = append(c.Numbers, v)
	case math.IsNaN(v):
		c.AddMissing()
	default:
		code, ok := c.byNumber[v]
		if !ok {
			if c.byNumber == nil {
				c.byNumber = map[float64]int32{}
			}
			code = c.code(FormatNumber(v))
			c.byNumber[v] = code
		}
		c.Codes = append(c.Codes, code)
	}
	return nil
}

// AddInteger adds a whole number. As a level it keeps all of its digits, which
// past 2^53 a float64 would not.
func AddInteger[T int64 | uint64](c *Column, v T) error {
	if x := float64(v); c.Kind != Text || math.Abs(x) < 1<<53 {
		return c.AddNumber(x)
	}
	c.Codes = append(c.Codes, c.code(fmt.Sprint(v)))
	return nil
}

// AddNumbers adds a run of numbers. On an error it returns the position of the bad one.
func (c *Column) AddNumbers(values []float64) (int, error) {
	if c.Kind == Text {
		for i, v := range values {
			if err := c.AddNumber(v); err != nil {
				return i, err
			}
		}
		return 0, nil
	}
	for i, v := range values {
		if math.Abs(v) > math.MaxFloat64 {
			return i, ErrInfinite
		}
	}
	c.Numbers = append(c.Numbers, values...)
	return 0, nil
}

// AddBool adds a truth value: as 1 or 0, or as the level true or false.
func (c *Column) AddBool(v bool) {
	switch {
	case c.Kind == Text:
		c.Codes = append(c.Codes, c.code(strconv.FormatBool(v)))
	case v:
		c.Numbers = append(c.Numbers, 1)
	default:
		c.Numbers = append(c.Numbers, 0)
	}
}

func (c *Column) code(level string) int32 {
	code, ok := c.byText[level]
	if !ok {
		if c.byText == nil {
			c.byText = map[string]int32{}
		}
		code = int32(len(c.Levels))
		c.byText[level] = code
		c.Levels = append(c.Levels, level)
	}
	return code
}
