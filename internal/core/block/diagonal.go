package block

// GramDiagonal returns the diagonal of the matrix that Gram returns.
func (s *Selection) GramDiagonal(weight []float64) []float64 {
	out := make([]float64, 1+s.slots)
	for _, w := range weight[:s.rows] {
		out[0] += w
	}
	centers := make([]float64, s.slots)
	for k, slot := range s.implicit.Features {
		centers[slot] = s.implicit.Values[k]
		out[1+slot] = out[0] * centers[slot] * centers[slot]
	}
	for i := range s.parts {
		part := &s.parts[i]
		for k, slot := range part.slots {
			sum := 0.0
			if part.dense() {
				if part.shift != nil {
					centers[slot] = part.shift[k]
				}
				for row, w := range weight[:s.rows] {
					v := part.value(int64(part.start[k]+row)) - centers[slot]
					sum += w * v * v
				}
			} else {
				for e, to := part.span(part.columns[k], 0, s.rows, s.rows); e < to; e++ {
					v := part.value(e)
					sum += weight[part.Index[e]] * v * (v - 2*centers[slot])
				}
			}
			out[1+slot] += sum
		}
	}
	return out
}
