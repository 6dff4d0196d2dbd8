package quasinewton

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/solve/newton"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// A model is the objective near a lane's point x₀, over the centred working coordinates:
//
//	−descentᵀd + ½ dᵀB·d + Σ l1_j·|x_j| + ½ ridge_j·x_j²,   d = x − x₀,   lower ≤ x ≤ upper.
type model struct {
	*metric
	x0, x                   []float64
	l1, ridge, lower, upper []float64
	// gradient is that of the smooth terms at x.
	gradient []float64
	// inverse is the preconditioner: one over the diagonal.
	inverse []float64

	// coupled is set if the problem has a norm in place of l1. Features then lists those after the intercept.
	coupled  *problem.Problem
	features []int32
}

// An effort says how far to minimise a model: until its steepest descent has shrunk by the
// factor forcing, but for no more than so many iterations. The model is only a guess, so little will do.
type effort struct {
	forcing    float64
	iterations int
}

var (
	roughEffort = effort{0.1, 60}
	fineEffort  = effort{0.05, 200}
	probeEffort = effort{1e-3, 150}
)

// newModel returns a lane's model at a strength. Its bounds are the problem's own.
func newModel(f *fit, l *lane, h *head, lambda float64) *model {
	n, p := len(l.Working), f.At(lambda)
	q := &model{x0: gather(l.X, l.Working)}
	for _, vector := range []*[]float64{&q.l1, &q.ridge, &q.lower, &q.upper, &q.gradient, &q.inverse} {
		*vector = make([]float64, n)
	}
	q.x = slices.Clone(q.x0)
	for k, coordinate := range l.Working {
		if j := f.feature(coordinate); j >= 0 {
			penalty := p.Penalty(j)
			q.l1[k], q.ridge[k], q.lower[k], q.upper[k] = penalty.L1, penalty.L2, penalty.Lower, penalty.Upper
		} else if f.Intercept {
			q.lower[k], q.upper[k] = math.Inf(-1), math.Inf(1)
		}
		q.gradient[k] = q.ridge[k]*q.x[k] - l.Descent[k]
	}
	residuals := make([]float64, n)
	if p.Norm == nil {
		q.steepest(residuals)
	} else {
		q.coupled, q.features = p, make([]int32, n-1)
		for k, coordinate := range l.Working[1:] {
			q.features[k] = f.feature(coordinate)
		}
	}
	q.metric = newMetric(f, l, h, residuals)
	q.centreSlope(q.gradient, 1)
	q.precondition()
	return q
}

func (q *model) precondition() {
	for k, ridge := range q.ridge {
		q.inverse[k] = 1 / (q.diagonal[k] + ridge)
	}
}

// minimize moves x towards the model's minimum.
func (q *model) minimize(e effort) {
	q.precondition()
	if q.coupled != nil {
		q.x = q.normModel().Minimize(e.forcing, 5*e.iterations)
	} else {
		q.conjugateGradients(e)
	}
	scratch.Recycle(q.corrections)
}

// residual measures how far x is from the minimum. It is about twice the decrease that
// steps in single coordinates would promise.
func (q *model) residual() float64 {
	if q.coupled != nil {
		return q.normModel().Residual()
	}
	return q.steepest(make([]float64, len(q.x)))
}

func (q *model) normModel() *newton.NormModel {
	diagonal := slices.Clone(q.diagonal)
	kernel.Axpy(1, q.ridge, diagonal)
	return newton.NewNormModel(q.coupled, q.features, q.x, q.gradient, diagonal, q.times)
}

// confine adds a trust region, in which no coordinate moves the scores of its rows by more than the radius.
func (q *model) confine(f *fit, l *lane) {
	for k, coordinate := range l.Working {
		reach := l.Radius * f.Scale
		if j := f.feature(coordinate); j >= 0 {
			reach = l.Radius / f.scoreShift(&f.Columns[j])
		}
		q.lower[k], q.upper[k] = max(q.lower[k], q.x0[k]-reach), min(q.upper[k], q.x0[k]+reach)
	}
}

// steepest stores the direction of steepest descent, and returns its squared length under the
// preconditioner. At 0 that is what the slope has beyond the penalty, and against a bound it is 0.
func (q *model) steepest(r []float64) (size float64) {
	gradient, l1, lower, upper, inverse := q.gradient[:len(r)], q.l1[:len(r)], q.lower[:len(r)], q.upper[:len(r)], q.inverse[:len(r)]
	for k, x := range q.x[:len(r)] {
		descent := -gradient[k]
		if x != 0 {
			descent -= math.Copysign(l1[k], x)
		} else if excess := math.Abs(descent) - l1[k]; excess > 0 {
			descent = math.Copysign(excess, descent)
		} else {
			descent = 0
		}
		if x == upper[k] && descent > 0 || x == lower[k] && descent < 0 {
			descent = 0
		}
		r[k] = descent
		size += descent * descent * inverse[k]
	}
	return size
}

// times stores the product of v with the model's matrix.
func (q *model) times(out, v []float64) {
	q.multiply(out, v)
	for k, ridge := range q.ridge {
		out[k] += ridge * v[k]
	}
}

// solution returns x over the data's own features.
func (q *model) solution() []float64 {
	step := slices.Clone(q.x)
	kernel.Axpy(-1, q.x0, step)
	q.centreStep(step, -1)
	x := slices.Clone(q.x)
	for _, k := range q.intercepts[:len(q.intercepts)-1] {
		x[k] = q.x0[k] + step[k]
	}
	return x
}
