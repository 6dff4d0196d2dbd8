package spill

import (
	"crypto/rand"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

// createNameless creates a file that the system deletes with its last handle.
func createNameless(dir string) (*os.File, error) {
	name := filepath.Join(dir, "fewpass-spill-"+rand.Text())
	return os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL|windows.FILE_FLAG_DELETE_ON_CLOSE, 0o600)
}

func (s *Shard) view(use func([]byte) error) error { return s.viewCopy(use) }
