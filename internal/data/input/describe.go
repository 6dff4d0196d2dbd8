package input

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/table"
)

// Describe says how the data is stored and written, in lines of "what: value".
// The values are those that the flags take. Where files differ, a line lists all.
func (p *Plan) Describe() []string {
	lines := []string{"format: " + p.Format}
	add := func(what string, of func(*File) string) {
		var values []string
		for i := range p.Files {
			if value := of(&p.Files[i]); !slices.Contains(values, value) {
				values = append(values, value)
			}
		}
		lines = append(lines, what+": "+words.List(values))
	}
	if !binaryFormat(p.Format) || p.Files[0].Packing.Compression != "" { // they have codecs of their own
		add("compression", func(f *File) string { return cmp.Or(f.Packing.Compression, "none") })
	}
	if !binaryFormat(p.Format) {
		add("encoding", func(f *File) string { return cmp.Or(f.Packing.Encoding, "utf-8") })
		add("line ends", func(f *File) string { return either(f.Packing.CR, "cr", "lf or crlf") })
	}
	if p.Format == CSV {
		d := p.Files[0].Dialect
		add("start line", func(f *File) string { return strconv.Itoa(f.StartLine) })
		add("separator", func(f *File) string { return markName(f.Dialect.Separator) })
		lines = append(lines, "quote: "+string(cmp.Or(d.Quoting, table.DoubleQuotes)), "header: "+either(d.Header, "yes", "no"),
			"decimal: "+markName(cmp.Or(d.Decimal, '.')))
	}
	if p.Partitions > 0 {
		lines = append(lines, "partition columns: "+words.Names(p.Names()[len(p.Fields)-p.Partitions:]))
	}
	return lines
}

func either(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
