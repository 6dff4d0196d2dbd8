// Package scratch lends float buffers, so that passes make little garbage.
package scratch

import (
	"math/bits"
	"sync"
)

// pools[k] holds buffers of capacity 2^k.
var pools [bits.UintSize]sync.Pool

// An Arena hands out buffers and takes them all back at once. The zero value
// is ready for use.
type Arena struct{ lent []*[]float64 }

// Floats returns a buffer of length n with arbitrary content.
func (a *Arena) Floats(n int) []float64 {
	class := bits.Len(uint(max(n, 1) - 1))
	buffer, ok := pools[class].Get().(*[]float64)
	if !ok {
		buffer = new(make([]float64, 1<<class))
	}
	a.lent = append(a.lent, buffer)
	return (*buffer)[:n]
}

// Zeros returns a buffer of n zeros.
func (a *Arena) Zeros(n int) []float64 {
	buffer := a.Floats(n)
	clear(buffer)
	return buffer
}

// Release takes back every buffer. None of them may be used afterwards.
func (a *Arena) Release() {
	for _, buffer := range a.lent {
		pools[bits.Len(uint(len(*buffer)-1))].Put(buffer)
	}
	a.lent = nil
}
