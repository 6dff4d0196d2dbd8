package newton

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/num/cholesky"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// An activeSet minimises a quadratic exactly. It solves for the entries that are
// not zero as if their signs were fixed, and searches along that direction. An
// entry that the search stops at zero, or a bound, leaves the set. Once a search meets no
// kink, the entries whose gradient exceeds their penalty join it.
type activeSet struct {
	*quadratic
	matrix []float64 // symmetric
	stride int
	active []int // in the order of the factor's rows
	factor cholesky.Factor
}

// solveExactly minimises the quadratic, whose Hessian is packed / weight.
func (q *quadratic) solveExactly(ctx context.Context, packed []float64, weight float64) error {
	return (&activeSet{quadratic: q, matrix: q.unpack(packed, weight), stride: len(q.x)}).minimize(ctx)
}

// reserve makes room in the matrix for n entries.
func (a *activeSet) reserve(n int) {
	if n <= a.stride {
		return
	}
	stride := (n+n/2+64)&^7 | 8 // an odd number of cache lines
	matrix := make([]float64, stride*stride)
	for j := range a.x {
		copy(matrix[j*stride:], a.matrix[j*a.stride:][:len(a.x)])
	}
	a.matrix, a.stride = matrix, stride
}

// minimize moves x to the minimum. It keeps what the factor has from earlier calls.
func (a *activeSet) minimize(ctx context.Context) error {
	q, n := a.quadratic, len(a.x)
	a.removeIf(q.resting)
	factored := make([]bool, n)
	for _, j := range a.active {
		factored[j] = true
	}
	// Small entries are the likeliest to leave, and late rows are the cheapest to remove.
	var support []int
	for j := range q.x {
		if !q.resting(j) && !factored[j] {
			support = append(support, j)
		}
	}
	size := func(j int) float64 { return q.x[j] * q.x[j] * a.matrix[j*a.stride+j] }
	slices.SortStableFunc(support, func(i, j int) int { return cmp.Compare(size(j), size(i)) })
	a.add(support)

	d := make([]float64, n)
	// A round that changes nothing still refines the solution. Two in a row end the search.
	for round, quiet := 0, 0; quiet < 2 && round < 100+20*n; round++ {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		before := len(a.active)
		if quiet > 0 {
			a.add(a.entering())
		}
		a.direction(d)
		if len(a.active) > before {
			quiet = 0
		}
		quiet++
		if q.lineSearch(d, timesMatrix(a.matrix, a.stride, d)) {
			quiet = 0
		}
		a.removeIf(q.resting)
	}
	return nil
}

// unpack returns the model's matrix in full. The diagonal gains a little, so
// that duplicate columns can be factored.
func (q *quadratic) unpack(packed []float64, weight float64) []float64 {
	n := len(q.x)
	matrix := make([]float64, n*n)
	for j := range n {
		for k, v := range packed[block.Triangle(j):block.Triangle(j+1)] {
			matrix[j*n+k], matrix[k*n+j] = v/weight, v/weight
		}
		matrix[j*n+j] = matrix[j*n+j]*(1+cholesky.LeastPivot) + q.ridge[j]
	}
	return matrix
}

func (a *activeSet) add(entries []int) {
	for _, j := range entries {
		a.active = append(a.active, j)
		row := make([]float64, len(a.active))
		for k, i := range a.active {
			row[k] = a.matrix[j*a.stride+i]
		}
		a.factor.Rows = append(a.factor.Rows, row)
	}
	a.factor.Complete(len(a.active) - len(entries))
}

// removeIf removes the entries that meet the test, and reports whether any did.
func (a *activeSet) removeIf(test func(j int) bool) (removed bool) {
	for k := len(a.active) - 1; k >= 0; k-- {
		if test(a.active[k]) {
			a.factor.Remove(k)
			a.active, removed = slices.Delete(a.active, k, k+1), true
		}
	}
	return removed
}

// entering returns a batch of the resting entries that promise the most.
func (a *activeSet) entering() []int {
	var entries []int
	gain := make([]float64, len(a.x))
	for j := range a.x {
		if excess := math.Abs(a.descent(j)); a.resting(j) && excess > 1e-12*math.Abs(a.gradient[j]) {
			entries, gain[j] = append(entries, j), excess*excess/a.matrix[j*a.stride+j]
		}
	}
	slices.SortStableFunc(entries, func(i, j int) int { return cmp.Compare(gain[j], gain[i]) })
	return entries[:min(len(entries), 4+len(a.active)/8)]
}

// direction sets d to the Newton direction on the active set.
// Entries that would leave their rest the wrong way are
// dropped first; of a batch that joined at a minimum, at least one never does.
func (a *activeSet) direction(d []float64) {
	var step []float64
	for again := true; again; {
		step = step[:0]
		for _, j := range a.active {
			step = append(step, a.descent(j))
		}
		a.factor.Solve(step)
		clear(d)
		for k, j := range a.active {
			d[j] = step[k]
		}
		again = a.removeIf(func(j int) bool { return a.resting(j) && d[j]*a.descent(j) <= 0 })
	}
}

// timesMatrix returns the product of a symmetric matrix with v, whose zeros cost nothing.
func timesMatrix(matrix []float64, stride int, v []float64) []float64 {
	start, nonzero := make([]int, 0, len(v)), make([]float64, 0, len(v))
	for j, x := range v {
		if x != 0 {
			start, nonzero = append(start, j*stride), append(nonzero, x)
		}
	}
	product := make([]float64, len(v))
	kernel.MulAdd(product, matrix, start, nil, nonzero)
	return product
}
