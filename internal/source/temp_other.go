//go:build !windows

package source

import (
	"errors"
	"os"
)

// createTemp returns a file without a name, which goes when it is closed,
// however the process ends.
func createTemp() (*os.File, error) {
	f, err := os.CreateTemp("", "fewpass-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(f.Name()); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}
