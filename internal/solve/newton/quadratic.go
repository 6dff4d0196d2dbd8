package newton

import (
	"cmp"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/objective"
)

// A quadratic is the model of the objective about a point x₀:
//
//	g₀ᵀd + ½ dᵀ(H + diag(ridge))d + Σ l1_j |x_j| + λ·norm(factor∘x),   d = x − x₀,
//
// within the bounds. Entry 0 is the intercept, and the others are the working features.
type quadratic struct {
	x0, g0       []float64
	l1, ridge    []float64
	lower, upper []float64

	norm   objective.Norm // or nil
	lambda float64
	factor []float64
	size   float64 // of the objective

	x        []float64 // the best point so far
	gradient []float64 // of the model's smooth part, at x
}

// model returns the quadratic at the iterate. The Hessian is not part of it.
func (s *solver) model(d *pass.Derivatives) *quadratic {
	x := s.point()
	n := 1 + len(s.Working)
	q := &quadratic{
		x0:     append([]float64{x.Intercept}, problem.Coefficients(x, s.Working)...),
		g0:     make([]float64, n),
		l1:     make([]float64, n),
		ridge:  make([]float64, n),
		lower:  make([]float64, n),
		upper:  make([]float64, n),
		lambda: s.Lambda,
		size:   s.record.Objective,
	}
	damping := s.damping()
	q.g0[0], q.ridge[0] = -d.InterceptDescent/s.Weight, damping
	if s.Intercept {
		q.lower[0], q.upper[0] = math.Inf(-1), math.Inf(1)
	}
	if s.Norm != nil {
		q.norm = s.Norm.Restrict(s.Working)
	}
	for k, j := range s.Working {
		penalty, spread := s.Penalty(j), s.Columns[j].Spread
		q.g0[k+1] = penalty.L2*q.x0[k+1] - d.Descent[j]/s.Weight
		q.l1[k+1], q.ridge[k+1] = penalty.L1, penalty.L2+damping*spread*spread
		q.lower[k+1], q.upper[k+1], q.factor = penalty.Lower, penalty.Upper, append(q.factor, s.Columns[j].Factor)
	}
	q.x, q.gradient = slices.Clone(q.x0), slices.Clone(q.g0)
	return q
}

// damping returns the curvature to add, for each unit of a column's squared spread.
func (s *solver) damping() float64 {
	if s.kinked {
		return s.Damping / s.Scale
	}
	return s.Damping
}

// decrease returns how much lower the model is at x than at x₀.
func (q *quadratic) decrease() float64 {
	change := q.normAt(q.x) - q.normAt(q.x0)
	for j, x := range q.x {
		change += (q.g0[j]+q.gradient[j])/2*(x-q.x0[j]) + q.l1[j]*(math.Abs(x)-math.Abs(q.x0[j]))
	}
	return max(0, -change)
}

// normAt returns the norm's term of the model at x.
func (q *quadratic) normAt(x []float64) float64 {
	if q.norm == nil {
		return 0
	}
	return q.lambda * q.norm.Value(q.scaled(x))
}

// scaled returns the features of x in the norm's units.
func (q *quadratic) scaled(x []float64) []float64 {
	u := make([]float64, len(q.factor))
	for j, factor := range q.factor {
		u[j] = x[j+1] * factor
	}
	return u
}

// resting reports whether entry j is at a kink or a bound.
func (q *quadratic) resting(j int) bool {
	return q.x[j] == 0 && q.l1[j] > 0 || q.x[j] == q.lower[j] || q.x[j] == q.upper[j]
}

// sign returns the sign that entry j has, or would take on if it left zero.
func (q *quadratic) sign(j int) float64 {
	if q.x[j] != 0 {
		return math.Copysign(1, q.x[j])
	}
	return math.Copysign(1, -q.gradient[j])
}

// descent returns minus the slope of the model in entry j. At zero that is what
// remains of the gradient beyond the penalty, and against a bound it is 0.
func (q *quadratic) descent(j int) float64 {
	if q.x[j] == 0 && math.Abs(q.gradient[j]) <= q.l1[j] {
		return 0
	}
	descent := -q.gradient[j] - q.l1[j]*q.sign(j)
	if descent > 0 && q.x[j] == q.upper[j] || descent < 0 && q.x[j] == q.lower[j] {
		return 0
	}
	return descent
}

// lineSearch moves x to the exact minimum of the model along d, given the
// product of d with the model's matrix. The slope along the line grows linearly,
// and jumps wherever an entry crosses zero; the minimum is where it turns
// positive, or at the first bound. It reports whether it met a kink or a bound.
func (q *quadratic) lineSearch(d, product []float64) (kinked bool) {
	type kink struct {
		at    float64
		entry int
		value float64 // of the entry there
		jump  float64
	}
	var kinks []kink
	slope, curvature := kernel.Dot(q.gradient, d), kernel.Dot(d, product)
	for j, x := range q.x {
		if q.l1[j] > 0 && x*d[j] < 0 {
			slope -= q.l1[j] * math.Abs(d[j])
			kinks = append(kinks, kink{-x / d[j], j, 0, 2 * q.l1[j] * math.Abs(d[j])})
		} else {
			slope += q.l1[j] * math.Abs(d[j])
		}
		bound := q.upper[j]
		if d[j] < 0 {
			bound = q.lower[j]
		}
		if d[j] != 0 && !math.IsInf(bound, 0) {
			kinks = append(kinks, kink{(bound - x) / d[j], j, bound, math.Inf(1)})
		}
	}
	if !(slope < 0 && curvature > 0) {
		return false
	}
	t := -slope / curvature
	kinks = slices.DeleteFunc(kinks, func(k kink) bool { return k.at > t })
	slices.SortStableFunc(kinks, func(a, b kink) int { return cmp.Compare(a.at, b.at) })
	var stop *kink
	for _, k := range kinks {
		if k.at > t {
			break
		}
		slope += k.jump
		t = -slope / curvature
		if t <= k.at {
			t, stop = k.at, &k
			break
		}
	}
	kernel.Axpy(t, d, q.x)
	kernel.Axpy(t, product, q.gradient)
	if stop != nil {
		q.x[stop.entry] = stop.value
	}
	for j, x := range q.x {
		q.x[j] = min(max(x, q.lower[j]), q.upper[j])
	}
	return len(kinks) > 0
}
