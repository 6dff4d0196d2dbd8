//go:build !purego

package kernel

// gather and scale work as many of the first elements as they can, and return their number.

func gather[T Float](dst []float64, x []T, index []int32, shift float64, factor []float64, ahead int) int {
	if !useAVX2 {
		return 0
	}
	if x, single := any(x).([]float32); single {
		return gatherF32(dst, x, index, shift, factor, ahead)
	}
	return gatherF64(dst, any(x).([]float64), index, shift, factor, ahead)
}

func scale[T Float](dst []float64, x []T, shift float64, factor []float64, ahead int) int {
	if !useAVX2 {
		return 0
	}
	if x, single := any(x).([]float32); single {
		return scaleF32(dst, x, shift, factor, ahead)
	}
	return scaleF64(dst, any(x).([]float64), shift, factor, ahead)
}
