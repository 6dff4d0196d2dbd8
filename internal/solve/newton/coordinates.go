package newton

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fewpass/fewpass/internal/num/cholesky"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// mostSweeps limits the work of coordinate descent in one step, in sweeps over the working set.
const mostSweeps = 60

// depth is the number of sweeps between extrapolations.
const depth = 6

// coordinates lowers a quadratic one entry at a time, on held data, as in Yuan, Ho
// and Lin, "An improved GLMNET for L1-regularized logistic regression". With a large
// support, entries reach zero all the time, which keeps restarting conjugate gradients
// and costs this method nothing.
//
// It keeps the move of each row's score, for each class. A multinomial Hessian also
// needs their mean under the row's probabilities.
type coordinates struct {
	*quadratic
	entries []coordinate
	classes []classRows
	mean    []float64
	// bent is the Hessian times the moves, for the class in focus. Sweeps take one class at a
	// time, so that its vectors stay in the cache.
	focus *classRows
	bent  []float64
}

type coordinate struct {
	rows      []int32
	values    []float64
	class     *classRows
	curvature float64
}

// classRows holds one class's vectors over the rows. The Hessian takes a move to
// weight·(move − mean), and probability is nil if there is no mean.
type classRows struct {
	number                    int
	weight, probability, move []float64
}

// newCoordinates takes each row's curvature, or its probabilities, from a pass.
func (s *solver) newCoordinates(q *quadratic, byRow, diagonal []float64) *coordinates {
	rows, count := s.Held.Rows(), max(1, s.Frame.Classes)
	c, classes := &coordinates{quadratic: q, mean: make([]float64, rows), bent: make([]float64, rows)}, make([]classRows, count)
	for k := range classes {
		class := &classes[k]
		class.number, class.weight, class.move = k, make([]float64, rows), make([]float64, rows)
		for i := range rows {
			class.weight[i] = byRow[i*count+k] / s.Weight
			if count > 1 {
				class.weight[i] *= s.Held.Weight[i]
				class.probability = append(class.probability, byRow[i*count+k])
			}
		}
	}
	ones := coordinate{rows: problem.Sequence(rows), values: slices.Repeat([]float64{1}, rows), class: &classes[0]}
	c.entries, c.classes = append(c.entries, ones), classes
	width := len(s.Columns) / count
	for _, j := range s.Working {
		entry, column := ones, int(j)
		if count > 1 {
			column = int(j)%width - 1
		}
		entry.class = &classes[int(j)/width]
		if column >= 0 {
			entry.rows, entry.values = s.Held.Centered(column)
		}
		c.entries = append(c.entries, entry)
	}
	for j := range c.entries {
		c.entries[j].curvature = max(diagonal[j], 0)/s.Weight + q.ridge[j]
	}
	return c
}

// descend sweeps until the model's slope has fallen by the factor forcing, and
// reports whether it has. Entries that rest sit out until the others have settled.
func (c *coordinates) descend(ctx context.Context) (bool, error) {
	random, all := rand.New(rand.NewPCG(1, 1)), problem.Sequence(len(c.x))
	size := 0.0
	for j, e := range c.entries {
		size += c.descent(j) * c.descent(j) / e.curvature
	}
	target, active, settled := forcing*forcing*size, slices.Clone(all), false
	var history [][]float64 // the points before the latest sweeps, which had one order
	for work := 0; work < mostSweeps*len(all) && !settled; {
		if ctx.Err() != nil {
			return false, context.Cause(ctx)
		}
		history = append(history, slices.Clone(c.x))
		if len(history) > depth {
			c.extrapolate(history)
			// That costs about as much as a few sweeps, so it waits until these are slow.
			if work > mostSweeps*len(all)/8 {
				if err := c.solveDrifting(ctx, history[0]); err != nil {
					return false, err
				}
			}
			history = append(history[:0], slices.Clone(c.x))
		}
		if len(history) == 1 {
			random.Shuffle(len(active), func(a, b int) { active[a], active[b] = active[b], active[a] })
			slices.SortStableFunc(active, func(a, b int32) int { return c.entries[a].class.number - c.entries[b].class.number })
		}
		whole := len(active) == len(all)
		work, size = work+len(active), 0
		active = slices.DeleteFunc(active, func(j int32) bool {
			step := c.update(int(j))
			size += step * step * c.entries[j].curvature
			return step == 0 && c.resting(int(j))
		})
		if size <= target {
			active, settled, history = append(active[:0], all...), whole, nil
		}
	}
	if !settled {
		c.relieve()
	}
	for j := range c.entries {
		c.refresh(j)
	}
	return settled, nil
}

