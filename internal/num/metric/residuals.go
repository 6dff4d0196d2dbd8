package metric

import "math"

// Residuals sums up the errors of a regression. Its zero value is ready.
//
// R² needs the labels' variance, and Σy² − (Σy)²/n loses all of its digits for
// labels such as timestamps. So the labels are taken relative to the first, and
// their squared deviations are updated about a running mean (Welford's method).
type Residuals struct {
	weight, absolute, squared float64
	origin, mean, deviations  float64
}

// Add adds a row.
func (r *Residuals) Add(label, predicted, weight float64) {
	if r.weight == 0 {
		r.origin = label
	}
	residual := label - predicted
	r.absolute += weight * math.Abs(residual)
	r.squared += weight * residual * residual

	total, step := r.weight+weight, label-r.origin-r.mean
	r.mean += step * (weight / total)
	r.deviations += r.weight * (weight / total) * step * step
	r.weight = total
}

// RMSE returns the root of the mean squared residual.
func (r *Residuals) RMSE() float64 { return math.Sqrt(r.squared / r.weight) }

// MAE returns the mean absolute residual.
func (r *Residuals) MAE() float64 { return r.absolute / r.weight }

// R2 returns the share of the labels' variance that is explained. There is none
// if the labels are constant.
func (r *Residuals) R2() (float64, bool) {
	if r.deviations == 0 || math.IsInf(r.deviations, 0) {
		return 0, false
	}
	return 1 - r.squared/r.deviations, true
}
