package subset

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/num/cholesky"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/subset/relax"
)

// A descent is the local search on one quadratic model: block coordinate descent with
// hard thresholding, and swaps of one group for another.
type descent struct {
	*relax.Terms
	model *problem.Quadratic
	l0    float64
	most  int // groups, or 0
	// least is the smallest decrease that counts, so that rounding cannot make the search cycle.
	least float64

	x, c    []float64 // the coefficients, and minus the model's gradient there
	factors map[int32]*cholesky.Factor
}

func newDescent(q *problem.Quadratic, t *relax.Terms, l0 float64, most int, least float64) *descent {
	return &descent{
		Terms: t, model: q, l0: l0, most: most, least: least,
		x: slices.Clone(q.Origin), c: slices.Clone(q.Descent), factors: map[int32]*cholesky.Factor{},
	}
}

// run lowers the objective until no group can be added, dropped or refitted, and with
// swaps none exchanged.
func (d *descent) run(ctx context.Context, swaps bool) {
	if d.most > 0 && d.count() >= d.most {
		d.hardThreshold(ctx)
	}
	for ctx.Err() == nil {
		order := d.order()
		changed := d.sweep(order)
		for k := 0; changed && k < 5 && d.sweep(order); k++ {
		}
		// A spacer step follows each stable support. What it changes is checked again.
		if before := d.objective(); d.refit(ctx) < before-d.least || changed {
			continue
		}
		if !swaps || !d.swap() {
			return
		}
	}
}

func (d *descent) cost(g int32) float64 { return d.l0 * d.Weight[g] }

// count returns the number of groups in the model that count against the limit.
func (d *descent) count() (count int) {
	for g := range d.Groups() {
		if d.Weight[g] > 0 && d.Uses(g, d.x) {
			count++
		}
	}
	return count
}

func (d *descent) full() bool { return d.most > 0 && d.count() >= d.most }

func (d *descent) objective() float64 {
	value := d.model.Value(d.x, d.c)
	for g := range d.Groups() {
		if d.Uses(g, d.x) {
			value += d.cost(g)
			for _, j := range d.Members(g) {
				value += d.Each[j].Value(d.x[j])
			}
		}
	}
	return value
}

// order returns the groups in the model, and then those that come near entering it,
// the best first. The others are screened out of the sweeps that follow.
func (d *descent) order() []int32 {
	var in, out []int32
	gains, u := make([]float64, d.Groups()), []float64(nil)
	for g := range d.Groups() {
		if d.Uses(g, d.x) {
			in = append(in, g)
		} else if gains[g], u = d.bestResponse(g, d.c, u); gains[g] > d.cost(g)/8 {
			out, gains[g] = append(out, g), gains[g]-d.cost(g)
		}
	}
	slices.SortStableFunc(out, func(a, b int32) int { return cmp.Compare(gains[b], gains[a]) })
	return append(in, out...)
}

// sweep gives each group its best coefficients, and reports whether any entered or left.
func (d *descent) sweep(order []int32) (changed bool) {
	count, partial, u := d.count(), make([]float64, len(d.x)), []float64(nil)
	for _, g := range order {
		used, counts := d.Uses(g, d.x), d.Weight[g] > 0
		if !used && counts && d.most > 0 && count >= d.most {
			continue
		}
		var gain float64
		d.partialDescent(g, partial)
		gain, u = d.bestResponse(g, partial, u)
		switch surplus := gain - d.cost(g); {
		case used && d.gain(g, partial, d.coefficients(g)) > max(gain, d.cost(g)):
			continue // a group's response is not exact
		case !used && surplus <= d.least:
			continue
		case surplus < 0:
			clear(u)
		}
		d.set(g, u)
		if now := d.Uses(g, d.x); now != used {
			changed = true
			if counts && now {
				count++
			} else if counts {
				count--
			}
		}
	}
	return changed
}

// coefficients returns the current coefficients of group g.
func (d *descent) coefficients(g int32) (u []float64) {
	for _, j := range d.Members(g) {
		u = append(u, d.x[j])
	}
	return u
}

