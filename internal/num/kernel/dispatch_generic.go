//go:build !amd64 || purego

package kernel

const useAVX2, useAVX512 = false, false

func dot(x, y []float64) float64 { return dotGo(x, y) }

func axpy(a float64, x, y []float64) { axpyGo(a, x, y) }

func mulAdd[T Float](z []float64, x []T, start []int, shift, coef []float64) {
	mulAddGo(z, x, start, shift, coef)
}

func mulTrans[T Float](out []float64, x []T, start []int, shift, r []float64) {
	mulTransGo(out, x, start, shift, r)
}

func mulTrans3[T Float](out *[3][]float64, x []T, start []int, shift []float64, r *[3][]float64) {
	mulTrans3Go(out, x, start, shift, r)
}

func moments[T Float](out *[3][]float64, x []T, start []int, shift, w, r []float64) {
	momentsGo(out, x, start, shift, w, r)
}

func packPairs([][]float64) []float64 { return nil }

func mulTransPairs[T Float]([]float64, int, []T, []int, []float64, *Bundle, band) int { return 0 }

func mulAddFours(*[3][]float64, []float64, []int, *[3][]float64) int { return 0 }

func gather[T Float]([]float64, []T, []int32, float64, []float64, int) int { return 0 }

func scale[T Float]([]float64, []T, float64, []float64, int) int { return 0 }

func gram(c, a []float64, stride, rows, cols int) { gramGo(c, a, stride, rows, cols) }

func cross(c []float64, width int, a, b []float64, stride, rows, m, n int) {
	crossGo(c, width, a, b, stride, rows, m, n)
}

func mulAddModels[T Float]([][]float64, []T, []int, []float64, []float64) int { return 0 }

func packSlopes(_, _ [][]float64, _ func(int) []float64) [][]pack { return nil }

func mulTransPacks[T Float](_, _ []float64, _ []T, _ []int, _ []float64, _ *Slopes) int { return 0 }

func sparseAdd(s *Sparse, z, coef []float64, at span) { sparseAddGo(s, z, coef, at) }

func sparseTrans(s *Sparse, products, squares, slopes []float64, at span) {
	sparseTransGo(s, products, squares, slopes, at)
}

func interleave([]float64, int, [][]float64) int { return 0 }

func separate([]float64, int, [][]float64) int { return 0 }
