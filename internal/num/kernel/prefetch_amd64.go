//go:build !purego

package kernel

import "unsafe"

//go:noescape
func prefetch(start unsafe.Pointer, bytes uintptr)

//go:noescape
func prefetchAt(x []float64, index []int32)
