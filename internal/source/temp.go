package source

import (
	"os"
	"runtime"

	"github.com/fewpass/fewpass/internal/nameless"
)

// createTemp returns a nameless file for a copy.
func createTemp() (*os.File, error) {
	const prefix = "fewpass-"
	// /tmp is often held in memory, and a copy can be larger than that.
	if runtime.GOOS != "windows" && os.Getenv("TMPDIR") == "" {
		if f, err := nameless.Create("/var/tmp", prefix); err == nil {
			return f, nil
		}
	}
	return nameless.Create(os.TempDir(), prefix)
}
