package subset

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/solve/subset/branch"
	"github.com/fewpass/fewpass/internal/solve/subset/relax"
)

// Where least squares has few places left, trying every way to fill them costs less than
// a few relaxations: once the chosen features are eliminated from the normal equations,
// the last feature of a subset takes one division.

// enumerable reports whether each fit on the terms is the solution of a linear system.
func enumerable(t *relax.Terms) bool {
	for j, e := range t.Each {
		if t.Spread[j] > 0 && (e.L1 > 0 || !math.IsInf(e.Lower, 0) || !math.IsInf(e.Upper, 0)) {
			return false
		}
	}
	return int(t.Groups()) == len(t.Each)
}

// A system is the normal equations of some features, after others were eliminated.
type system struct {
	features []int32
	matrix   [][]float64 // the lower triangle
	descent  []float64
	value    float64 // the objective of the eliminated features' fit
}

type enumeration struct {
	*region
	// least is, for each feature, the pivot below which others explain it.
	least      []float64
	levels     []system // memory for each number of places
	path, best []int32
	value      float64 // of best
}

// enumerate closes the node by trying all its subsets, if they are few. Features are groups here.
func (s *solver) enumerate(ctx context.Context, r *region, n *branch.Node, best *branch.Incumbent) (done bool, err error) {
	const mostPlaces, leastFeatures, subsetsPerEntry = 4, 16, 40
	if !s.Enumerable || s.Rules.Most == 0 || r.left == 0 || r.left > mostPlaces {
		return false, nil
	}
	var open, chosen []int32
	for j, state := range r.states {
		if state == in && r.Spread[j] > 0 {
			chosen = append(chosen, int32(j))
		} else if state == limited && r.Spread[j] > 0 {
			open = append(open, int32(j))
		}
	}
	if len(open) < leastFeatures || combin.Binomial(len(open), r.left) > subsetsPerEntry*len(r.states)*len(r.states) {
		return false, nil
	}
	q := s.Quadratic
	e := &enumeration{region: r, least: make([]float64, len(r.states)), levels: make([]system, r.left), value: math.Inf(1)}
	all := system{features: slices.Concat(open, chosen), value: q.Loss + r.fixed}
	for a, j := range all.features {
		row := make([]float64, a+1)
		for b, k := range all.features[:a+1] {
			row[b] = q.Hessian[j][k]
		}
		row[a] += r.Each[j].L2
		all.matrix, all.descent, e.least[j] = append(all.matrix, row), append(all.descent, q.Descent[j]), 1e-13*row[a]
	}
	for last := len(all.features) - 1; last >= len(open); last-- {
		e.eliminate(&all, &all, last)
	}
	e.search(&all, r.left)
	n.Guess = max(n.Bound, e.value)
	if e.value >= best.Objective {
		return true, nil
	}
	fitted, objective, err := s.fit(ctx, slices.Concat(chosen, e.best), n.Warm, min(best.Tolerance/10, fitTolerance), best.Objective)
	if err == nil {
		best.Offer(fitted, objective)
	}
	return true, err
}

// eliminate puts feature k in the model by one step of Gaussian elimination. It stores in to
// the system that is left for the features before k. To and from may be the same.
func (e *enumeration) eliminate(to, from *system, k int) {
	pivot, row, descent := from.matrix[k][k], from.matrix[k], from.descent[k]
	if pivot <= e.least[from.features[k]] {
		pivot = math.Inf(1)
	}
	for len(to.matrix) < k {
		to.matrix = append(to.matrix, make([]float64, len(to.matrix)+1))
	}
	to.features, to.descent, to.value = from.features[:k], append(to.descent[:0], from.descent[:k]...), from.value-descent*descent/pivot/2
	kernel.Axpy(-descent/pivot, row[:k], to.descent)
	for a := range k {
		copy(to.matrix[a], from.matrix[a])
		kernel.Axpy(-row[a]/pivot, row[:a+1], to.matrix[a])
	}
}

// search tries the eliminated features with every choice of up to so many others.
func (e *enumeration) search(s *system, places int) {
	e.note(s.value)
	for k, j := range s.features {
		pivot, row := s.matrix[k][k], s.matrix[k]
		if pivot <= e.least[j] {
			continue
		}
		if places > 2 {
			next := &e.levels[places-1]
			e.eliminate(next, s, k)
			next.value += e.cost(j)
			e.path = append(e.path, j)
			e.search(next, places-1)
			e.path = e.path[:len(e.path)-1]
			continue
		}
		value := s.value + e.cost(j) - s.descent[k]*s.descent[k]/pivot/2
		e.note(value, j)
		for a := 0; a < k && places == 2; a++ {
			share, other := row[a]/pivot, s.features[a]
			rest, descent := s.matrix[a][a]-share*row[a], s.descent[a]-share*s.descent[k]
			if cost := value + e.cost(other); descent*descent > 2*rest*(cost-e.value) && rest > e.least[other] {
				e.note(cost-descent*descent/rest/2, j, other)
			}
		}
	}
}

func (e *enumeration) note(value float64, last ...int32) {
	if value < e.value {
		e.value, e.best = value, slices.Concat(e.path, last)
	}
}
