package pass

import (
	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
)

// leastCoupling is the product of two classes' probabilities below which a row does not
// couple them in a Hessian that only serves as a metric. Leaving that out keeps it convex.
const leastCoupling = 1e-3

// A classHessian is that of the multinomial loss. Its entry for column i of class k and
// column j of class l is Σ w p_k(δ_kl − p_l) x_i x_j, so each pair of classes is one Gram matrix.
type classHessian struct {
	p     [][]float64 // by class and row
	w     []float64
	floor float64 // a lower p_k·p_l counts as 0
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

// triangle returns the packed lower triangle for some coordinates, after so many rows of zeros.
func (h *classHessian) triangle(f *Frame, b *block.Block, coordinates []int32, zeros int) []float64 {
	hessian, weight := scratch.Take(block.Triangle(zeros+len(coordinates))), make([]float64, b.Rows)
	parts, columns := f.split(coordinates), make([]*block.Selection, f.Classes)
	for k, first := range parts {
		columns[k] = b.Select(first.columns, f.Centers)
		for l, second := range parts[:k+1] {
			if first.from == first.to || second.from == second.to {
				continue
			}
			h.weigh(weight, k, l)
			line := func(m int) []float64 { return hessian[block.Triangle(zeros+first.from+m)+zeros+second.from:] }
			if l == k {
				gram, skip := columns[k].Gram(weight), first.skipped()
				for m := range first.to - first.from {
					copy(line(m), gram[block.Triangle(skip+m)+skip:][:m+1])
				}
				scratch.Recycle(gram)
				continue
			}
			var arena scratch.Arena
			gram, width := columns[k].GramWith(columns[l], weight, &arena), 1+len(second.columns)
			for m := range first.to - first.from {
				line := line(m)
				for n, sum := range gram[(first.skipped()+m)*width:][second.skipped():width] {
					line[n] = -sum
				}
			}
			arena.Release()
		}
	}
	return hessian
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
	if !d.Diagonal {
		return h.triangle(&d.Frame, b, d.Working, 1)
	}
	diagonal, weight := make([]float64, 1+len(d.Working)), arena.Floats(b.Rows)
	for k, part := range d.split(d.Working) {
		h.weigh(weight, k, k)
		copy(diagonal[1+part.from:], b.Select(part.columns, d.Centers).GramDiagonal(weight)[part.skipped():])
	}
	return diagonal
}
