package source

import (
	"os"
	"runtime"

	"github.com/fewpass/fewpass/internal/sys/atomicfile"
)

// createTemp returns a nameless file for a copy.
func createTemp() (*os.File, error) {
	const prefix = "fewpass-"
	// /tmp is often held in memory, and a copy can be larger than that.
	if runtime.GOOS != "windows" && os.Getenv("TMPDIR") == "" {
		if f, err := atomicfile.Nameless("/var/tmp", prefix); err == nil {
			return f, nil
		}
	}
	return atomicfile.Nameless(os.TempDir(), prefix)
}
