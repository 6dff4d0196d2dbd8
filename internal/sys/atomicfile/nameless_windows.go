package atomicfile

import (
	"crypto/rand"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

// Nameless returns a file in dir that the system deletes with its last handle.
// Its name starts with the prefix.
func Nameless(dir, prefix string) (*os.File, error) {
	path := filepath.Join(dir, prefix+rand.Text())
	return os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL|windows.FILE_FLAG_DELETE_ON_CLOSE, 0o600)
}
