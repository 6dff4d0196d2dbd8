//go:build unix

package source

import (
	"errors"
	"runtime/debug"
	"syscall"
)

// View calls use with the content of a file that is not empty. Only the pages
// that use touches are read. It must keep none of the bytes, and must recover
// from the panic that follows if the file shrinks meanwhile.
func (r *Reader) View(use func([]byte) error) (err error) {
	data, err := syscall.Mmap(int(r.f.Fd()), 0, int(r.Size), syscall.PROT_READ, syscall.MAP_SHARED)
	if err != nil {
		return r.viewCopy(use) // not every file system can map
	}
	defer func() { err = errors.Join(err, syscall.Munmap(data)) }()
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	return use(data)
}
