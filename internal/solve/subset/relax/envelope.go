package relax

import (
	"context"
	"math"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/objective"
)

// An Envelope is the sum of φ over the groups. It implements problem.Custom.
type Envelope struct {
	*Terms
	// Cost is 0 for a group that is in the model, whose φ is then its convex
	// penalty. It is +Inf for one that is out.
	Cost []float64
	// Noise is as Problem.Noise. It is needed only as a problem.Custom.
	Noise func(size float64) float64

	// Last is the latest model that Minimize solved, and LastGroups the number here
	// of each of its groups.
	Last       *Descent
	LastGroups []int32
}

// Out reports whether group g is kept out of the model.
func (e *Envelope) Out(g int32) bool { return math.IsInf(e.Cost[g], 1) }

// Share returns the best z for group g at x. It is 0 for a group that has neither a
// ridge term nor bounds, unless that is in the model: any z then serves.
func (e *Envelope) Share(g int32, x []float64) float64 {
	z, _ := e.group(g, x)
	return z
}

// group returns z and φ for group g at x.
func (e *Envelope) group(g int32, x []float64) (z, value float64) {
	ridge, cost := 0.0, e.Cost[g]
	for _, j := range e.Members(g) {
		if v, each := x[j], &e.Each[j]; v != 0 {
			value += each.L1 * math.Abs(v)
			ridge += each.L2 / 2 * v * v
			z = max(z, math.Abs(v)/limit(each, v))
		}
	}
	switch {
	case cost == 0:
		return 1, value + ridge
	case ridge == 0 && z == 0:
		return 0, value
	case e.Out(g):
		return 1, cost
	}
	z = min(1, max(z, math.Sqrt(ridge/cost)))
	return z, value + ridge/z + cost*z
}

// Dense returns the coefficients of x for every feature.
func (t *Terms) Dense(x pass.Point) []float64 {
	dense := make([]float64, len(t.Each))
	for k, j := range x.Features {
		dense[j] = x.Values[k]
	}
	return dense
}

// Admit returns x without the groups that are out.
func (e *Envelope) Admit(x pass.Point) pass.Point {
	values := make([]float64, len(x.Values))
	for k, j := range x.Features {
		if !e.Out(e.Of[j]) {
			values[k] = min(max(x.Values[k], e.Each[j].Lower), e.Each[j].Upper)
		}
	}
	return problem.NewPoint(x.Intercept, x.Features, values)
}

// Value implements problem.Custom.
func (e *Envelope) Value(x pass.Point) (sum float64) {
	dense := e.Dense(x)
	for _, g := range e.Support(x.Features) {
		_, value := e.group(g, dense)
		sum += value
	}
	return sum
}

// Bound implements problem.Custom.
func (e *Envelope) Bound(d problem.Dual, x pass.Point) float64 {
	bound, dense, noise := d.Value, e.Dense(x), e.Noise(d.Size)
	for g := range e.Groups() {
		if !e.Out(g) {
			bound -= max(0, e.Gain(g, d.Correlation, dense, noise)-e.Cost[g])
		}
	}
	return bound
}

// Merits implements problem.Custom.
func (e *Envelope) Merits(correlation []float64) []float64 {
	merits := make([]float64, len(correlation))
	for g := range e.Groups() {
		merit := math.MaxFloat32
		if e.Out(g) {
			merit = math.Inf(-1)
		} else if e.Cost[g] > 0 {
			merit = min(merit, e.Gain(g, correlation, nil, 0)/e.Cost[g]-1)
		}
		for _, j := range e.Members(g) {
			merits[j] = merit
		}
	}
	return merits
}

