package kernel

import "unsafe"

// These sparse loops stay in Go: they wait on scattered loads, which vector
// gathers do not make faster, and here every index is checked. Shortening the
// slices as the loops advance lets the compiler drop all the other checks.

// SparseDot returns Σ values[k]·r[index[k]]. Nil values mean ones.
func SparseDot[T Float](index []int32, values []T, r []float64) float64 {
	var s0, s1, s2, s3 float64
	if values == nil {
		for ; len(index) >= 4; index = index[4:] {
			s0 += r[index[0]]
			s1 += r[index[1]]
			s2 += r[index[2]]
			s3 += r[index[3]]
		}
		for _, i := range index {
			s0 += r[i]
		}
		return (s0 + s1) + (s2 + s3)
	}
	for len(index) >= 4 && len(values) >= 4 {
		s0 += float64(values[0]) * r[index[0]]
		s1 += float64(values[1]) * r[index[1]]
		s2 += float64(values[2]) * r[index[2]]
		s3 += float64(values[3]) * r[index[3]]
		index, values = index[4:], values[4:]
	}
	for k, i := range index {
		s0 += float64(values[k]) * r[i]
	}
	return (s0 + s1) + (s2 + s3)
}

// SparseDot3 is [SparseDot] for three vectors of one length. It reads index and
// values once.
func SparseDot3[T Float](index []int32, values []T, r *[3][]float64) [3]float64 {
	r0, r1, r2 := r[0], r[1], r[2]
	// Equal lengths also let one bounds check serve all three loads.
	if len(r1) != len(r0) || len(r2) != len(r0) {
		panic("kernel: vectors of different lengths")
	}
	var s0, s1, s2, t0, t1, t2 float64
	if values == nil {
		for ; len(index) >= 2; index = index[2:] {
			i, j := index[0], index[1]
			s0, s1, s2 = s0+r0[i], s1+r1[i], s2+r2[i]
			t0, t1, t2 = t0+r0[j], t1+r1[j], t2+r2[j]
		}
		for _, i := range index {
			s0, s1, s2 = s0+r0[i], s1+r1[i], s2+r2[i]
		}
		return [3]float64{s0 + t0, s1 + t1, s2 + t2}
	}
	for len(index) >= 2 && len(values) >= 2 {
		i, j, v, w := index[0], index[1], float64(values[0]), float64(values[1])
		s0, s1, s2 = s0+v*r0[i], s1+v*r1[i], s2+v*r2[i]
		t0, t1, t2 = t0+w*r0[j], t1+w*r1[j], t2+w*r2[j]
		index, values = index[2:], values[2:]
	}
	for k, i := range index {
		v := float64(values[k])
		s0, s1, s2 = s0+v*r0[i], s1+v*r1[i], s2+v*r2[i]
	}
	return [3]float64{s0 + t0, s1 + t1, s2 + t2}
}

// SparseAxpy adds a·values[k] to z[index[k]] for each k. Nil values mean ones.
func SparseAxpy[T Float](a float64, index []int32, values []T, z []float64) {
	if values == nil {
		for ; len(index) >= 4; index = index[4:] {
			z[index[0]] += a
			z[index[1]] += a
			z[index[2]] += a
			z[index[3]] += a
		}
		for _, i := range index {
			z[i] += a
		}
		return
	}
	for len(index) >= 4 && len(values) >= 4 {
		z[index[0]] += a * float64(values[0])
		z[index[1]] += a * float64(values[1])
		z[index[2]] += a * float64(values[2])
		z[index[3]] += a * float64(values[3])
		index, values = index[4:], values[4:]
	}
	for k, i := range index {
		z[i] += a * float64(values[k])
	}
}

// Prefetch starts to bring x into the cache, as far as the CPU would not by itself.
func Prefetch[T any](x []T) {
	const most = 2048
	if len(x) > 0 {
		prefetch(unsafe.Pointer(&x[0]), min(uintptr(len(x))*unsafe.Sizeof(x[0]), most))
	}
}

// PrefetchAt starts to bring x[index[k]] into the cache, for each k.
func PrefetchAt(x []float64, index []int32) { prefetchAt(x, index[:min(len(index), 2048)]) }