// partialDescent stores minus the gradient in group g's features, as it would be with that
// group at 0. For least squares that is their correlation with the partial residual.
func (d *descent) partialDescent(g int32, partial []float64) {
	for _, j := range d.Members(g) {
		partial[j] = d.c[j]
		for _, k := range d.Members(g) {
			partial[j] += d.model.Hessian[j][k] * d.x[k]
		}
	}
}

// set gives group g the coefficients u, and updates the gradient.
func (d *descent) set(g int32, u []float64) {
	for k, j := range d.Members(g) {
		if u[k] != d.x[j] {
			kernel.Axpy(d.x[j]-u[k], d.model.Hessian[j], d.c)
			d.x[j] = u[k]
		}
	}
}

// gain returns how far the objective falls, before the L0 cost, as group g goes from 0 to the
// coefficients u. Partial is as partialDescent stores it.
func (d *descent) gain(g int32, partial, u []float64) (gain float64) {
	for a, j := range d.Members(g) {
		gain += partial[j]*u[a] - d.Each[j].Value(u[a])
		for b, k := range d.Members(g) {
			gain -= d.model.Hessian[j][k] * u[a] * u[b] / 2
		}
	}
	return gain
}

// bestResponse minimises over group g alone. It returns the gain, and the coefficients in u's
// memory.
func (d *descent) bestResponse(g int32, partial, u []float64) (float64, []float64) {
	members, h := d.Members(g), d.model.Hessian
	one := func(j int32, partial float64) float64 {
		e := d.Each[j]
		e.L2 += h[j][j]
		if e.L2 == 0 {
			return 0
		}
		return e.Respond(partial)
	}
	u = u[:0]
	if len(members) == 1 {
		u = append(u, one(members[0], partial[members[0]]))
		return d.gain(g, partial, u), u
	}
	for _, j := range members {
		u = append(u, partial[j])
		if d.Spread[j] == 0 {
			u[len(u)-1] = 0
		}
	}
	d.factor(g).Solve(u)
	plain := true
	for k, j := range members {
		e := &d.Each[j]
		plain = plain && e.L1 == 0 && u[k] >= e.Lower && u[k] <= e.Upper
	}
	if !plain {
		clear(u)
	}
	for sweep := 0; !plain && sweep < 30; sweep++ {
		for a, j := range members {
			rest := partial[j] + h[j][j]*u[a]
			for b, k := range members {
				rest -= h[j][k] * u[b]
			}
			u[a] = one(j, rest)
		}
	}
	return d.gain(g, partial, u), u
}

// factor returns the Cholesky factor of a group's block of the Hessian, with its ridge terms.
func (d *descent) factor(g int32) *cholesky.Factor {
	if d.factors[g] == nil {
		f, members := &cholesky.Factor{}, d.Members(g)
		for a, j := range members {
			row := make([]float64, a+1)
			for b, k := range members[:a+1] {
				if d.Spread[j] > 0 && d.Spread[k] > 0 {
					row[b] = d.model.Hessian[j][k]
				}
			}
			row[a] = cmp.Or(row[a]*(1+1e-10)+d.Each[j].L2, 1) // all levels of a column are collinear
			f.Rows = append(f.Rows, row)
		}
		f.Complete(0)
		d.factors[g] = f
	}
	return d.factors[g]
}

// refit minimises over the groups in the model, and returns the objective.
func (d *descent) refit(ctx context.Context) float64 {
	e := &relax.Envelope{Terms: d.Terms, Cost: make([]float64, d.Groups())}
	for g := range d.Groups() {
		if d.Weight[g] > 0 && !d.Uses(g, d.x) {
			e.Cost[g] = math.Inf(1)
		}
	}
	fit := relax.NewDescent(d.model, e, d.x)
	fit.Minimize(ctx, func() bool { return fit.Gap <= d.least })
	d.x, d.c = fit.X, fit.C
	return d.objective()
}
