// Package text reads LIBSVM and delimited text.
//
// A shard is a range of bytes that holds whole rows. It is parsed in place, with
// no allocation for a field. Lines are not counted on the way: only an error
// needs its line number, and then the file is read up to there.
package text

import (
	"bytes"
	"fmt"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/data/table"
)

const (
	chunkBytes = 64 << 10
	// runBytes of text are still in the cache when they are parsed.
	runBytes = 256 << 10
	// Once a parsing kernel has left patience values in a row, Go parses the rest of the line.
	patience = 3
	// maxLineBytes is far above a row of a million columns, and keeps a file
	// without line ends from being taken into memory whole.
	maxLineBytes = 256 << 20
	// maxColumns bounds the memory that one row of delimited text can claim.
	maxColumns = 2_000_000
	// sampleLines is the least that detection wants to see.
	sampleLines = 8
)

var (
	newline       = []byte("\n")
	byteOrderMark = []byte("\xef\xbb\xbf")
)

// A Sample is the start of a text file, in whole lines.
type Sample struct {
	Data  []byte
	Start int64 // where Data starts: after the byte-order mark, if there is one
}

// ReadSample reads enough of a file to tell how it is written, from the given
// line on. Lines count from 1, and 0 is the start too.
func ReadSample(r *source.Reader, line int) (Sample, error) {
	start, err := lineStart(r, line)
	if err != nil {
		return Sample{}, err
	}
	for n := int64(chunkBytes); ; n *= 4 {
		data, err := r.Bytes(nil, start, min(start+n, r.Size))
		if err != nil {
			return Sample{}, err
		}
		if start+n < r.Size {
			if bytes.Count(data, newline) < sampleLines && n < maxLineBytes {
				continue
			}
			data = data[:bytes.LastIndexByte(data, '\n')+1]
			if len(data) == 0 {
				return Sample{}, tooLong(r, start)
			}
		}
		rest := bytes.TrimPrefix(data, byteOrderMark)
		return Sample{rest, start + int64(len(data)-len(rest))}, nil
	}
}

func lineStart(r *source.Reader, line int) (start int64, err error) {
	var buf []byte
	for passed := 1; passed < line; {
		if start == r.Size {
			return start, nil
		}
		if buf, err = r.Bytes(buf, start, min(start+chunkBytes, r.Size)); err != nil {
			return 0, err
		}
		for text := range bytes.Lines(buf) {
			start += int64(len(text))
			passed += bytes.Count(text, newline)
			if passed == line {
				break
			}
		}
	}
	return start, nil
}

// Blank reports whether the sample is a whole file with nothing but white space.
func (s Sample) Blank(r *source.Reader) bool {
	return s.Start+int64(len(s.Data)) == r.Size && len(bytes.TrimSpace(s.Data)) == 0
}

func (s Sample) rowBytes() int64 {
	return int64(len(s.Data) / max(1, bytes.Count(s.Data, newline)))
}

// eachRun reads a span into the buffer, some whole lines at a time, and calls use
// with them and their offset. From the first lines that are not sure to be whole
// rows, it takes the rest at once.
func eachRun(r *source.Reader, span table.Span, buf *[]byte, whole func(lines []byte) bool, use func(lines []byte, offset int64) error) (err error) {
	size := int64(runBytes)
	if r.Remote() {
		size = span.End - span.Start
	}
	for at := span.Start; at < span.End; {
		end := min(at+size, span.End)
		if *buf, err = r.Bytes(*buf, at, end); err != nil {
			return err
		}
		lines := *buf
		if end < span.End {
			lines = lines[:bytes.LastIndexByte(lines, '\n')+1]
		}
		switch {
		case end < span.End && !whole(lines):
			size = span.End - at
		case end < span.End && len(lines) < len(*buf)*3/4: // or much would be read twice
			size *= 4
		default:
			if err := use(lines, at); err != nil {
				return err
			}
			at += int64(len(lines))
		}
	}
	return nil
}

// expected returns about how many of something a span has, if its first bytes have count.
func expected(count, first int, span table.Span) int {
	return int(int64(count) * (span.End - span.Start) / int64(first))
}

// CutLines divides the bytes from start to stop into spans of about size bytes that
// end with a line. It reads only around the cuts.
func CutLines(r *source.Reader, start, stop, size int64) ([]table.Span, error) {
	var spans []table.Span
	buf := make([]byte, chunkBytes)
	for start < stop {
		end, err := lineEnd(r, buf, start+min(size, stop-start)-1)
		if err != nil {
			return nil, err
		}
		spans = append(spans, table.Span{Start: start, End: end})
		start = end
	}
	return spans, nil
}

// lineEnd returns the offset after the line that holds the given byte.
func lineEnd(r *source.Reader, buf []byte, offset int64) (int64, error) {
	for at := offset; at < r.Size; at += chunkBytes {
		if at-offset > maxLineBytes {
			return 0, tooLong(r, offset)
		}
		chunk, err := r.Bytes(buf, at, min(at+chunkBytes, r.Size))
		if err != nil {
			return 0, err
		}
		if i := bytes.IndexByte(chunk, '\n'); i >= 0 {
			return at + int64(i) + 1, nil
		}
	}
	return r.Size, nil
}

func tooLong(r *source.Reader, offset int64) error {
	return errorAt(r, offset, "", fmt.Errorf("the row is longer than %d MiB; check the line ends and quotes, or use Parquet", maxLineBytes>>20))
}

// errorAt returns an input error for the line that holds the given byte.
// The place within the line may be empty.
func errorAt(r *source.Reader, offset int64, place string, cause error) error {
	line, err := lineAt(r, offset)
	if err != nil {
		return err
	}
	if place != "" {
		place = ", " + place
	}
	return fault.Inputf("%s, line %d%s: %w", r.Path, line, place, cause)
}

// lineAt returns the number, from 1, of the line that holds the given byte.
func lineAt(r *source.Reader, offset int64) (line int, err error) {
	var buf []byte
	for at := int64(0); at < offset; at += chunkBytes {
		if buf, err = r.Bytes(buf, at, min(at+chunkBytes, offset)); err != nil {
			return 0, err
		}
		line += bytes.Count(buf, newline)
	}
	return line + 1, nil
}

func blank(c byte) bool { return c == ' ' || c == '\t' || c == '\r' }

func skipBlanks(b []byte, i int) int {
	for i < len(b) && blank(b[i]) {
		i++
	}
	return i
}
