// Package columnar reads Parquet, Arrow IPC and Arrow records in memory.
//
// A span is a range of row numbers. Reading one costs time and memory for those
// rows only, even where the file is a single row group or record batch.
package columnar

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/data/table"
)

// batchRows is how many values are converted at a time. They stay in the cache.
const batchRows = 4096

// guard runs code that calls the Arrow library, and turns its errors and its
// panics, which damaged files cause, into errors that name the file.
func guard(path, format string, run func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		if _, ofDisk := errors.AsType[*fs.PathError](err); err != nil && !ofDisk && !fault.IsInput(err) {
			err = fault.Inputf("%s cannot be read as %s, and may be damaged (%w); write or copy it again", path, format, err)
		}
	}()
	return run()
}

func truncated(r *source.Reader, what string) error {
	return fault.Inputf("%s is truncated: %s; write or copy it again", r.Path, what)
}

// valueError returns the error for a value, in a row counted from 0.
func valueError(path string, row int64, c *table.Column, cause error) error {
	return fault.Inputf("%s, row %d, column %s: %w", path, row+1, words.Quote(c.Name), cause)
}

// overlaps calls visit for each group that has rows of the span, with the row
// number of the group's start and the rows within the group.
func overlaps(groups []table.Group, span table.Span, visit func(group int, base int64, within table.Span) error) error {
	var base int64
	for g, group := range groups {
		within := table.Span{Start: max(span.Start-base, 0), End: min(span.End-base, group.Rows)}
		if within.Start < within.End {
			if err := visit(g, base, within); err != nil {
				return err
			}
		}
		base += group.Rows
	}
	if base < span.End {
		return fmt.Errorf("it has %d rows, not %d", base, span.End)
	}
	return nil
}

// checkRows refuses a row count that the file's size cannot account for, before
// memory is set aside for it. Constant columns compress well, but not this well.
func checkRows(r *source.Reader, rows int64) error {
	if rows < 0 || rows>>20 > r.Size {
		return fmt.Errorf("it claims %d rows", rows)
	}
	return nil
}

// rowBytes returns the size of a decoded row, given how many values all the
// groups hold. The elements of lists count twice, as they pass through more
// scratch memory.
func rowBytes(groups []table.Group, fields int, entries int64) int64 {
	var rows int64
	for _, group := range groups {
		rows += group.Rows
	}
	elements := min(max(entries/max(rows, 1)-int64(fields), 0), 1<<32)
	return 8*int64(fields) + 16*elements
}
