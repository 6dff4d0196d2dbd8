package text

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/data/table"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

var entryPattern = regexp.MustCompile(`^(qid|-?\d+):[^:,;]*$`)

// IsLIBSVM reports whether the sample is LIBSVM rather than delimited text.
// It is not sure if every line is a single word, which fits both. Several lines
// vote, since a title such as "Saved at 10:30" looks like a row.
func (s Sample) IsLIBSVM() (is, sure bool) {
	const voters = 15
	votes, ayes := 0, 0
	for line := range bytes.Lines(s.Data) {
		line, _, _ = bytes.Cut(line, []byte("#"))
		words := bytes.Fields(line[:min(len(line), 1024)])
		if len(words) == 0 || len(words) == 1 && !bytes.ContainsAny(words[0], ":,;|") {
			continue
		}
		entries := 0
		for _, word := range words {
			if entryPattern.Match(word) {
				entries++
			}
		}
		if entries > 0 && 2*entries >= len(words)-1 {
			ayes++
		} else if votes == 0 && !bytes.ContainsAny(line, ":") {
			return false, true // a header, whatever times of day are below it
		}
		votes++
		if votes == voters {
			break
		}
	}
	return votes > 0 && 2*ayes >= votes, votes > 0
}

// SurveyLIBSVM describes a LIBSVM file. Its one field is the label.
func SurveyLIBSVM(r *source.Reader, s Sample) *table.Layout {
	return &table.Layout{Fields: []table.Field{{Name: "label", Kind: table.Text}}, Start: s.Start, End: r.Size, RowBytes: s.rowBytes()}
}

// ReadLIBSVM adds the rows of a span to b, and their labels to label unless it is nil.
func ReadLIBSVM(r *source.Reader, span table.Span, b *table.Builder, label *table.Column) error {
	p := &rowParser{b: b, label: label}
	return eachRun(r, span, &b.Buffer, func([]byte) bool { return true }, func(lines []byte, offset int64) error {
		if offset == span.Start {
			b.Sparse.Grow(expected(bytes.Count(lines, []byte(":")), len(lines), span))
		}
		for len(lines) > 0 {
			n, err := p.row(lines)
			if err != nil {
				if offset+int64(len(lines)) == r.Size && !bytes.Contains(lines, newline) {
					err = fmt.Errorf("%w (the file ends within this line, so it may be truncated)", err)
				}
				return errorAt(r, offset, "", err)
			}
			_, rest, _ := bytes.Cut(lines[n:], newline)
			lines, offset = rest, offset+int64(len(lines)-len(rest))
		}
		return nil
	})
}

// A rowParser adds rows of LIBSVM to a builder.
type rowParser struct {
	b     *table.Builder
	label *table.Column

	// A run of plain entries, on its way to the builder.
	indices [256]int32
	values  [256]float64
}

// endsWord marks the bytes that can follow a label or an entry.
var endsWord = [256]bool{' ': true, '\t': true, '\r': true, '\n': true, '#': true}

func wordEnd(line []byte, i int) int {
	for i < len(line) && !endsWord[line[i]] {
		i++
	}
	return i
}

// row adds the first line, and returns where its content ends.
func (p *rowParser) row(lines []byte) (int, error) {
	i := skipBlanks(lines, 0)
	end := wordEnd(lines, i)
	if end == i {
		return end, nil // a blank line or a comment
	}
	first := lines[i:end]
	if bytes.IndexByte(first, ':') >= 0 {
		first, end = nil, i // a row without a label
	}
	if p.label != nil {
		if err := p.label.AddText(first); err != nil {
			return 0, fmt.Errorf("in the label, %w", err)
		}
	}
	end, err := p.entries(lines, end)
	if err != nil {
		return 0, err
	}
	p.b.Sparse.EndRow()
	p.b.Rows++
	return end, nil
}

// entries adds those from i to the end of the line, and returns where they end.
func (p *rowParser) entries(line []byte, i int) (int, error) {
	sparse := &p.b.Sparse
	for misses := 0; ; misses++ {
		if misses < patience {
			n, read := kernel.Entries(line[i:], p.indices[:], p.values[:])
			if err := sparse.AddRun(p.indices[:n], p.values[:n]); err != nil {
				return 0, err
			}
			i += read
			if n > 0 {
				misses = 0
			}
		}
		i = skipBlanks(line, i)
		if i == len(line) || endsWord[line[i]] {
			return i, nil
		}
		start := i
		var index uint64
		for ; i < len(line) && line[i]-'0' < 10; i++ {
			index = index*10 + uint64(line[i]-'0')
		}
		value, ok := 1.0, i > start && i-start < 20 && i+1 < len(line) && line[i] == ':'
		switch {
		case !ok:
		case line[i+1] == '1' && i+2 < len(line) && line[i+2] == ' ':
			i += 2 // the commonest entry by far
		default:
			from := i + 1
			value, i = table.ScanNumber(line, from)
			ok = i > from && (i == len(line) || endsWord[line[i]])
		}
		if !ok {
			i = wordEnd(line, start)
			if bytes.HasPrefix(line[start:i], []byte("qid:")) {
				continue
			}
			var err error
			if index, value, err = parseEntry(line[start:i]); err != nil {
				return 0, fmt.Errorf("in %s, %w", words.Quote(line[start:i]), err)
			}
		}
		if err := sparse.Add(index, value); err != nil {
			return 0, err
		}
	}
}

// parseEntry reads an entry that is unusual or wrong.
func parseEntry(word []byte) (uint64, float64, error) {
	name, text, found := bytes.Cut(word, []byte(":"))
	if !found || len(text) == 0 {
		return 0, 0, errors.New("the value is absent; write each feature as index:value")
	}
	index, err := strconv.ParseUint(string(name), 10, 64)
	if err != nil {
		return 0, 0, errors.New("the index is not a whole number from 0 to 2^64-1; write each feature as index:value")
	}
	value, ok := table.ParseNumber(text)
	switch {
	case !ok:
		return 0, 0, errors.New("the value is not a number; write numbers like -1234.5")
	case math.IsInf(value, 0):
		return 0, 0, errors.New("the value is infinite; replace it with a finite number")
	case math.IsNaN(value):
		return 0, 0, errors.New("the value is missing, which LIBSVM cannot express; fill it in, or use CSV or Parquet")
	}
	return index, value, nil
}
