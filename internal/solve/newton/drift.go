package newton

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/block"
)

// A block of drifting entries has at most mostDrifting, with at most mostDriftingValues in their columns.
const mostDrifting, mostDriftingValues = 300, 30_000

// solveDrifting minimises the model exactly in the entries that have moved most since an earlier point.
//
// Rare features that share their rows are nearly equal. Single steps hand a small amount from one to the
// other for thousands of sweeps, long after the objective has settled, and all that time the bound sees
// a violation. Those are the entries that drift, and a Newton step on them all ends it at once.
func (c *coordinates) solveDrifting(ctx context.Context, earlier []float64) error {
	chosen := c.drifting(earlier)
	q := &quadratic{}
	for _, j := range chosen {
		c.refresh(j)
		q.x, q.gradient, q.l1 = append(q.x, c.x[j]), append(q.gradient, c.gradient[j]), append(q.l1, c.l1[j])
		q.ridge, q.lower, q.upper = append(q.ridge, c.ridge[j]), append(q.lower, c.lower[j]), append(q.upper, c.upper[j])
	}
	if err := q.solveExactly(ctx, c.hessian(chosen), 1); err != nil {
		return err
	}
	for k, j := range chosen {
		c.set(j, q.x[k])
	}
	return nil
}

// drifting returns the entries that have moved most, ascending.
func (c *coordinates) drifting(earlier []float64) (chosen []int) {
	var moved []int
	drift := make([]float64, len(c.x))
	for j, x := range c.x {
		if x != earlier[j] && len(c.entries[j].rows) <= mostDriftingValues/10 {
			moved, drift[j] = append(moved, j), math.Abs(x-earlier[j])*math.Sqrt(c.entries[j].curvature)
		}
	}
	slices.SortStableFunc(moved, func(a, b int) int { return cmp.Compare(drift[b], drift[a]) })
	room := mostDriftingValues
	for _, j := range moved {
		if values := len(c.entries[j].rows); values <= room && len(chosen) < mostDrifting {
			chosen, room = append(chosen, j), room-values
		}
	}
	slices.Sort(chosen)
	return chosen
}

// hessian returns that of the loss on some entries, as a packed triangle.
func (c *coordinates) hessian(entries []int) []float64 {
	packed := make([]float64, block.Triangle(len(entries)))
	// move and mean are what a unit step in one entry does to each row.
	move, mean := make([]float64, len(c.mean)), make([]float64, len(c.mean))
	for a, j := range entries {
		e := &c.entries[j]
		for k, i := range e.rows {
			move[i] = e.values[k]
			if p := e.class.probability; p != nil {
				mean[i] = e.values[k] * p[i]
			}
		}
		for b, other := range entries[:a+1] {
			o, same, sum := &c.entries[other], 0.0, 0.0
			if o.class == e.class {
				same = 1
			}
			for k, i := range o.rows {
				sum += o.values[k] * o.class.weight[i] * (same*move[i] - mean[i])
			}
			packed[block.Triangle(a)+b] = sum
		}
		for _, i := range e.rows {
			move[i], mean[i] = 0, 0
		}
	}
	return packed
}
