package report

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/dustin/go-humanize"
)

// visible replaces the characters that would break a line, vanish, or reorder the text around them.
func visible(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '\n':
			return '↵'
		case unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp):
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

func number(x float64) string { return strconv.FormatFloat(x, 'g', 4, 64) }

func signed(x float64) string { return fmt.Sprintf("%+.6g", x) }

// count returns a number with its noun, as in "1 row" and "2,000 rows".
func count[T int | int64](n T, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return humanize.Comma(int64(n)) + " " + noun
}

// quote marks a name within a sentence.
func quote(name string) string { return "“" + name + "”" }
