//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

var useAVX512 = useAVX2 && cpu.X86.HasAVX512F && cpu.X86.HasAVX512VL

const (
	// sheafVectors is the most that one call of the AVX-512 kernels takes.
	sheafVectors = 8
	// aheadValues is how far those prefetch. Less would not hide the latency of
	// memory where columns are short.
	aheadValues = 1024
)

// noShift lets scattered columns use the kernels that shift: subtracting 0 changes no bit.
var noShift [cachedColumns]float64

// roundUp rounds n up to a multiple of a power of two.
func roundUp(n, multiple int) int { return (n + multiple - 1) &^ (multiple - 1) }

// packPairs lays out one sheaf of vectors after another. A sheaf has four rows of
// each of its vectors in turn, then the next four. Zeros fill up the rows to a
// multiple of four, and the vectors to an even number.
func packPairs(vectors [][]float64) []float64 {
	if !useAVX512 {
		return nil
	}
	rows, count := roundUp(len(vectors[0]), 4), roundUp(len(vectors), 2)
	pairs := make([]float64, rows*count)
	for v, vector := range vectors {
		first := v - v%sheafVectors
		sheaf, size := pairs[first*rows:], min(sheafVectors, count-first)
		for i := 0; i < len(vector); i += 4 {
			copy(sheaf[i*size+4*(v-first):][:4], vector[i:])
		}
	}
	return pairs
}

// mulTransPairs works as many of a band's first columns as it can, and returns their number.
func mulTransPairs[T Float](out []float64, stride int, x []T, start []int, shift []float64, b *Bundle, at band) int {
	columns, rows := (at.l-at.k)&^3, at.j-at.i
	if b.pairs == nil || columns == 0 {
		return 0
	}
	kernels, shifts := &shiftedPairs, noShift[:columns]
	if shift != nil {
		shifts = shift[at.k:][:columns]
	} else if start[at.k+columns-1]-start[at.k] == (columns-1)*rows {
		kernels = &plainPairs // If the columns only seem consecutive, it prefetches in vain.
	}
	ahead := roundUp(aheadValues/rows+1, 4)
	for first := 0; first < len(b.vectors); first += sheafVectors {
		count := min(sheafVectors, len(b.vectors)-first)
		pairs := (count + 1) / 2
		out, r := out[first*stride+at.k:], b.pairs[first*roundUp(len(b.vectors[0]), 4)+2*pairs*at.i:]
		switch x := any(x[at.i:]).(type) {
		case []float32:
			kernels.f32[pairs-1](out, x, start[at.k:], shifts, r, stride, rows, ahead, count%2 == 1)
		case []float64:
			kernels.f64[pairs-1](out, x, start[at.k:], shifts, r, stride, rows, ahead, count%2 == 1)
		}
	}
	return columns
}

type pairsKernel[T Float] func(out []float64, x []T, start []int, shift, r []float64, stride, rows, ahead int, odd bool)

// pairsKernels lists the kernels for one pair of vectors, for two, and so on.
type pairsKernels struct {
	f32 [sheafVectors / 2]pairsKernel[float32]
	f64 [sheafVectors / 2]pairsKernel[float64]
}

var (
	plainPairs = pairsKernels{
		[...]pairsKernel[float32]{mulTransPairs1F32, mulTransPairs2F32, mulTransPairs3F32, mulTransPairs4F32},
		[...]pairsKernel[float64]{mulTransPairs1F64, mulTransPairs2F64, mulTransPairs3F64, mulTransPairs4F64},
	}
	shiftedPairs = pairsKernels{
		[...]pairsKernel[float32]{mulTransPairs1F32Shift, mulTransPairs2F32Shift, mulTransPairs3F32Shift, mulTransPairs4F32Shift},
		[...]pairsKernel[float64]{mulTransPairs1F64Shift, mulTransPairs2F64Shift, mulTransPairs3F64Shift, mulTransPairs4F64Shift},
	}
)

// mulAddFours works as many of the first columns of MulAdd3 as it can, and returns their number.
func mulAddFours(z *[3][]float64, x []float64, start []int, coef *[3][]float64) int {
	if !useAVX512 {
		return 0
	}
	columns := len(start) &^ 3
	for i := 0; i < len(z[0]); i += pieceRows {
		j := min(i+pieceRows, len(z[0]))
		for k := 0; k < columns; k += cachedColumns {
			mulAdd3AVX512(z[0][i:j], z[1][i:j], z[2][i:j], x[i:], start[k:min(k+cachedColumns, columns)], coef[0][k:], coef[1][k:], coef[2][k:])
		}
	}
	return columns
}
