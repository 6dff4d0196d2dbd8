package input

import (
	"cmp"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/table"
	"github.com/fewpass/fewpass/internal/data/text"
)

// marks are the separators and decimal marks that have a name.
var marks = map[string]byte{"comma": ',', "semicolon": ';', "tab": '\t', "space": ' ', "point": '.'}

func markName(mark byte) string {
	for name, c := range marks {
		if c == mark {
			return name
		}
	}
	return words.Quote([]byte{mark})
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

// parseText checks the options, and returns what they say of delimited text.
func parseText(o TextOptions) (text.Options, error) {
	d := table.Dialect{
		Separator: parseMark(o.Separator), Quoting: table.Quoting(o.Quote), Header: o.Header == "yes",
		Decimal: parseMark(o.Decimal), Missing: o.Missing, SkipBlank: o.BlankRows == "skip",
	}
	err := cmp.Or(
		fault.OneOf("--line-ends", o.LineEnds, "lf", "cr"),
		fault.OneOf("--quote", d.Quoting, table.DoubleQuotes, table.SingleQuotes, table.BackslashQuotes, table.NoQuotes),
		fault.OneOf("--header", o.Header, "yes", "no"),
		fault.OneOf("--blank-rows", o.BlankRows, "skip", "keep"),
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