// relieve updates only the entries whose gradient exceeds their penalty. Nearly equal
// columns hand a small excess back and forth for thousands of sweeps, long after the
// objective has settled. The bound would charge the largest excess to every feature;
// this way only the few that are left short of their penalty pay.
func (c *coordinates) relieve() {
	for range 2 * depth {
		for j := range c.entries {
			c.refresh(j)
			if math.Abs(c.gradient[j]) > c.l1[j] {
				c.update(j)
			}
		}
	}
}

// refresh recomputes the gradient in entry j.
func (c *coordinates) refresh(j int) {
	e := &c.entries[j]
	c.turnTo(e.class)
	c.gradient[j] = c.g0[j] + kernel.SparseDot(e.rows, e.values, c.bent) + c.ridge[j]*(c.x[j]-c.x0[j])
}

// turnTo puts a class in focus.
func (c *coordinates) turnTo(class *classRows) {
	if c.focus != class {
		c.focus = class
		kernel.Combine(c.bent, class.move, c.mean, 1, -1, 0)
		kernel.Times(c.bent, c.bent, class.weight)
	}
}

// update moves entry j to its minimum, and returns the step.
func (c *coordinates) update(j int) float64 {
	e := &c.entries[j]
	c.refresh(j)
	free := c.x[j] - c.gradient[j]/e.curvature
	next := min(max(math.Copysign(max(0, math.Abs(free)-c.l1[j]/e.curvature), free), c.lower[j]), c.upper[j])
	return c.set(j, next)
}

// set gives entry j a value, and returns the step.
func (c *coordinates) set(j int, value float64) float64 {
	e, step := &c.entries[j], value-c.x[j]
	if step == 0 {
		return 0
	}
	c.x[j] = value
	c.turnTo(e.class)
	weight, move, p := e.class.weight, e.class.move, e.class.probability
	for k, i := range e.rows {
		change := step * e.values[k]
		move[i] += change
		if p != nil {
			c.mean[i] += change * p[i]
		}
		c.bent[i] = weight[i] * (move[i] - c.mean[i])
	}
	return step
}

// value returns the model at x, less its value at x₀.
func (c *coordinates) value() float64 {
	sum := 0.0
	for j, x := range c.x {
		d := x - c.x0[j]
		sum += d*(c.g0[j]+c.ridge[j]*d/2) + c.l1[j]*(math.Abs(x)-math.Abs(c.x0[j]))
	}
	for _, class := range c.classes {
		for i, move := range class.move {
			sum += class.weight[i] * move * (move - c.mean[i]) / 2
		}
	}
	return sum
}

// extrapolate moves to where the last sweeps seem to be heading, if that is lower
// (Bertrand and Massias, "Anderson acceleration of coordinate descent"). Entries
// stop at zero and at their bounds.
func (c *coordinates) extrapolate(history [][]float64) {
	moves, factor := make([][]float64, len(history)-1), cholesky.Factor{}
	for a := range moves {
		moves[a] = make([]float64, len(c.x))
		for j, e := range c.entries {
			moves[a][j] = (history[a+1][j] - history[a][j]) * math.Sqrt(e.curvature)
		}
		factor.Rows = append(factor.Rows, make([]float64, a+1))
		for b := range a + 1 {
			factor.Rows[a][b] = kernel.Dot(moves[a], moves[b])
		}
	}
	factor.Complete(0)
	shares := slices.Repeat([]float64{1}, len(moves))
	factor.Solve(shares)
	last, direction := history[len(moves)], make([]float64, len(c.x))
	for a, share := range shares {
		share /= floats.Sum(shares)
		for j, x := range history[a+1] {
			direction[j] += share * (x - last[j])
		}
	}
	if floats.HasNaN(direction) {
		return
	}
	before := c.value()
	for _, length := range []float64{1, 0.25, 0} {
		for j, x := range last {
			next := min(max(x+length*direction[j], c.lower[j]), c.upper[j])
			if c.l1[j] > 0 && next*x <= 0 {
				next = 0
			}
			c.set(j, next)
		}
		if c.value() < before {
			return
		}
	}
}
