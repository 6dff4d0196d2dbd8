package kernel

// The Go twins of the assembly. They expect checked arguments. Several sums run
// side by side in each loop, since one alone would wait on its own additions.

func dotGo(x, y []float64) float64 {
	var s0, s1, s2, s3 float64
	for len(x) >= 4 && len(y) >= 4 {
		s0 += x[0] * y[0]
		s1 += x[1] * y[1]
		s2 += x[2] * y[2]
		s3 += x[3] * y[3]
		x, y = x[4:], y[4:]
	}
	for i, v := range x {
		s0 += v * y[i]
	}
	return (s0 + s1) + (s2 + s3)
}

func axpyGo(a float64, x, y []float64) {
	y = y[:len(x)]
	for i, v := range x {
		y[i] += a * v
	}
}

func shiftAt(shift []float64, k int) float64 {
	if shift == nil {
		return 0
	}
	return shift[k]
}

func mulAddGo[T Float](z []float64, x []T, start []int, shift, coef []float64) {
	n, k := len(z), 0
	for ; k+4 <= len(start); k += 4 {
		x0, x1, x2, x3 := x[start[k]:][:n], x[start[k+1]:][:n], x[start[k+2]:][:n], x[start[k+3]:][:n]
		m0, m1, m2, m3 := shiftAt(shift, k), shiftAt(shift, k+1), shiftAt(shift, k+2), shiftAt(shift, k+3)
		c0, c1, c2, c3 := coef[k], coef[k+1], coef[k+2], coef[k+3]
		for i, s := range z {
			s += c0 * (float64(x0[i]) - m0)
			s += c1 * (float64(x1[i]) - m1)
			s += c2 * (float64(x2[i]) - m2)
			s += c3 * (float64(x3[i]) - m3)
			z[i] = s
		}
	}
	for ; k < len(start); k++ {
		m, c := shiftAt(shift, k), coef[k]
		for i, v := range x[start[k]:][:n] {
			z[i] += c * (float64(v) - m)
		}
	}
}

func mulTransGo[T Float](out []float64, x []T, start []int, shift, r []float64) {
	n, k := len(r), 0
	for ; k+4 <= len(start); k += 4 {
		x0, x1, x2, x3 := x[start[k]:][:n], x[start[k+1]:][:n], x[start[k+2]:][:n], x[start[k+3]:][:n]
		m0, m1, m2, m3 := shiftAt(shift, k), shiftAt(shift, k+1), shiftAt(shift, k+2), shiftAt(shift, k+3)
		var s0, s1, s2, s3 float64
		for i, w := range r {
			s0 += (float64(x0[i]) - m0) * w
			s1 += (float64(x1[i]) - m1) * w
			s2 += (float64(x2[i]) - m2) * w
			s3 += (float64(x3[i]) - m3) * w
		}
		out[k], out[k+1], out[k+2], out[k+3] = s0, s1, s2, s3
	}
	for ; k < len(start); k++ {
		m, s := shiftAt(shift, k), 0.0
		for i, v := range x[start[k]:][:n] {
			s += (float64(v) - m) * r[i]
		}
		out[k] = s
	}
}

func mulTrans3Go[T Float](out *[3][]float64, x []T, start []int, shift []float64, r *[3][]float64) {
	n := len(r[0])
	r0, r1, r2 := r[0], r[1][:n], r[2][:n]
	for k, first := range start {
		m := shiftAt(shift, k)
		var s0, s1, s2 float64
		for i, v := range x[first:][:n] {
			d := float64(v) - m
			s0 += d * r0[i]
			s1 += d * r1[i]
			s2 += d * r2[i]
		}
		out[0][k], out[1][k], out[2][k] = s0, s1, s2
	}
}

func momentsGo[T Float](out *[3][]float64, x []T, start []int, shift, w, r []float64) {
	r = r[:len(w)]
	for k, first := range start {
		var sum, squares, cross float64
		for i, v := range x[first:][:len(w)] {
			d := float64(v) - shift[k]
			wd := w[i] * d
			sum += wd
			squares += wd * d
			cross += r[i] * d
		}
		out[0][k], out[1][k], out[2][k] = sum, squares, cross
	}
}

func gramGo(c, a []float64, stride, rows, cols int) {
	column := func(k int) []float64 { return a[k*stride:][:rows] }
	for j := range cols {
		aj, cj := column(j), c[j*(j+1)/2:][:j+1]
		k := 0
		for ; k+4 <= len(cj); k += 4 {
			a0, a1, a2, a3 := column(k), column(k+1), column(k+2), column(k+3)
			var s0, s1, s2, s3 float64
			for i, v := range aj {
				s0 += v * a0[i]
				s1 += v * a1[i]
				s2 += v * a2[i]
				s3 += v * a3[i]
			}
			cj[k] += s0
			cj[k+1] += s1
			cj[k+2] += s2
			cj[k+3] += s3
		}
		for ; k < len(cj); k++ {
			cj[k] += dotGo(aj, column(k))
		}
	}
}

func crossGo(c []float64, width int, a, b []float64, stride, rows, m, n int) {
	for j := range m {
		for k := range n {
			c[j*width+k] += dotGo(a[j*stride:][:rows], b[k*stride:][:rows])
		}
	}
}
