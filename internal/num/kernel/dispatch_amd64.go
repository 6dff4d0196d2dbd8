//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

var useAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// A panel is handed to the assembly in pieces. Few enough rows keep the vectors
// in cache while the columns stream past. Few enough values bound the length of
// a call, during which the runtime cannot stop the goroutine, and a garbage
// collection would hold up all the others.
const (
	pieceRows   = 8192
	pieceValues = 1 << 21
)

// pieces calls f on rows [i, j) of columns [k, l) until a panel is covered. The
// cuts between rows depend on the number of rows only.
func pieces(rows, cols int, f func(i, j, k, l int)) {
	for i := 0; i < rows; i += pieceRows {
		j := min(i+pieceRows, rows)
		width := cols
		if cols > pieceValues/pieceRows {
			width = pieceValues / (j - i)
		}
		for k := 0; k < cols; k += width {
			f(i, j, k, min(k+width, cols))
		}
	}
}

func dot(x, y []float64) float64 {
	if !useAVX2 {
		return dotGo(x, y)
	}
	return dotAVX2(x, y)
}

func axpy(a float64, x, y []float64) {
	if !useAVX2 {
		axpyGo(a, x, y)
		return
	}
	axpyAVX2(a, x, y)
}

func mulAdd[T Float](z []float64, x []T, start []int, shift, coef []float64) {
	if !useAVX2 {
		mulAddGo(z, x, start, shift, coef)
		return
	}
	pieces(len(z), len(start), func(i, j, k, l int) {
		k += sweepAdd(z[i:j], x[i:], start[k:l], shiftsFrom(shift, k), coef[k:])
		if k == l {
			return
		}
		z, start, coef := z[i:j], start[k:l], coef[k:l]
		switch x := any(x[i:]).(type) {
		case []float32:
			if shift == nil {
				mulAddF32(z, x, start, coef)
			} else {
				mulAddF32Shift(z, x, start, shift[k:l], coef)
			}
		case []float64:
			if shift == nil {
				mulAddF64(z, x, start, coef)
			} else {
				mulAddF64Shift(z, x, start, shift[k:l], coef)
			}
		}
	})
}

func mulTrans[T Float](out []float64, x []T, start []int, shift, r []float64) {
	if !useAVX2 {
		mulTransGo(out, x, start, shift, r)
		return
	}
	clear(out[:len(start)])
	pieces(len(r), len(start), func(i, j, k, l int) {
		out, start, r := out[k:l], start[k:l], r[i:j]
		switch x := any(x[i:]).(type) {
		case []float32:
			if shift == nil {
				mulTransF32(out, x, start, r)
			} else {
				mulTransF32Shift(out, x, start, shift[k:l], r)
			}
		case []float64:
			if shift == nil {
				mulTransF64(out, x, start, r)
			} else {
				mulTransF64Shift(out, x, start, shift[k:l], r)
			}
		}
	})
}

func mulTrans3[T Float](out *[3][]float64, x []T, start []int, shift []float64, r *[3][]float64) {
	if !useAVX2 {
		mulTrans3Go(out, x, start, shift, r)
		return
	}
	for _, o := range out {
		clear(o[:len(start)])
	}
	pieces(len(r[0]), len(start), func(i, j, k, l int) {
		r0, r1, r2 := r[0][i:j], r[1][i:j], r[2][i:j]
		k += sweepTrans3(out[0][k:], out[1][k:], out[2][k:], x[i:], start[k:l], shiftsFrom(shift, k), r0, r1, r2)
		out0, out1, out2, start := out[0][k:l], out[1][k:l], out[2][k:l], start[k:l]
		switch x := any(x[i:]).(type) {
		case []float32:
			if shift == nil {
				mulTrans3F32(out0, out1, out2, x, start, r0, r1, r2)
			} else {
				mulTrans3F32Shift(out0, out1, out2, x, start, shift[k:l], r0, r1, r2)
			}
		case []float64:
			if shift == nil {
				mulTrans3F64(out0, out1, out2, x, start, r0, r1, r2)
			} else {
				mulTrans3F64Shift(out0, out1, out2, x, start, shift[k:l], r0, r1, r2)
			}
		}
	})
}

func moments[T Float](out *[3][]float64, x []T, start []int, shift, w, r []float64) {
	if !useAVX2 {
		momentsGo(out, x, start, shift, w, r)
		return
	}
	for _, o := range out {
		clear(o[:len(start)])
	}
	pieces(len(w), len(start), func(i, j, k, l int) {
		switch x := any(x[i:]).(type) {
		case []float32:
			momentsF32Shift(out[0][k:l], out[1][k:l], out[2][k:l], x, start[k:l], shift[k:l], w[i:j], r[i:j])
		case []float64:
			momentsF64Shift(out[0][k:l], out[1][k:l], out[2][k:l], x, start[k:l], shift[k:l], w[i:j], r[i:j])
		}
	})
}
