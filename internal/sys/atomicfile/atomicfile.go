// Package atomicfile writes a file so that readers see the old content or all
// of the new, whenever the process dies.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/fewpass/fewpass/internal/base/fault"
)

// Write replaces the file at path with what write produces. If write fails, the
// file stays as it was. An existing file keeps its permissions, and a link is
// followed. Devices and pipes cannot be replaced, and are written directly.
func Write(path string, write func(io.Writer) error) error {
	if stream := standardStream(path); stream != nil {
		return fill(stream, write)
	}
	target, old, err := inspect(path)
	if err != nil {
		return err
	}
	if old != nil && !old.Mode().IsRegular() {
		f, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return unwritable(path, err)
		}
		return errors.Join(fill(f, write), f.Close())
	}
	f, err := createBeside(target)
	if err != nil {
		return unwritable(path, err)
	}
	if old != nil {
		_ = f.Chmod(old.Mode().Perm()) // some file systems have no permissions
	}
	if err = fill(f, write); err == nil {
		err = f.Sync()
	}
	if err = errors.Join(err, f.Close()); err == nil {
		err = os.Rename(f.Name(), target)
	}
	if err != nil {
		_ = os.Remove(f.Name()) // the first error is the one that matters
		if !fault.IsInput(err) {
			err = fmt.Errorf("%s was not written: %w", path, err)
		}
		return err
	}
	// The file is whole either way; this only makes its name last through a
	// power cut, and not every system can do it.
	if dir, err := os.Open(filepath.Dir(target)); err == nil {
		_, _ = dir.Sync(), dir.Close()
	}
	return nil
}

// Check returns an input error if Write could not write to path. It leaves
// nothing behind. Call it before a long job.
func Check(path string) error {
	if standardStream(path) != nil {
		return nil
	}
	target, old, err := inspect(path)
	if err != nil || old != nil && !old.Mode().IsRegular() {
		return err // opening a pipe to try it would wait for its reader
	}
	f, err := createBeside(target)
	if err != nil {
		return unwritable(path, err)
	}
	return errors.Join(f.Close(), os.Remove(f.Name()))
}

// standardStream returns the stream that path names, if any. These names are
// links to whatever the shell redirected to, and that file must not be replaced.
func standardStream(path string) *os.File {
	switch path {
	case "-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1":
		return os.Stdout
	case "/dev/stderr", "/dev/fd/2", "/proc/self/fd/2":
		return os.Stderr
	}
	return nil
}

// inspect returns where path leads, and what is there now, if anything.
func inspect(path string) (target string, old fs.FileInfo, err error) {
	old, err = os.Stat(path)
	switch {
	case path == "":
		return "", nil, fault.Inputf("no output file given; name one with --out")
	case errors.Is(err, fs.ErrNotExist):
		return path, nil, nil
	case err != nil:
		return "", nil, unwritable(path, err)
	case old.IsDir():
		return "", nil, unwritable(path, errors.New("it is a directory"))
	}
	if target, err = filepath.EvalSymlinks(path); err != nil {
		target = path
	}
	return target, old, nil
}

// createBeside creates a temporary file on the target's file system. Unlike
// [os.CreateTemp], it leaves the permissions to the umask.
func createBeside(target string) (*os.File, error) {
	name := filepath.Join(filepath.Dir(target), ".fewpass-"+rand.Text()+".tmp")
	return os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

func fill(f *os.File, write func(io.Writer) error) error {
	w := bufio.NewWriterSize(f, 64<<10)
	if err := write(w); err != nil {
		return err
	}
	return w.Flush()
}

func unwritable(path string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fault.Inputf("cannot write %s: its directory does not exist; create it, or choose another path", path)
	}
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return fault.Inputf("cannot write %s: %w; choose another path", path, err)
}
