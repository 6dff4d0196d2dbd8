//go:build !unix

package source

import "os"

func view(f *os.File, size int64, use func([]byte) error) error { return viewCopy(f, size, use) }
