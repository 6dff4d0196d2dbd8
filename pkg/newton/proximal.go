package newton

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/kernel"
	"github.com/fewpass/fewpass/pkg/objective"
)

// proximal minimises a quadratic plus λ times a norm, to a relative tolerance.
//
// First-order steps find which entries are zero or tied: block coordinate descent
// for groups, and accelerated proximal gradient (Beck and Teboulle, with the
// restarts of O'Donoghue and Candès) for Slope or when the Hessian is not formed.
// They crawl if the Hessian is ill-conditioned, so Newton steps on the face that
// they have found come in between.
//
// Norms see entry j + 1 times factor[j], and never entry 0, the intercept.
type proximal struct {
	*quadratic
	blocks [][]int32
	// metric holds, for each entry, a curvature that is the same across a block in
	// the norm's units. Times stiffness it bounds the model's.
	metric    []float64
	stiffness float64

	matrix   []float64 // n × n, or nil
	multiply func(v []float64) ([]float64, error)
}

func (q *quadratic) newProximal(diagonal func(j int) float64) *proximal {
	p := &proximal{quadratic: q, blocks: q.norm.Blocks(), metric: make([]float64, len(q.x)), stiffness: 1}
	p.metric[0] = diagonal(0)
	for _, block := range p.blocks {
		largest := 0.0
		for _, j := range block {
			largest = max(largest, diagonal(int(j)+1)/(q.factor[j]*q.factor[j]))
		}
		for _, j := range block {
			p.metric[j+1] = largest * q.factor[j] * q.factor[j]
		}
	}
	return p
}

// solveWithNorm minimises the quadratic, whose Hessian is packed / weight.
func (q *quadratic) solveWithNorm(ctx context.Context, packed []float64, weight, tolerance float64) error {
	matrix, n := q.unpack(packed, weight), len(q.x)
	p := q.newProximal(func(j int) float64 { return matrix[j*n+j] })
	p.matrix, p.multiply = matrix, func(v []float64) ([]float64, error) { return timesMatrix(matrix, v), nil }
	steps := 20 + n/10 // about the cost of a Newton step
	for round := 0; round < 200 && p.violation() > tolerance; round++ {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if len(p.blocks) > 1 {
			p.descendBlocks(steps / 2)
		} else if err := p.accelerate(steps, tolerance); err != nil {
			return err
		}
		for range 3 {
			if !p.stepOnFace() {
				break
			}
		}
	}
	return nil
}

// violation says how far x is from meeting the conditions of optimality.
func (p *proximal) violation() float64 {
	c := make([]float64, len(p.factor))
	for j, factor := range p.factor {
		c[j] = p.gradient[j+1] / factor
	}
	worst := p.norm.Dual(c)/p.lambda - 1
	if penalty := p.normAt(p.x); penalty > 0 {
		worst = max(worst, math.Abs(1+kernel.Dot(p.gradient[1:], p.x[1:])/penalty))
	}
	return max(worst, math.Abs(p.descent(0))/math.Sqrt(p.metric[0]*p.size))
}

// proxBlock returns one block's entries after a proximal gradient step from x.
func (p *proximal) proxBlock(block int, x, gradient []float64, stiffness float64) []float64 {
	entries := p.blocks[block]
	v := make([]float64, len(entries))
	for k, j := range entries {
		v[k] = (x[j+1] - gradient[j+1]/(stiffness*p.metric[j+1])) * p.factor[j]
	}
	first := entries[0]
	p.norm.Prox(block, v, p.lambda*p.factor[first]*p.factor[first]/(stiffness*p.metric[first+1]))
	for k, j := range entries {
		v[k] /= p.factor[j]
	}
	return v
}

// descendBlocks sweeps over the blocks, with a proximal step in each.
func (p *proximal) descendBlocks(sweeps int) {
	n := len(p.x)
	stiffness := slices.Repeat([]float64{1}, len(p.blocks))
	for range sweeps {
		step := p.descent(0) / p.metric[0]
		p.x[0] += step
		kernel.Axpy(step, p.matrix[:n], p.gradient)
		for block, entries := range p.blocks {
			for {
				next := p.proxBlock(block, p.x, p.gradient, stiffness[block])
				if p.moveBlock(entries, next, stiffness[block]) {
					break
				}
				stiffness[block] *= 2
			}
		}
	}
}

// moveBlock sets a block's entries, unless the model curves more along that move
// than the stiffness allows for.
func (p *proximal) moveBlock(entries []int32, next []float64, stiffness float64) bool {
	n := len(p.x)
	var allowed, curvature float64
	for k, j := range entries {
		move := next[k] - p.x[j+1]
		if move == 0 {
			continue
		}
		allowed += stiffness * p.metric[j+1] * move * move
		for m, i := range entries {
			curvature += move * p.matrix[int(j+1)*n+int(i+1)] * (next[m] - p.x[i+1])
		}
	}
	if curvature > allowed*(1+1e-9) {
		return false
	}
	for k, j := range entries {
		if move := next[k] - p.x[j+1]; move != 0 {
			kernel.Axpy(move, p.matrix[int(j+1)*n:][:n], p.gradient)
			p.x[j+1] = next[k]
		}
	}
	return true
}

