package kernel

// Gather sets dst[i] = (x[index[i]] − shift)·factor[i] for each element of index. It prefetches
// the values that lie ahead places after those, which need not exist.
func Gather[T Float](dst []float64, x []T, index []int32, shift float64, factor []float64, ahead int) {
	need(len(dst) >= len(index) && len(factor) >= len(index))
	for i := gather(dst, x, index, shift, factor, ahead); i < len(index); i++ {
		dst[i] = (float64(x[index[i]]) - shift) * factor[i]
	}
}

// Scale is [Gather] for the first len(dst) values.
func Scale[T Float](dst []float64, x []T, shift float64, factor []float64, ahead int) {
	need(len(x) >= len(dst) && len(factor) >= len(dst))
	for i := scale(dst, x, shift, factor, ahead); i < len(dst); i++ {
		dst[i] = (float64(x[i]) - shift) * factor[i]
	}
}
