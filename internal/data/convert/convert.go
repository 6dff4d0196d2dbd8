// Package convert rewrites a data set as Parquet or Arrow files of equal size,
// which load without parsing.
//
// It reads the data twice: once to settle the columns' types and count the rows,
// and once to write them. Neither holds more than a few shards.
package convert

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/ipc"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/data/table"
)

const (
	// defaultFileBytes keeps the files few. Training cuts them further as it needs.
	defaultFileBytes = 256 << 20
	// mostGroupBytes bounds the shards that are read, each of which becomes a row group.
	mostGroupBytes = 64 << 20
)

// Options say what to write.
type Options struct {
	Data input.Options
	Out  string // a directory that is absent or empty
	To   string // input.Parquet or input.Arrow
	// FileBytes is the size to aim at for each file, or 0 for the default.
	FileBytes int64
}

// A Result says what was written.
type Result struct {
	Rows, Files, Bytes int64
	Notices            []string
}

// Run converts the data. The directory appears only once it is complete.
func Run(ctx context.Context, o Options) (_ *Result, err error) {
	if o.To != input.Parquet && o.To != input.Arrow {
		return nil, fault.Inputf("--to takes parquet or arrow, not %q", o.To)
	}
	dir, err := stage(o.Out, o.Data.Path)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, dir.abandon())
		}
	}()
	o.Data.ShardBytes = min(o.FileBytes, mostGroupBytes)
	data, err := input.NewExport(ctx, o.Data)
	if err != nil {
		return nil, err
	}
	files := min((data.Bytes-1)/cmp.Or(o.FileBytes, defaultFileBytes)+1, data.Rows)
	w := &splitter{dir: dir.path, format: o.To, schema: schemaOf(data), rows: data.Rows, files: files}
	defer w.abandon()
	err = input.Stream(ctx, data.Plan, data.Fields, func(b *table.Builder) (arrow.RecordBatch, error) { return record(data, w.schema, b) }, w.write)
	if err == nil && (w.left > 0 || w.opened < files) {
		err = errChanged
	}
	if err == nil {
		err = dir.publish()
	}
	if err != nil {
		return nil, fmt.Errorf("%s was not written: %w", o.Out, err)
	}
	return &Result{Rows: data.Rows, Files: files, Bytes: w.bytes, Notices: data.Notices}, nil
}

var errChanged = fault.Inputf("the data changed while it was read; run again once it is complete")

// A batchWriter writes one file. Closing it leaves the file open.
type batchWriter interface {
	Write(arrow.RecordBatch) error
	Close() error
}

// A splitter deals rows, in order, to files whose row counts differ by at most one.
type splitter struct {
	dir, format string
	schema      *arrow.Schema
	rows, files int64

	opened, bytes int64
	left          int64 // the rows that the open file still takes
	file          *os.File
	buffer        *bufio.Writer
	batches       batchWriter
}

func (s *splitter) write(batch arrow.RecordBatch) error {
	for start := int64(0); start < batch.NumRows(); {
		if s.left == 0 {
			if err := s.open(); err != nil {
				return err
			}
		}
		n := min(s.left, batch.NumRows()-start)
		if err := s.batches.Write(batch.NewSlice(start, start+n)); err != nil {
			return err
		}
		start, s.left = start+n, s.left-n
		if s.left == 0 {
			if err := s.close(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *splitter) open() (err error) {
	if s.opened == s.files {
		return errChanged
	}
	// Files are read in the order of their names, so all numbers have one width.
	name := fmt.Sprintf("part-%0*d.%s", max(5, len(strconv.FormatInt(s.files, 10))), s.opened, s.format)
	if s.file, err = os.Create(filepath.Join(s.dir, name)); err != nil {
		return err
	}
	s.left = s.rows / s.files
	if s.opened < s.rows%s.files {
		s.left++
	}
	s.opened++
	s.buffer = bufio.NewWriterSize(s.file, 1<<20)
	if s.format == input.Arrow {
		s.batches, err = ipc.NewFileWriter(s.buffer, ipc.WithSchema(s.schema))
	} else {
		s.batches, err = newParquetWriter(s.buffer, s.schema)
	}
	return err
}

func (s *splitter) close() error {
	if err := cmp.Or(s.batches.Close(), s.buffer.Flush(), s.file.Sync()); err != nil {
		return err
	}
	size, err := s.file.Seek(0, io.SeekCurrent)
	err = cmp.Or(err, s.file.Close())
	s.file, s.bytes = nil, s.bytes+size
	return err
}

// abandon closes a file that will be deleted, so its errors do not matter.
func (s *splitter) abandon() {
	if s.file != nil {
		_ = s.file.Close()
	}
}
