// Package source finds and opens data files, within what a host may read.
package source

import (
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/task"
)

// A File names one version of a data file.
type File struct {
	Path    string
	Size    int64
	ModTime int64 // in nanoseconds since 1970
}

// A Reader reads a file at any offset.
type Reader struct {
	File
	f *os.File
}

// With opens the file and calls use. It fails if the file is not the listed
// version, before or after: shards are read at different times, some of them
// twice, and must all see the same bytes.
func With(host *task.Host, file File, use func(*Reader) error) error {
	f, err := open(host, file.Path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }() // nothing was written, so nothing can be lost
	r := &Reader{file, f}
	if err := r.checkVersion(); err != nil {
		return err
	}
	err = use(r)
	if changed := r.checkVersion(); changed != nil {
		return changed // the true cause of whatever else went wrong
	}
	return err
}

func (r *Reader) checkVersion() error {
	info, err := r.f.Stat()
	if err != nil {
		return err
	}
	if info.Size() != r.Size || info.ModTime().UnixNano() != r.ModTime {
		return fault.Inputf("%s changed during the job, or differs between hosts (in size or modification time); "+
			"run again once it is complete, and keep the times when copying it", r.Path)
	}
	return nil
}

// ReadAt implements [io.ReaderAt].
func (r *Reader) ReadAt(p []byte, offset int64) (int, error) { return r.f.ReadAt(p, offset) }

// Bytes returns the bytes from start to end, in buf if they fit.
func (r *Reader) Bytes(buf []byte, start, end int64) ([]byte, error) {
	if start < 0 || end < start || end > r.Size {
		return nil, io.ErrUnexpectedEOF
	}
	n := int(end - start)
	if cap(buf) < n {
		buf = make([]byte, n, n+n/16) // the next shard may be a little larger
	}
	_, err := r.f.ReadAt(buf[:n], start)
	return buf[:n], err
}

func (r *Reader) viewCopy(use func([]byte) error) error {
	data, err := r.Bytes(nil, 0, r.Size)
	if err != nil {
		return err
	}
	return use(data)
}

// describe turns an error of the file system into one for the user.
func describe(path string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fault.Inputf("%s does not exist; check --data", path)
	}
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return fault.Inputf("cannot read %s: %w", path, err)
}
