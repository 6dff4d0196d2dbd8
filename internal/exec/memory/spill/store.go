// Package spill keeps blocks on local disk, in the form that they have in memory.
//
// A job has one file, so thousands of shards need one descriptor. The file has
// no name, or is marked for deletion from the start, so the system frees it
// however the process ends.
package spill

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"sync"

	"github.com/dustin/go-humanize"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/sys/atomicfile"
)

const filePrefix = "fewpass-spill-"

// granule aligns each block for mapping, at any system's page size.
const granule = 64 << 10

// A Store holds blocks in one file, which exists for as long as it has any. It
// is safe for concurrent use.
type Store struct {
	dir string

	mu     sync.Mutex
	file   *os.File
	blocks int
	end    int64
	free   []extent // left by blocks that moved to another worker
}

type extent struct{ offset, size int64 }

// NewStore returns an empty store, which has not touched the directory yet.
func NewStore(dir string) *Store { return &Store{dir: dir} }

// DefaultDir returns the directory to use if the user names none. It prefers
// /var/tmp to /tmp, which is often in memory.
func DefaultDir() string {
	if runtime.GOOS != "windows" && os.Getenv("TMPDIR") == "" {
		if info, err := os.Stat("/var/tmp"); err == nil && info.IsDir() {
			return "/var/tmp"
		}
	}
	return os.TempDir()
}

// Check returns an input error if a store could not use the directory.
func Check(dir string) error {
	f, err := atomicfile.Nameless(dir, filePrefix)
	if err != nil {
		return unusable(dir, err)
	}
	return f.Close()
}

func (s *Store) allocate(size int64) (*os.File, extent, error) {
	size = roundUp(size, granule)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.file == nil {
		f, err := atomicfile.Nameless(s.dir, filePrefix)
		if err != nil {
			return nil, extent{}, unusable(s.dir, err)
		}
		s.file = f
	}
	s.blocks++
	if k := slices.IndexFunc(s.free, func(e extent) bool { return e.size >= size }); k >= 0 {
		e := s.free[k]
		s.free = slices.Delete(s.free, k, k+1)
		return s.file, e, nil
	}
	s.end += size
	return s.file, extent{s.end - size, size}, nil
}

func (s *Store) release(e extent) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.blocks--
	if s.blocks > 0 {
		s.free = append(s.free, e)
		return nil
	}
	f := s.file
	s.file, s.end, s.free = nil, 0, nil
	return f.Close()
}

func roundUp(n, unit int64) int64 { return (n + unit - 1) / unit * unit }

func unusable(dir string, err error) error {
	return fault.Inputf("cannot write shards to %s: %w; give a writable directory on a local disk with --spill-dir", dir, cause(err))
}

func (s *Store) unwritten(at extent, err error) error {
	return fmt.Errorf("cannot write shards to %s beyond %s: %w; free space there, choose another disk with --spill-dir, or raise --memory",
		s.dir, humanize.IBytes(uint64(at.offset)), cause(err))
}

// cause strips the file's name from an error: no user can find that file.
func cause(err error) error {
	if inPath, ok := errors.AsType[*fs.PathError](err); ok {
		return inPath.Err
	}
	return err
}
