package pass

import (
	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
)

// leastCoupling is the product of two classes' probabilities below which a row does not
// couple them in a Hessian that only serves as a metric. Leaving that out keeps it convex.
const leastCoupling = 1e-3

// A classHessian is that of the multinomial loss on one block. Its entry for column i of class k and
// column j of class l is Σ w p_k(δ_kl − p_l) x_i x_j, so each pair of classes is one Gram matrix.
type classHessian struct {
	p     [][]float64 // by class and row
	w     []float64
	floor float64 // a lower p_k·p_l counts as 0

	// The columns of each class, in two forms.
	columns  []*block.Selection
	operands []block.Operand
}

// choose sets the columns of each class.
func (h *classHessian) choose(b *block.Block, parts []classPart, centers block.Vector, arena *scratch.Arena) {
	for _, part := range parts {
		h.columns = append(h.columns, b.Select(part.columns, centers))
	}
	h.operands = block.Operands(h.columns, arena)
}

// weigh stores the rows' weights in the Gram matrix of two classes, without their sign.
func (h *classHessian) weigh(weight []float64, k, l int) {
	for i, p := range h.p[k] {
		if l == k {
			weight[i] = h.w[i] * p * (1 - p)
			continue
		}
		product := p * h.p[l][i]
		if product < h.floor {
			product = 0
		}
		weight[i] = h.w[i] * product
	}
}

// gram stores the Gram matrix of two classes: a packed triangle if they are the same, and else all rows.
func (h *classHessian) gram(out []float64, k, l int) {
	var arena scratch.Arena
	defer arena.Release()
	weight := arena.Floats(len(h.w))
	h.weigh(weight, k, l)
	if l != k {
		h.operands[k].Cross(out, h.operands[l], weight)
		return
	}
	gram := h.columns[k].Gram(weight)
	copy(out, gram)
	scratch.Recycle(gram)
}

// A classTriangle is the packed Hessian of some coordinates, after so many rows of zeros.
type classTriangle struct {
	values []float64
	parts  []classPart
	zeros  int
}

// newClassTriangle leaves it to set to fill in every pair of classes.
func newClassTriangle(parts []classPart, zeros int) classTriangle {
	order := zeros + parts[len(parts)-1].to
	t := classTriangle{scratch.TakeDirty(block.Triangle(order)), parts, zeros}
	for row := range order {
		clear(t.values[block.Triangle(row):][:min(row+1, zeros)])
	}
	return t
}

// set stores the entries of the classes l ≤ k, summed over a subtree of shards.
func (t classTriangle) set(k, l int, shards []*classHessian) {
	first, second := &t.parts[k], &t.parts[l]
	if first.from == first.to || second.from == second.to {
		return
	}
	var arena scratch.Arena
	defer arena.Release()
	width := 1 + len(second.columns)
	size := (1 + len(first.columns)) * width
	if l == k {
		size = block.Triangle(width)
	}
	gram := arena.Floats(size)
	sumTree([][]float64{gram}, len(shards), func(shard int, sums [][]float64) { shards[shard].gram(sums[0], k, l) })
	for m := range first.to - first.from {
		line, row := t.values[block.Triangle(t.zeros+first.from+m)+t.zeros+second.from:], first.skipped()+m
		if l == k {
			copy(line, gram[block.Triangle(row)+second.skipped():block.Triangle(row+1)])
			continue
		}
		for n, sum := range gram[row*width:][second.skipped():width] {
			line[n] = -sum
		}
	}
}

// triangle returns the values of a classTriangle for this block alone.
func (h *classHessian) triangle(parts []classPart, zeros int) []float64 {
	t := newClassTriangle(parts, zeros)
	for k := range parts {
		for l := range k + 1 {
			t.set(k, l, []*classHessian{h})
		}
	}
	return t.values
}

// skipped is 1 if the part leaves out a Gram matrix's leading column of ones, and else 0.
func (c *classPart) skipped() int {
	if c.hasIntercept {
		return 0
	}
	return 1
}

// multinomialHessian returns Derivatives.Hessian, for the probabilities row after row.
func (d *Derive) multinomialHessian(b *block.Block, byRow []float64, arena *scratch.Arena) []float64 {
	h := classHessian{p: vectors(d.Classes, b.Rows, arena), w: weights(b, arena)}
	for k, p := range h.p {
		for i := range p {
			p[i] = byRow[i*d.Classes+k]
		}
	}
	parts := d.split(d.Working)
	if !d.Diagonal {
		h.choose(b, parts, d.Centers, arena)
		return h.triangle(parts, 1)
	}
	diagonal, weight := make([]float64, 1+len(d.Working)), arena.Floats(b.Rows)
	for k, part := range parts {
		h.weigh(weight, k, k)
		copy(diagonal[1+part.from:], b.Select(part.columns, d.Centers).GramDiagonal(weight)[part.skipped():])
	}
	return diagonal
}
