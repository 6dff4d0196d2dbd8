//go:build !purego

package kernel

// AVX-512 sweeps eight columns at a time, with the bits of AVX2. More streams draw more
// from memory, and half as many steps keep up with the second-level cache. Each function
// works as many of a piece's first columns as it can, and returns their number.
const (
	sweepWidth = 8
	sweepRows  = 16 // divides the rows that sweepAdd takes
)

// sweepAdd leaves float32 to AVX2, which has the registers to prefetch, and gains more by that.
func sweepAdd[T Float](z []float64, x []T, start []int, shift, coef []float64) int {
	doubles, ok := any(x).([]float64)
	switch {
	case !ok || !useAVX512 || len(start) < sweepWidth || len(z)%sweepRows != 0:
		return 0
	case shift == nil:
		sweepAddF64(z, doubles, start, coef)
	default:
		sweepAddF64Shift(z, doubles, start, shift, coef)
	}
	return len(start) &^ (sweepWidth - 1)
}

// sweepTrans3 adds to the outs. It needs evenly spaced columns, for want of registers to address others.
func sweepTrans3[T Float](out0, out1, out2 []float64, x []T, start []int, shift, r0, r1, r2 []float64) int {
	if !useAVX512 || len(start) < sweepWidth {
		return 0
	}
	n, stride := 2, start[1]-start[0]
	for n < len(start) && start[n]-start[n-1] == stride {
		n++
	}
	n &^= sweepWidth - 1
	switch x := any(x[start[0]:]).(type) {
	case []float32:
		if shift == nil {
			sweepTrans3F32(out0[:n], out1, out2, x, nil, r0, r1, r2, stride)
		} else {
			sweepTrans3F32Shift(out0[:n], out1, out2, x, shift, r0, r1, r2, stride)
		}
	case []float64:
		if shift == nil {
			sweepTrans3F64(out0[:n], out1, out2, x, nil, r0, r1, r2, stride)
		} else {
			sweepTrans3F64Shift(out0[:n], out1, out2, x, shift, r0, r1, r2, stride)
		}
	}
	return n
}

// shiftsFrom returns the shifts from column k on, or nil if there are none.
func shiftsFrom(shift []float64, k int) []float64 {
	if shift == nil {
		return nil
	}
	return shift[k:]
}
