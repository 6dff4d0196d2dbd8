package convert

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/data/source"
)

// A staging is a hidden directory beside the target, which takes its name when
// it is complete. Half a data set would otherwise pass for a whole one.
type staging struct {
	path, target string
	borrowed     bool // it is the user's empty directory, under another name
}

// stage prepares to write the directory out, from the data at the given path.
// An empty directory is moved aside and back, so it keeps its owner and mode.
func stage(out, data string) (*staging, error) {
	s := &staging{target: source.Resolve(out)}
	s.path = filepath.Join(filepath.Dir(s.target), ".fewpass-"+rand.Text()+".tmp")
	if inside, err := filepath.Rel(source.Resolve(data), s.target); err == nil && filepath.IsLocal(inside) {
		return nil, fault.Inputf("--out %s lies within --data, where it would be read as more data; choose a directory outside it", out)
	}
	entries, err := os.ReadDir(s.target)
	switch _, absent := os.Lstat(s.target); {
	case absent != nil:
		err = os.Mkdir(s.path, 0o777)
		if errors.Is(err, fs.ErrNotExist) {
			return nil, fault.Inputf("cannot write %s: the directory above it does not exist; create it, or choose another --out", out)
		}
	case err != nil || len(entries) > 0:
		return nil, fault.Inputf("--out %s exists and is not an empty directory; nothing is overwritten, so remove it or choose another", out)
	default:
		s.borrowed = true
		if err := os.Rename(s.target, s.path); err != nil {
			return nil, fault.Inputf("cannot replace the directory %s: %w; name a new directory inside it with --out", out, errors.Unwrap(err))
		}
	}
	if err != nil {
		return nil, fault.Inputf("cannot write %s: %w; choose another --out", out, errors.Unwrap(err))
	}
	return s, nil
}

// publish gives the directory its name. It fails if that was taken meanwhile.
func (s *staging) publish() error {
	syncDirectory(s.path)
	if err := os.Rename(s.path, s.target); err != nil {
		return err
	}
	syncDirectory(filepath.Dir(s.target))
	return nil
}

// syncDirectory makes names last through a power cut, on the systems that can.
func syncDirectory(path string) {
	if dir, err := os.Open(path); err == nil {
		_, _ = dir.Sync(), dir.Close()
	}
}

// abandon leaves things as they were before stage.
func (s *staging) abandon() error {
	if !s.borrowed {
		return os.RemoveAll(s.path)
	}
	entries, err := os.ReadDir(s.path)
	for _, entry := range entries {
		err = errors.Join(err, os.Remove(filepath.Join(s.path, entry.Name())))
	}
	if err != nil {
		return err
	}
	return os.Rename(s.path, s.target)
}
