package objective

// quantile is max(τr, (τ − 1)r) with r = y − z, which fits the τ-quantile.
type quantile struct {
	regression
	tau float64
}

var quantileSpec = LossSpec{
	Name: "quantile", Labels: Real,
	Parameter: &Parameter{
		Flag: "quantile", Title: "Quantile", Usage: "the quantile that the quantile loss fits",
		Default: 0.5, Below: 1, Rule: "lie between 0 and 1, such as 0.9",
	},
	build: func(tau float64) Loss { return quantile{tau: tau} },
}

func (quantile) Spec() *LossSpec { return &quantileSpec }

func (q quantile) Value(y, z float64) float64 { return max(q.tau*(y-z), (q.tau-1)*(y-z)) }

func (q quantile) Slopes(float64) (lo, hi float64) { return q.tau - 1, q.tau }

func (q quantile) Dual(y, theta float64) (feasible, value float64) {
	theta = min(max(theta, q.tau-1), q.tau)
	return theta, theta * y
}

func (quantile) Empty(mean, variance float64, intercept bool) Empty {
	return roughlyEmpty(mean, variance, intercept)
}
