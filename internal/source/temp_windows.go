package source

import (
	"crypto/rand"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

// createTemp returns a file that goes when it is closed, however the process ends.
func createTemp() (*os.File, error) {
	path := filepath.Join(os.TempDir(), "fewpass-"+rand.Text())
	return os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL|windows.FILE_FLAG_DELETE_ON_CLOSE, 0o600)
}
