// Package scratch provides large buffers, and lends them so that passes make little garbage.
package scratch

import (
	"math/bits"
	"runtime"
	"sync"
	"unsafe"
)

// Make returns n zeros that are about to be written, in huge pages if they are many.
func Make[T any](n int) []T {
	s := make([]T, n)
	if n > 0 {
		adviseHuge(unsafe.Pointer(&s[0]), uintptr(n)*unsafe.Sizeof(s[0]))
	}
	return s
}

// Prepare readies the heap for the many small allocations of a solver, which would each touch
// new pages. They then get what reading has left, and a reserve of huge pages.
func Prepare() {
	const reserve = 16 << 20
	runtime.KeepAlive(Make[byte](reserve))
	runtime.GC()
}

// Pool k of each set holds buffers of length 2^k.
var floatPools, indexPools, positionPools [bits.UintSize]sync.Pool

// An Arena hands out buffers and takes them all back at once. The zero value
// is ready for use.
type Arena struct{ lent []loan }

type loan struct {
	pool   *sync.Pool
	buffer any
}

func borrow[T any](a *Arena, pools []sync.Pool, n int) []T {
	class := bits.Len(uint(max(n, 1) - 1))
	buffer, ok := pools[class].Get().(*[]T)
	if !ok {
		buffer = new(Make[T](1 << class))
	}
	a.lent = append(a.lent, loan{&pools[class], buffer})
	return (*buffer)[:n]
}

// Floats returns a buffer of length n with arbitrary content.
func (a *Arena) Floats(n int) []float64 { return borrow[float64](a, floatPools[:], n) }

// Indices returns a buffer of length n with arbitrary content.
func (a *Arena) Indices(n int) []int32 { return borrow[int32](a, indexPools[:], n) }

// Positions returns a buffer of length n with arbitrary content.
func (a *Arena) Positions(n int) []int64 { return borrow[int64](a, positionPools[:], n) }

// Zeros returns a buffer of n zeros.
func (a *Arena) Zeros(n int) []float64 {
	buffer := a.Floats(n)
	clear(buffer)
	return buffer
}

// Release takes back every buffer. None of them may be used afterwards.
func (a *Arena) Release() {
	for _, l := range a.lent {
		l.pool.Put(l.buffer)
	}
	a.lent = nil
}

// Take returns n zeros that the caller owns, and may pass to Recycle.
func Take(n int) []float64 { return new(Arena).Zeros(n) }

// TakeDirty is Take for a caller that writes every value before it is read.
func TakeDirty(n int) []float64 { return new(Arena).Floats(n) }

// Recycle offers a buffer that nothing refers to any more for reuse.
func Recycle(buffer []float64) {
	if size := uint(cap(buffer)); bits.OnesCount(size) == 1 {
		floatPools[bits.Len(size-1)].Put(new(buffer[:size]))
	}
}
