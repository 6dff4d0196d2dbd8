//go:build !windows

package source

import (
	"cmp"
	"errors"
	"os"
)

// createTemp returns a file without a name, which goes when it is closed,
// however the process ends.
func createTemp() (*os.File, error) {
	// /tmp is often held in memory, and a copy can be larger than that.
	f, err := os.CreateTemp(cmp.Or(os.Getenv("TMPDIR"), "/var/tmp"), "fewpass-")
	if err != nil {
		f, err = os.CreateTemp("", "fewpass-")
	}
	if err != nil {
		return nil, err
	}
	if err := os.Remove(f.Name()); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}
