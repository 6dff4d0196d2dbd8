package scratch

import (
	"math"
	"runtime/debug"
	"syscall"
	"unsafe"
)

const hugePage = 2 << 20

// adviseHuge asks for huge pages under fresh memory. Touching it first in small
// pages costs more than decoding the data that fills it. Under a memory limit the
// runtime must be able to give back single pages, so nothing is asked.
func adviseHuge(start unsafe.Pointer, bytes uintptr) {
	if bytes < hugePage/4 || debug.SetMemoryLimit(-1) != math.MaxInt64 {
		return
	}
	first := uintptr(start) &^ (hugePage - 1)
	length := (uintptr(start) + bytes - first + hugePage - 1) &^ (hugePage - 1)
	// It is only advice, so a refusal does not matter.
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, first, length, syscall.MADV_HUGEPAGE)
}
