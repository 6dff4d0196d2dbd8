package newton

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/num/kernel"
)

// proximal minimises a quadratic plus λ times a norm, to a relative tolerance.
//
// First-order steps find which entries are zero or tied: block coordinate descent
// for groups, and accelerated proximal gradient (Beck and Teboulle, with the
// restarts of O'Donoghue and Candès) for Slope or when the Hessian is not formed.
// They crawl if the Hessian is ill-conditioned, so after a few, Newton steps go to
// the minimum of the face that they have found.
//
// Norms see entry j + 1 times factor[j], and never entry 0, the intercept.
type proximal struct {
	*quadratic
	blocks [][]int32
	// metric holds, for each entry, a curvature that is the same across a block in
	// the norm's units. Times lipschitz, which backtracking finds, it bounds the model's.
	metric    []float64
	lipschitz float64

	matrix   []float64 // n × n, or nil
	multiply func(v []float64) ([]float64, error)
}

func (q *quadratic) newProximal(diagonal func(j int) float64) *proximal {
	p := &proximal{quadratic: q, blocks: q.norm.Blocks(), metric: make([]float64, len(q.x)), lipschitz: 1}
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

// errUnsolved says that a quadratic was lowered, but not to its minimum.
var errUnsolved = errors.New("the quadratic model is too ill-conditioned")

// solveWithNorm minimises the quadratic, whose Hessian is packed / weight.
func (q *quadratic) solveWithNorm(ctx context.Context, packed []float64, weight, tolerance float64) error {
	const mostRounds = 100
	matrix, n := q.unpack(packed, weight), len(q.x)
	p := q.newProximal(func(j int) float64 { return matrix[j*n+j] })
	p.matrix, p.multiply = matrix, func(v []float64) ([]float64, error) { return timesMatrix(matrix, len(v), v), nil }
	for round := 0; p.violation() > tolerance; round++ {
		if round == mostRounds {
			return errUnsolved
		}
		if len(p.blocks) > 1 {
			p.descendBlocks(10)
		} else if err := p.accelerate(max(20, n), p.within(tolerance)); err != nil { // each costs less than an edge, and saves several
			return err
		}
		if err := p.descendFaces(ctx); err != nil {
			return err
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

// within returns a test for a violation of at most the tolerance.
func (p *proximal) within(tolerance float64) func() bool {
	return func() bool { return p.violation() <= tolerance }
}

// proxBlock returns one block's entries after a proximal gradient step from x.
func (p *proximal) proxBlock(block int, x, gradient []float64, lipschitz float64) []float64 {
	entries := p.blocks[block]
	v := make([]float64, len(entries))
	for k, j := range entries {
		v[k] = (x[j+1] - gradient[j+1]/(lipschitz*p.metric[j+1])) * p.factor[j]
	}
	first := entries[0]
	p.norm.Prox(block, v, p.lambda*p.factor[first]*p.factor[first]/(lipschitz*p.metric[first+1]))
	for k, j := range entries {
		v[k] /= p.factor[j]
	}
	return v
}

// descendBlocks sweeps over the blocks, with a proximal step in each.
func (p *proximal) descendBlocks(sweeps int) {
	n := len(p.x)
	lipschitz := slices.Repeat([]float64{1}, len(p.blocks))
	for range sweeps {
		step := p.descent(0) / p.metric[0]
		p.x[0] += step
		kernel.Axpy(step, p.matrix[:n], p.gradient)
		for block, entries := range p.blocks {
			for {
				next := p.proxBlock(block, p.x, p.gradient, lipschitz[block])
				if p.moveBlock(entries, next, lipschitz[block]) {
					break
				}
				lipschitz[block] *= 2
			}
		}
	}
}

// moveBlock sets a block's entries, unless the model curves more along that move
// than the Lipschitz estimate allows for.
func (p *proximal) moveBlock(entries []int32, next []float64, lipschitz float64) bool {
	n := len(p.x)
	var allowed, curvature float64
	for k, j := range entries {
		move := next[k] - p.x[j+1]
		if move == 0 {
			continue
		}
		allowed += lipschitz * p.metric[j+1] * move * move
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
func (p *proximal) accelerate(steps int, enough func() bool) error {
	y, slope := slices.Clone(p.x), slices.Clone(p.gradient)
	next, move := make([]float64, len(y)), make([]float64, len(y))
	for age := 0.0; steps > 0; steps-- {
		next[0] = min(max(y[0]-slope[0]/(p.lipschitz*p.metric[0]), p.lower[0]), p.upper[0])
		for block, entries := range p.blocks {
			for k, v := range p.proxBlock(block, y, slope, p.lipschitz) {
				next[entries[k]+1] = v
			}
		}
		var allowed, backwards float64
		for j := range move {
			move[j] = next[j] - y[j]
			allowed += p.lipschitz * p.metric[j] * move[j] * move[j]
			backwards -= p.metric[j] * move[j] * (next[j] - p.x[j])
		}
		bent, err := p.multiply(move)
		if err != nil {
			return err
		}
		if kernel.Dot(move, bent) > allowed*(1+1e-9) {
			p.lipschitz *= 2
			continue
		}
		age++
		if backwards > 0 {
			age = 1
		}
		momentum := (age - 1) / (age + 2)
		for j, x := range next {
			gradient := slope[j] + bent[j]
			y[j], slope[j] = x+momentum*(x-p.x[j]), gradient+momentum*(gradient-p.gradient[j])
			p.x[j], p.gradient[j] = x, gradient
		}
		if steps%10 == 0 && enough() {
			break
		}
	}
	return nil
}
