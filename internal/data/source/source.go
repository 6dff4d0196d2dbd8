// Package source finds and opens data files, within what a host may read.
//
// Whether a file is on disk, in S3 or on standard input, and however it is
// compressed or encoded, its reader gives plain bytes at any offset. So the
// formats know nothing of storage, and any file can be cut into shards.
package source

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/task"
)

// A File names one version of a data file.
type File struct {
	Path    string
	Size    int64  // of the content, once it is unpacked
	ModTime int64  // of a file on disk, in nanoseconds since 1970
	ETag    string // of an object in S3
	// Packing is set by [Examine]. Unless it is zero, Stored is the size in storage.
	Packing Packing
	Stored  int64
}

// stored returns the file as storage has it.
func (f File) stored() File {
	if f.Packing != (Packing{}) {
		f.Size, f.Packing, f.Stored = f.Stored, Packing{}, 0
	}
	return f
}

// A Reader reads a file's content at any offset.
type Reader struct {
	File
	content io.ReaderAt // an *os.File or an *object
}

// With opens the file and calls use. It fails if the file is not the listed
// version: shards are read at different times, some of them twice, and must all
// see the same bytes.
func With(ctx context.Context, host *task.Host, file File, use func(*Reader) error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return withStored(ctx, host, file.stored(), func(r *Reader) error {
		if file.Packing == (Packing{}) {
			return use(r)
		}
		return withCopy(ctx, r, file.Packing, func(content *os.File, size int64) error {
			if size != file.Size {
				return changed(file.Path)
			}
			return use(&Reader{file, content})
		})
	})
}

func withStored(ctx context.Context, host *task.Host, file File, use func(*Reader) error) error {
	switch {
	case file.Path == Stdin:
		return withStdin(ctx, host, use)
	case inS3(file.Path):
		return withObject(ctx, host, file, use)
	}
	f, err := open(host, file.Path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }() // nothing was written, so nothing can be lost
	if err := checkVersion(f, file); err != nil {
		return err
	}
	err = use(&Reader{file, f})
	if changed := checkVersion(f, file); changed != nil {
		return changed // the true cause of whatever else went wrong
	}
	return err
}

func checkVersion(f *os.File, file File) error {
	info, err := f.Stat()
	if err != nil {
		return err
	}
	if info.Size() != file.Size || info.ModTime().UnixNano() != file.ModTime {
		return changed(file.Path)
	}
	return nil
}

func changed(path string) error {
	if inS3(path) {
		return fault.Inputf("%s changed during the job; run again once it is complete", path)
	}
	return fault.Inputf("%s changed during the job, or differs between hosts (in size or modification time); "+
		"run again once it is complete, and keep the times when copying it", path)
}

// ReadAt implements [io.ReaderAt].
func (r *Reader) ReadAt(p []byte, offset int64) (int, error) { return r.content.ReadAt(p, offset) }

// Remote reports whether reads go over the network, and so should be few.
func (r *Reader) Remote() bool {
	_, remote := r.content.(*object)
	return remote
}

// Bytes returns the bytes from start to end, in buf if they fit.
func (r *Reader) Bytes(buf []byte, start, end int64) ([]byte, error) {
	if start < 0 || end < start || end > r.Size {
		return nil, io.ErrUnexpectedEOF
	}
	n := int(end - start)
	if cap(buf) < n {
		buf = make([]byte, n, n+n/16) // the next shard may be a little larger
	}
	_, err := r.ReadAt(buf[:n], start)
	return buf[:n], err
}

// View calls use with the content of a file that is not empty. Where files can
// be mapped, only the pages that use touches are read. It must keep none of the
// bytes, and must recover from the panic that follows if the file shrinks meanwhile.
func (r *Reader) View(use func([]byte) error) error {
	if o, ok := r.content.(*object); ok { // one download then serves all of its shards
		return withCopy(o.ctx, r, Packing{}, func(f *os.File, size int64) error { return view(f, size, use) })
	}
	return view(r.content.(*os.File), r.Size, use)
}

func viewCopy(f *os.File, size int64, use func([]byte) error) error {
	data := make([]byte, size)
	if _, err := f.ReadAt(data, 0); err != nil {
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
