package objective

import "math"

// ElasticNet is the penalty L1·|β| + (L2/2)·β² on one coefficient.
type ElasticNet struct{ L1, L2 float64 }

// Value returns the penalty at β.
func (e ElasticNet) Value(beta float64) float64 {
	return e.L1*math.Abs(beta) + e.L2/2*beta*beta
}

// Conjugate returns max_β cβ − Value(β). Without L2 it is +Inf if |c| > L1.
func (e ElasticNet) Conjugate(c float64) float64 {
	excess := math.Abs(c) - e.L1
	if excess <= 0 {
		return 0
	}
	return excess * excess / (2 * e.L2)
}
