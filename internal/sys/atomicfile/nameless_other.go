//go:build !windows

package atomicfile

import (
	"errors"
	"os"
)

// Nameless returns a file in dir that only its descriptor keeps alive. It has a
// name, which starts with the prefix, only while it is empty.
func Nameless(dir, prefix string) (*os.File, error) {
	f, err := os.CreateTemp(dir, prefix)
	if err != nil {
		return nil, err
	}
	if err := os.Remove(f.Name()); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}