// Minimize implements problem.Custom.
func (e *Envelope) Minimize(ctx context.Context, q *problem.Quadratic, gap float64) (pass.Point, float64) {
	sub := &Envelope{}
	sub.Terms, e.LastGroups = e.Restrict(q.Features)
	for _, g := range e.LastGroups {
		sub.Cost = append(sub.Cost, e.Cost[g])
	}
	e.Last = NewDescent(q, sub, q.Origin)
	e.Last.Minimize(ctx, func() bool { return e.Last.Gap <= gap })
	return q.Point(e.Last.X), e.Last.Objective
}

// minimizeOne returns the u that minimises curvature·u²/2 − linear·u + φ(u) for a group of one.
func minimizeOne(e *objective.ElasticNet, cost, linear, curvature float64) float64 {
	excess, most := math.Abs(linear)-e.L1, limit(e, linear)
	if excess <= 0 || most == 0 || curvature+e.L2 == 0 && math.IsInf(most, 0) {
		return 0
	}
	u := excess / (curvature + e.L2)
	if cost > 0 && (e.L2 > 0 || !math.IsInf(most, 0)) {
		// Up to the size at which z reaches 1, φ is linear.
		whole := min(math.Sqrt(2*cost/e.L2), most)
		excess -= e.L2*whole/2 + cost/whole
		if excess <= 0 {
			return 0
		}
		u = max(u, whole)
		if excess < curvature*whole {
			u = excess / curvature
		}
	}
	return math.Copysign(min(u, most), linear)
}

// ShareAlone returns the z of a group of one at the minimum that minimizeOne finds.
func ShareAlone(e *objective.ElasticNet, cost, linear, curvature float64) float64 {
	size := math.Abs(minimizeOne(e, cost, linear, curvature))
	if size == 0 {
		return 0
	}
	return min(1, max(size/limit(e, linear), size*math.Sqrt(e.L2/2/max(cost, 1e-300))))
}

// minimizeGroup is minimizeOne for the members of group g. It overwrites linear with the minimum.
//
// For a fixed z the members are independent. The objective's slope in z is then the
// cost less the gain of the linear term that remains, and that rises with z.
func (e *Envelope) minimizeGroup(g int32, linear, curvature []float64) {
	members := e.Members(g)
	// at returns member k's coefficient, and its gain, at the share z.
	at := func(k int, z float64) (u, gain float64) {
		each := &e.Each[members[k]]
		excess, most := math.Abs(linear[k])-each.L1, limit(each, linear[k])
		if excess <= 0 || each.L2 == 0 && math.IsInf(most, 0) {
			return minimizeOne(each, 0, linear[k], curvature[k]), 0
		}
		w := min(excess/(curvature[k]*z+each.L2), most)
		return math.Copysign(z*w, linear[k]), w * (excess - (curvature[k]*z+each.L2/2)*w)
	}
	// The root of the gain makes the equation nearly linear.
	surplus := func(z float64) float64 {
		sum := 0.0
		for k := range members {
			_, gain := at(k, z)
			sum += gain
		}
		return 1 - math.Sqrt(e.Cost[g]/max(sum, 1e-30*e.Cost[g]))
	}
	z := FindRoot(surplus)
	for k := range members {
		linear[k], _ = at(k, z)
	}
}

// FindRoot returns where a falling function meets 0, or the nearer end of [0, 1].
// It uses the Illinois rule, with a bisection every fourth step.
func FindRoot(f func(float64) float64) float64 {
	lo, hi, above := 0.0, 1.0, f(0)
	if above <= 0 {
		return lo
	}
	below := f(1)
	if below >= 0 {
		return hi
	}
	z, side := 0.0, 0
	for step := 1; step <= 100; step++ {
		z = lo + (hi-lo)*above/(above-below)
		if step%4 == 0 {
			z = (lo + hi) / 2
		}
		switch value := f(z); {
		case math.Abs(value) < 1e-14 || hi-lo < 1e-15*hi:
			return z
		case value > 0:
			if side > 0 {
				below /= 2
			}
			lo, above, side = z, value, 1
		default:
			if side < 0 {
				above /= 2
			}
			hi, below, side = z, value, -1
		}
	}
	return z
}
