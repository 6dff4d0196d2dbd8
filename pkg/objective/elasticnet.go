package objective

import "math"

// ElasticNet is the penalty L1·|β| + (L2/2)·β² on one coefficient, which must lie
// between Lower ≤ 0 and Upper ≥ 0. The bounds may be infinite.
type ElasticNet struct{ L1, L2, Lower, Upper float64 }

// Value returns the penalty at a β within the bounds.
func (e ElasticNet) Value(beta float64) float64 {
	return e.L1*math.Abs(beta) + e.L2/2*beta*beta
}

// Respond returns the β that maximises cβ − Value(β). It may be infinite.
func (e ElasticNet) Respond(c float64) float64 {
	excess := math.Abs(c) - e.L1
	if excess <= 0 {
		return 0
	}
	return min(max(math.Copysign(excess/e.L2, c), e.Lower), e.Upper)
}

// Conjugate returns the maximum of cβ − Value(β). It may be infinite.
func (e ElasticNet) Conjugate(c float64) float64 {
	beta := e.Respond(c)
	if math.IsInf(beta, 0) {
		return math.Inf(1)
	}
	return c*beta - e.Value(beta)
}
