package newton

import (
	"cmp"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/kernel"
	"github.com/fewpass/fewpass/internal/pass"
)

// A quadratic is the model of the objective about a point x₀:
//
//	g₀ᵀd + ½ dᵀ(H + diag(ridge))d + Σ l1_j |x_j|,   d = x − x₀.
//
// Entry 0 is the intercept, and the others are the working features.
type quadratic struct {
	x0, g0    []float64
	l1, ridge []float64

	x        []float64 // the best point so far
	gradient []float64 // of the model's smooth part, at x
}

// model returns the quadratic at the iterate. The Hessian is not part of it.
func (s *solver) model(d *pass.Derivatives) *quadratic {
	x := s.point()
	n := 1 + len(s.working)
	q := &quadratic{
		x0:    append([]float64{x.Intercept}, s.Coefficients(x, s.working)...),
		g0:    make([]float64, n),
		l1:    make([]float64, n),
		ridge: make([]float64, n),
	}
	damping := s.damping
	if s.kinked {
		damping /= s.Scale
	}
	q.g0[0], q.ridge[0] = -d.InterceptDescent/s.Weight, damping
	if !s.Intercept {
		q.l1[0] = math.MaxFloat64
	}
	for k, j := range s.working {
		penalty, spread := s.Penalty(j), s.Columns[j].Spread
		q.g0[k+1] = penalty.L2*q.x0[k+1] - d.Descent[j]/s.Weight
		q.l1[k+1], q.ridge[k+1] = penalty.L1, penalty.L2+damping*spread*spread
	}
	q.x, q.gradient = slices.Clone(q.x0), slices.Clone(q.g0)
	return q
}

// decrease returns how much lower the model is at x than at x₀.
func (q *quadratic) decrease() float64 {
	change := 0.0
	for j, x := range q.x {
		change += (q.g0[j]+q.gradient[j])/2*(x-q.x0[j]) + q.l1[j]*(math.Abs(x)-math.Abs(q.x0[j]))
	}
	return max(0, -change)
}

// sign returns the sign that entry j has, or would take on if it left zero.
func (q *quadratic) sign(j int) float64 {
	if q.x[j] != 0 {
		return math.Copysign(1, q.x[j])
	}
	return math.Copysign(1, -q.gradient[j])
}

// descent returns minus the slope of the model in entry j. At zero that is what
// remains of the gradient beyond the penalty.
func (q *quadratic) descent(j int) float64 {
	if q.x[j] == 0 && math.Abs(q.gradient[j]) <= q.l1[j] {
		return 0
	}
	return -q.gradient[j] - q.l1[j]*q.sign(j)
}

// lineSearch moves x to the exact minimum of the model along d, given the
// product of d with the model's matrix. The slope along the line grows linearly,
// and jumps wherever an entry crosses zero; the minimum is where it turns
// positive. It reports whether any entry reached or crossed zero.
func (q *quadratic) lineSearch(d, product []float64) (kinked bool) {
	type kink struct {
		at    float64
		entry int
	}
	var kinks []kink
	slope, curvature := kernel.Dot(q.gradient, d), kernel.Dot(d, product)
	for j, x := range q.x {
		if q.l1[j] > 0 && x*d[j] < 0 {
			slope -= q.l1[j] * math.Abs(d[j])
			kinks = append(kinks, kink{-x / d[j], j})
		} else {
			slope += q.l1[j] * math.Abs(d[j])
		}
	}
	if !(slope < 0 && curvature > 0) {
		return false
	}
	t := -slope / curvature
	kinks = slices.DeleteFunc(kinks, func(k kink) bool { return k.at > t })
	slices.SortStableFunc(kinks, func(a, b kink) int { return cmp.Compare(a.at, b.at) })
	zeroed := -1
	for _, k := range kinks {
		if k.at > t {
			break
		}
		slope += 2 * q.l1[k.entry] * math.Abs(d[k.entry])
		if t = -slope / curvature; t <= k.at {
			t, zeroed = k.at, k.entry
			break
		}
	}
	kernel.Axpy(t, d, q.x)
	kernel.Axpy(t, product, q.gradient)
	if zeroed >= 0 {
		q.x[zeroed] = 0
	}
	return len(kinks) > 0
}
