package kernel

// A row of weight zero counts for nothing here, even if its value has overflowed.

var holdOut, weigh = holdOutGo, weighGo

// HoldOut stores the weights in counted, but 0 for the rows of one fold. It returns the weighted
// sums of the values outside the fold and within it. Folds are whole numbers.
func HoldOut(counted, value, w, folds []float64, fold int) (outside, within float64) {
	cover(counted, value, w, folds)
	return holdOut(counted, value, w, folds, float64(fold))
}

func holdOutGo(counted, value, w, folds []float64, fold float64) (outside, within float64) {
	for i := range counted {
		switch weight := w[i]; {
		case weight == 0:
			counted[i] = 0
		case folds[i] == fold:
			counted[i], within = 0, within+weight*value[i]
		default:
			counted[i], outside = weight, outside+weight*value[i]
		}
	}
	return outside, within
}

// Weigh stores w·x.
func Weigh(out, x, w []float64) {
	cover(out, x, w)
	weigh(out, x, w)
}

func weighGo(out, x, w []float64) {
	for i := range out {
		if w[i] == 0 {
			out[i] = 0
		} else {
			out[i] = w[i] * x[i]
		}
	}
}
