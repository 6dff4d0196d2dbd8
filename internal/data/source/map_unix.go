//go:build unix

package source

import (
	"errors"
	"os"
	"runtime/debug"
	"syscall"
)

func view(f *os.File, size int64, use func([]byte) error) (err error) {
	data, err := syscall.Mmap(int(f.Fd()), 0, int(size), syscall.PROT_READ, syscall.MAP_SHARED)
	if err != nil {
		return viewCopy(f, size, use) // not every file system can map
	}
	defer func() { err = errors.Join(err, syscall.Munmap(data)) }()
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	return use(data)
}
