package newton

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

const (
	// forcing is the factor by which a truncated step lowers the model's slope.
	forcing = 0.03
	// mostProducts limits the Hessian-vector products of one step.
	mostProducts = 1000
)

// truncated minimises a quadratic roughly, by conjugate gradients on the entries
// that are free to move. Each product with the Hessian is a pass.
type truncated struct {
	*quadratic
	solver   *solver
	request  *pass.Multiply
	scale    []float64 // the preconditioner's inverse
	products int
}

// solveByProducts lowers the quadratic, given only the diagonal of its Hessian.
func (s *solver) solveByProducts(ctx context.Context, q *quadratic, d *pass.Derivatives, tolerance float64) error {
	diagonal := d.Hessian
	request, err := pass.NewMultiply(s.Frame, s.Iterate)
	if err != nil {
		return err
	}
	t := &truncated{quadratic: q, solver: s, request: request, scale: make([]float64, len(q.x))}
	if q.norm != nil {
		p := q.newProximal(func(j int) float64 { return max(diagonal[j], 0)/s.Weight + q.ridge[j] })
		p.multiply = func(v []float64) ([]float64, error) { return t.multiply(ctx, v) }
		return p.accelerate(mostProducts, p.within(max(tolerance, forcing*p.violation())))
	}
	// A kinked loss has its curvature in the few directions of the rows on the
	// margin. All others share the ridge's, which the diagonal would only blur.
	share := 1.0
	if s.kinked {
		share = 0
	}
	for j, h := range diagonal {
		t.scale[j] = 1 / (share*max(h, 0)/s.Weight + q.ridge[j])
	}
	residual, size := t.residual()
	target := forcing * forcing * size
	if s.Held != nil && !s.kinked && s.Lambda > 0 {
		settled, err := s.newCoordinates(q, d.Curvature, diagonal).descend(ctx)
		if err != nil {
			return err
		}
		s.Slow, size = s.Slow || !settled, 0
	}
	for ; size > target && t.products < mostProducts; residual, size = t.residual() {
		direction, product, err := t.conjugateGradients(ctx, residual, size, target, func(int) bool { return true })
		if err != nil {
			return err
		}
		before := q.decrease()
		if err := t.advance(ctx, direction, product); err != nil {
			return err
		}
		if q.decrease() <= before {
			break
		}
	}
	s.Slow = s.Slow || s.Lambda == 0 && t.products > 300
	return t.settleUnpenalised(ctx)
}

// settleUnpenalised solves exactly for the features that have no penalty, given
// the others, since the bound allows them no slope.
func (t *truncated) settleUnpenalised(ctx context.Context) error {
	s := t.solver
	unpenalised := func(j int) bool { return j > 0 && s.Columns[s.Working[j-1]].Strength == 0 }
	count := 0
	r, size := make([]float64, len(t.x)), 0.0
	for j := range r {
		if unpenalised(j) {
			count++
		}
		if j == 0 || unpenalised(j) {
			r[j] = t.descent(j)
			size += r[j] * r[j] * t.scale[j]
		}
	}
	if count <= 0 {
		return nil
	}
	t.products = mostProducts - 2*count - 4
	d, product, err := t.conjugateGradients(ctx, r, size, 1e-20*size, func(j int) bool { return j == 0 || unpenalised(j) })
	if err == nil {
		t.lineSearch(d, product)
	}
	return err
}

// residual returns the model's steepest descent, and its squared preconditioned norm.
func (t *truncated) residual() (r []float64, size float64) {
	r = make([]float64, len(t.x))
	for j := range r {
		r[j] = t.descent(j)
		size += r[j] * r[j] * t.scale[j]
	}
	return r, size
}

// conjugateGradients returns a direction d, and the model's matrix times d. It
// stops early if many entries change sign, as the rest would be spent on the
// wrong orthant.
func (t *truncated) conjugateGradients(ctx context.Context, r []float64, size, target float64, moves func(j int) bool) (d, product []float64, err error) {
	n := len(r)
	d, product = make([]float64, n), make([]float64, n)
	search, scale := make([]float64, n), slices.Clone(t.scale)
	for j := range scale {
		if t.resting(j) && r[j] == 0 || !moves(j) {
			scale[j] = 0
		}
	}
	for first, previous := size, size; size > target && t.products < mostProducts; {
		for j := range search {
			search[j] = scale[j]*r[j] + size/previous*search[j]
		}
		bent, err := t.multiply(ctx, search)
		if err != nil {
			return nil, nil, err
		}
		curvature := kernel.Dot(search, bent)
		if !(curvature > 0) {
			break
		}
		kernel.Axpy(size/curvature, search, d)
		kernel.Axpy(size/curvature, bent, product)
		kernel.Axpy(-size/curvature, bent, r)
		previous, size = size, 0
		for j, v := range r {
			size += v * v * scale[j]
		}
		if size < first/4 && t.overshoot(d) > size {
			break
		}
	}
	return d, product, nil
}

// project returns the step d of entry j, cut short where it would cross zero or a bound.
func (t *truncated) project(j int, d float64) float64 {
	if t.l1[j] > 0 && (t.x[j]+d)*t.sign(j) < 0 {
		return -t.x[j]
	}
	return min(max(d, t.lower[j]-t.x[j]), t.upper[j]-t.x[j])
}

// overshoot estimates, in the units of the residual's size, what it costs to
// project d.
func (t *truncated) overshoot(d []float64) float64 {
	sum := 0.0
	for j, v := range d {
		beyond := v - t.project(j, v)
		sum += beyond * beyond / t.scale[j]
	}
	return sum
}

// advance moves along d, shortened until it lowers the model once projected.
func (t *truncated) advance(ctx context.Context, d, product []float64) error {
	if t.overshoot(d) == 0 {
		t.lineSearch(d, product)
		return nil
	}
	step := make([]float64, len(d))
	for length := 1.0; length > 1e-6; length /= 4 {
		for j, v := range d {
			step[j] = t.project(j, length*v)
		}
		bent, err := t.multiply(ctx, step)
		if err != nil {
			return err
		}
		change := kernel.Dot(t.gradient, step) + kernel.Dot(step, bent)/2
		for j, x := range t.x {
			change += t.l1[j] * (math.Abs(x+step[j]) - math.Abs(x))
		}
		if change < 0 {
			for j, x := range t.x {
				t.x[j] = min(max(x+step[j], t.lower[j]), t.upper[j])
			}
			kernel.Axpy(1, bent, t.gradient)
			break
		}
	}
	return nil
}

// multiply returns the model's matrix times v.
func (t *truncated) multiply(ctx context.Context, v []float64) ([]float64, error) {
	s := t.solver
	request := *t.request
	request.Vector = pass.Point{Intercept: v[0], Vector: block.Vector{Features: s.Working, Values: v[1:]}}
	product, err := task.Run[*pass.Product](ctx, s.Data, &request)
	if err != nil {
		return nil, err
	}
	t.products++
	for j := range v {
		product.Values[j] = product.Values[j]/s.Weight + t.ridge[j]*v[j]
	}
	return product.Values, nil
}
