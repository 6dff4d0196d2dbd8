package kernel

import "math"

// The functions here work row by row, on vectors that are at least as long as the first. As
// in package objective, y is a label, z a score, w a weight and θ minus the loss's slope. An output
// may be an input too. Processors with AVX2 replace these twins with assembly.
var rowwise = struct {
	kinkSlopes func(slope, curvature, v, y, z []float64, smoothing, floor float64)
	kinkLosses func(y, z, w, theta []float64, middle, half, tilt, smoothing float64) (float64, float64, float64)
	kinkDual   func(theta, value, y []float64, lo, hi, tilt float64)
	combine    func(out, x, y []float64, a, b, c float64)
	sum        func(x []float64) float64
	times      func(out, x, y []float64)
	predict    func(out, slope, curvature, from, to []float64, limit float64)
	split      func(plus, minus, theta, value, w []float64) (float64, float64, float64, float64)
}{kinkSlopes: kinkSlopesGo, kinkLosses: kinkLossesGo, kinkDual: kinkDualGo, combine: combineGo, sum: sumGo, times: timesGo, predict: predictGo, split: splitGo}

func cover(first []float64, others ...[]float64) {
	for _, other := range others {
		need(len(other) >= len(first))
	}
}

// A Kink is the loss max(lo·r, hi·r) of the residual r = y − z, where lo = Low + Tilt·y and
// hi = High + Tilt·y. Smoothing it by ε puts s = √(ε² + r²) in the place of |r|.
type Kink struct{ Low, High, Tilt float64 }

// Middle returns the mean of Low and High.
func (k Kink) Middle() float64 { return (k.High + k.Low) / 2 }

// Half returns half their distance.
func (k Kink) Half() float64 { return (k.High - k.Low) / 2 }

// Losses returns the weighted sums of the smoothed loss, of the loss, and of the loss less θ·r.
func (k Kink) Losses(y, z, w, theta []float64, smoothing float64) (smoothed, loss, bias float64) {
	cover(y, z, w, theta)
	return rowwise.kinkLosses(y, z, w, theta, k.Middle(), k.Half(), k.Tilt, smoothing)
}

func kinkLossesGo(y, z, w, theta []float64, middle, half, tilt, smoothing float64) (smoothed, loss, bias float64) {
	for i, y := range y {
		r := y - z[i]
		linear := (middle + tilt*y) * r
		smoothed += w[i] * (linear + half*math.Sqrt(smoothing*smoothing+r*r))
		loss += w[i] * (linear + half*math.Abs(r))
		bias += w[i] * (linear + half*math.Abs(r) - theta[i]*r)
	}
	return smoothed, loss, bias
}

// Dual is as for a smooth loss.
func (k Kink) Dual(theta, value, y []float64) {
	cover(theta, value, y)
	rowwise.kinkDual(theta, value, y, k.Low, k.High, k.Tilt)
}

func kinkDualGo(theta, value, y []float64, lo, hi, tilt float64) {
	for i, t := range theta {
		theta[i] = min(max(t, lo+tilt*y[i]), hi+tilt*y[i])
		value[i] = theta[i] * y[i]
	}
}

// KinkSlopes stores the slope r/s, and the curvature (1 − v·r/s)/s or 0 if that is below the floor.
func KinkSlopes(slope, curvature, v, y, z []float64, smoothing, floor float64) {
	cover(slope, curvature, v, y, z)
	rowwise.kinkSlopes(slope, curvature, v, y, z, smoothing, floor)
}

func kinkSlopesGo(slope, curvature, v, y, z []float64, smoothing, floor float64) {
	for i := range slope {
		r := y[i] - z[i]
		inverse := 1 / math.Sqrt(smoothing*smoothing+r*r)
		slope[i], curvature[i] = r*inverse, (1-v[i]*(r*inverse))*inverse
		if curvature[i] < floor {
			curvature[i] = 0
		}
	}
}

// Combine stores a·x + b·y + c.
func Combine(out, x, y []float64, a, b, c float64) {
	cover(out, x, y)
	rowwise.combine(out, x, y, a, b, c)
}

func combineGo(out, x, y []float64, a, b, c float64) {
	for i := range out {
		out[i] = a*x[i] + (b*y[i] + c)
	}
}

// Sum returns Σ x.
func Sum(x []float64) float64 { return rowwise.sum(x) }

func sumGo(x []float64) (sum float64) {
	for _, v := range x {
		sum += v
	}
	return sum
}

// Times stores x·y.
func Times(out, x, y []float64) {
	cover(out, x, y)
	rowwise.times(out, x, y)
}

func timesGo(out, x, y []float64) {
	for i := range out {
		out[i] = x[i] * y[i]
	}
}

// Predict stores slope − curvature·(to − from), within ±limit.
func Predict(out, slope, curvature, from, to []float64, limit float64) {
	cover(out, slope, curvature, from, to)
	rowwise.predict(out, slope, curvature, from, to, limit)
}

func predictGo(out, slope, curvature, from, to []float64, limit float64) {
	for i := range out {
		out[i] = min(max(slope[i]+curvature[i]*(from[i]-to[i]), -limit), limit)
	}
}

// Split stores w·θ in plus or in minus, by its sign, and 0 in the other. For each sign it
// returns the sums of w·θ and of w·value.
func Split(plus, minus, theta, value, w []float64) (mass, sum [2]float64) {
	cover(plus, minus, theta, value, w)
	mass[0], mass[1], sum[0], sum[1] = rowwise.split(plus, minus, theta, value, w)
	return mass, sum
}

func splitGo(plus, minus, theta, value, w []float64) (massPlus, massMinus, sumPlus, sumMinus float64) {
	for i := range plus {
		if t := w[i] * theta[i]; math.Signbit(theta[i]) {
			plus[i], minus[i], massMinus, sumMinus = 0, t, massMinus+t, sumMinus+w[i]*value[i]
		} else {
			plus[i], minus[i], massPlus, sumPlus = t, 0, massPlus+t, sumPlus+w[i]*value[i]
		}
	}
	return massPlus, massMinus, sumPlus, sumMinus
}
