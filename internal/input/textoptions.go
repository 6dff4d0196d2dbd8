package input

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/table"
	"github.com/fewpass/fewpass/internal/text"
)

// TextOptions override what is detected about a text file. The zero value
// detects everything. The first three apply to LIBSVM too.
type TextOptions struct {
	// Encoding is a name such as utf-8, utf-16, windows-1252 or shift_jis.
	Encoding string
	// LineEnds is lf, which covers CRLF, or cr.
	LineEnds string
	// StartLine is the line, from 1, of the header or else of the first row.
	StartLine int
	// Separator is one character, or comma, semicolon, tab, or space for runs of blanks.
	Separator string
	// Quote is double, single, backslash (double, with \" inside) or none.
	Quote string
	// Header is yes or no.
	Header string
	// Decimal is point or comma. The other of the two may then mark thousands.
	Decimal string
	// Missing lists values that stand for a missing one, besides the usual spellings.
	Missing []string
	// BlankRows is skip or keep, for rows of bare separators. If it is empty,
	// only those at the end of a file are skipped.
	BlankRows string
}

// marks are the separators and decimal marks that have a name.
var marks = map[string]byte{"comma": ',', "semicolon": ';', "tab": '\t', "space": ' ', "point": '.'}

func markName(mark byte) string {
	for name, c := range marks {
		if c == mark {
			return name
		}
	}
	return table.Quote([]byte{mark})
}

// parseMark returns the mark that is named or written, or 0.
func parseMark(s string) byte {
	switch {
	case len(s) == 1:
		return s[0]
	case s == `\t`:
		return '\t'
	}
	return marks[s]
}

// parse checks the options, and returns what they say of delimited text.
func (o *TextOptions) parse() (text.Options, error) {
	d := table.Dialect{
		Separator: parseMark(o.Separator), Quoting: table.Quoting(o.Quote), Header: o.Header == "yes",
		Decimal: parseMark(o.Decimal), Missing: o.Missing, SkipBlank: o.BlankRows == "skip",
	}
	err := cmp.Or(
		oneOf("--line-ends", o.LineEnds, "lf", "cr"),
		oneOf("--quote", d.Quoting, table.DoubleQuotes, table.SingleQuotes, table.BackslashQuotes, table.NoQuotes),
		oneOf("--header", o.Header, "yes", "no"),
		oneOf("--blank-rows", o.BlankRows, "skip", "keep"),
	)
	switch {
	case o.StartLine < 0:
		err = fault.Inputf("--start-line takes a line number from 1, not %d", o.StartLine)
	case o.Separator != "" && !text.CanSeparate(d.Separator):
		err = fault.Inputf("--separator takes comma, semicolon, tab, space or one ASCII character that is no part of numbers, words or quotes, not %q", o.Separator)
	case o.Decimal != "" && d.Decimal != '.' && d.Decimal != ',':
		err = fault.Inputf("--decimal takes point or comma, not %q", o.Decimal)
	}
	return text.Options{Dialect: d, HeaderKnown: o.Header != "", StartKnown: o.StartLine > 0, KeepBlank: o.BlankRows == "keep"}, err
}

func oneOf[T ~string](flag string, value T, choices ...T) error {
	if value == "" || slices.Contains(choices, value) {
		return nil
	}
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = string(choice)
	}
	return fault.Inputf("%s takes %s or %s, not %q", flag, strings.Join(names[:len(names)-1], ", "), names[len(names)-1], value)
}
