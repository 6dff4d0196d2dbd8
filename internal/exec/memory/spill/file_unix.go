//go:build unix

package spill

import (
	"errors"
	"runtime/debug"
	"syscall"
	"unsafe"
)

// view maps the shard for the length of the call. Unmapping takes its pages out
// of the resident set, while the system's cache keeps them if it has room.
func (s *Shard) view(use func([]byte) error) (err error) {
	data, err := syscall.Mmap(int(s.file.Fd()), s.at.offset, int(s.size), syscall.PROT_READ, syscall.MAP_SHARED)
	if err != nil {
		return s.viewCopy(use) // not every file system can map
	}
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		start := uintptr(unsafe.Pointer(&data[0]))
		err = errors.Join(err, syscall.Munmap(data))
		// A page that the disk cannot deliver shows as a fault within the mapping.
		r := recover()
		if at, ok := r.(interface{ Addr() uintptr }); ok && at.Addr()-start < uintptr(s.size) {
			err = s.unread(syscall.EIO)
		} else if r != nil {
			panic(r)
		}
	}()
	return use(data)
}