// accelerate takes accelerated proximal gradient steps. The gradient is linear,
// so it is extrapolated along with the point.
func (p *proximal) accelerate(steps int, tolerance float64) error {
	y, slope := slices.Clone(p.x), slices.Clone(p.gradient)
	next, move := make([]float64, len(y)), make([]float64, len(y))
	for age := 0.0; steps > 0; steps-- {
		next[0] = min(max(y[0]-slope[0]/(p.stiffness*p.metric[0]), p.lower[0]), p.upper[0])
		for block, entries := range p.blocks {
			for k, v := range p.proxBlock(block, y, slope, p.stiffness) {
				next[entries[k]+1] = v
			}
		}
		var allowed, backwards float64
		for j := range move {
			move[j] = next[j] - y[j]
			allowed += p.stiffness * p.metric[j] * move[j] * move[j]
			backwards -= p.metric[j] * move[j] * (next[j] - p.x[j])
		}
		bent, err := p.multiply(move)
		if err != nil {
			return err
		}
		if kernel.Dot(move, bent) > allowed*(1+1e-9) {
			p.stiffness *= 2
			continue
		}
		if age++; backwards > 0 {
			age = 1
		}
		momentum := (age - 1) / (age + 2)
		for j, x := range next {
			gradient := slope[j] + bent[j]
			y[j], slope[j] = x+momentum*(x-p.x[j]), gradient+momentum*(gradient-p.gradient[j])
			p.x[j], p.gradient[j] = x, gradient
		}
		if steps%10 == 0 && p.violation() <= tolerance {
			break
		}
	}
	return nil
}

// stepOnFace takes a Newton step that keeps zeros and ties, as far as it lowers the
// model. It reports whether that was all or most of the way.
func (p *proximal) stepOnFace() bool {
	d := p.faceDirection(p.norm.Face(p.scaledSnapped()))
	bent := timesMatrix(p.matrix, d)
	slope, curvature, before := kernel.Dot(p.gradient, d), kernel.Dot(d, bent), p.normAt(p.x)
	trial := make([]float64, len(d))
	for t := 1.0; t > 1e-9; t /= 2 {
		copy(trial, p.x)
		kernel.Axpy(t, d, trial)
		// Near the minimum the change is below the rounding of the norm's value.
		if t*slope+t*t*curvature/2+p.normAt(trial)-before <= 1e-15*before {
			copy(p.x, trial)
			kernel.Axpy(t, bent, p.gradient)
			return t >= 0.5
		}
	}
	return false
}

// scaledSnapped returns x in the norm's units, rounded so that entries which were
// tied there are tied again after their trip through the data's units.
func (p *proximal) scaledSnapped() []float64 {
	u := p.scaled(p.x)
	for j, v := range u {
		u[j] = math.Float64frombits((math.Float64bits(v) + 1<<11) &^ (1<<12 - 1))
	}
	return u
}

// faceDirection solves for the intercept and for one size for each tie.
func (p *proximal) faceDirection(face objective.Face) []float64 {
	type term struct {
		entry  int
		amount float64
	}
	var moves [][]term
	var step []float64
	if p.upper[0] > 0 {
		moves, step = append(moves, []term{{0, 1}}), append(step, -p.gradient[0])
	}
	for _, tie := range face.Ties {
		var move []term
		slope := 0.0
		for _, j := range tie {
			t := term{int(j) + 1, math.Copysign(1, p.x[j+1]) / p.factor[j]}
			move, slope = append(move, t), slope+t.amount*(p.gradient[t.entry]+p.lambda*face.Gradient[j]*p.factor[j])
		}
		moves, step = append(moves, move), append(step, -slope)
	}

	n, factor := len(p.x), cholesky{}
	bent := make([]float64, n)
	for a, move := range moves {
		clear(bent)
		for _, t := range move {
			kernel.Axpy(t.amount, p.matrix[t.entry*n:][:n], bent)
		}
		row := make([]float64, a+1)
		for b, other := range moves[:a+1] {
			for _, t := range other {
				row[b] += t.amount * bent[t.entry]
			}
			// A norm with curvature ties no features.
			if i, j := move[0], other[0]; face.Curvature != nil && i.entry > 0 && j.entry > 0 {
				row[b] += p.lambda * math.Copysign(1, i.amount*j.amount) * face.Curvature(int32(i.entry-1), int32(j.entry-1))
			}
		}
		factor.rows = append(factor.rows, row)
	}
	factor.complete(0)
	factor.solve(step)
	d := make([]float64, n)
	for a, move := range moves {
		for _, t := range move {
			d[t.entry] = step[a] * t.amount
		}
	}
	return d
}
