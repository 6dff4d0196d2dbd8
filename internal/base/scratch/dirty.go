package scratch

import (
	"strings"
	"unsafe"
)

// Dirty is Make for a caller that writes every value before it is read.
//
// The runtime clears all of an allocation if any part was used before, and so
// touches it in small pages before huge ones can be asked for. A strings.Builder
// is the one way to get memory that is not cleared.
func Dirty[T int32 | int64 | uint64 | float32 | float64](n int) []T {
	const least = 1 << 16 // from here on, memory starts at a page and so is aligned
	if n < least {
		return make([]T, n)
	}
	bytes := n * int(unsafe.Sizeof(T(0)))
	var b strings.Builder
	b.Grow(bytes)
	b.WriteByte(0) // an empty string need not point at the memory
	start := unsafe.Pointer(unsafe.StringData(b.String()))
	adviseHuge(start, uintptr(bytes))
	return unsafe.Slice((*T)(start), n)
}
