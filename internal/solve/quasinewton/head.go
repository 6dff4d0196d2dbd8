package quasinewton

import (
	"cmp"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// headRidge, times its diagonal, is added to the head's matrix. It covers the rounding
// to float32, which would otherwise make an exactly flat direction concave.
const headRidge = 3e-6

// A head is the Hessian of the mean loss on the most frequent working coordinates, at some
// recent model. All lanes share it.
//
// Each feature in it is less its mean under the rows' curvatures, so that it hardly couples
// with its intercept. Products with the matrix are most of the coordinator's work, and are
// bound by memory, so it is kept in float32, scaled to a unit diagonal.
type head struct {
	coordinates []int32
	// means holds each coordinate's mean, which is 0 for an intercept, and raw its curvature before centring.
	means, raw []float64
	// The centred Hessian has the entries scale[i]·matrix[i·len(scale)+j]·scale[j].
	scale  []float64
	matrix []float32
}

// newHead takes a packed Hessian, summed over rows of the given weight.
func newHead(l layout, coordinates []int32, packed []float64, weight float64) *head {
	n := len(coordinates)
	h := &head{coordinates: coordinates, means: make([]float64, n), raw: make([]float64, n), scale: make([]float64, n), matrix: make([]float32, n*n)}
	at := func(i, j int) float64 { return packed[block.Triangle(max(i, j))+min(i, j)] }

	// With b the intercept of i, centring subtracts means[i] times row b from row i, and likewise the columns.
	intercept, coupling := make([]int, n), make([][]float64, n)
	for i, coordinate := range coordinates {
		if l.feature(coordinate) < 0 {
			intercept[i], coupling[i] = i, make([]float64, n)
			for j := range n {
				coupling[i][j] = at(i, j)
			}
			continue
		}
		b := intercept[i-1]
		intercept[i], coupling[i] = b, coupling[b]
		if at(b, b) > 0 {
			h.means[i] = at(i, b) / at(b, b)
		}
	}
	centred := func(raw float64, i, j int) float64 {
		return raw - h.means[i]*coupling[i][j] - h.means[j]*(coupling[j][i]-h.means[i]*coupling[i][intercept[j]])
	}
	inverse := make([]float64, n)
	for i := range n {
		h.raw[i] = at(i, i) / weight
		if own := centred(at(i, i), i, i); own > 1e-9*at(i, i) {
			h.scale[i], inverse[i] = math.Sqrt(own/weight), 1/math.Sqrt(own)
		}
	}
	const tile = 64 // the two triangles are written a square at a time, which fits the cache
	for top := 0; top < n; top += tile {
		for left := 0; left <= top; left += tile {
			for i := top; i < min(top+tile, n); i++ {
				line := packed[block.Triangle(i):]
				for j := left; j < min(left+tile, i); j++ {
					entry := float32(centred(line[j], i, j) * inverse[i] * inverse[j])
					h.matrix[i*n+j], h.matrix[j*n+i] = entry, entry
				}
			}
		}
	}
	for i := range n {
		h.matrix[i*n+i] = 1 + headRidge
	}
	return h
}

// chooseHead returns the intercepts and as many working coordinates as the plan allows, and the
// number of entries in their columns. Frequent features go first, and so do those in the support.
func (s *solver) chooseHead(working, support []int32) (chosen []int32, entries int64) {
	type candidate struct {
		coordinate int32
		priority   int64
	}
	whole, used := s.fits[0], make([]bool, len(working))
	match(support, working, func(_, k int) { used[k] = true })
	rare, frequent := plan.HeadSizes(s.data, whole.Budget)
	urgent := make([]bool, len(working))
	match(s.Lanes[0].drifting(rare/2), working, func(_, k int) { urgent[k] = true })
	var candidates []candidate
	for k, coordinate := range working {
		switch j := s.feature(coordinate); {
		case j < 0:
			chosen = append(chosen, coordinate)
		case whole.Columns[j].Strength == 0 || urgent[k]:
			candidates = append(candidates, candidate{coordinate, math.MaxInt64})
		case used[k]:
			candidates = append(candidates, candidate{coordinate, 8 * whole.Columns[j].Entries})
		default:
			candidates = append(candidates, candidate{coordinate, whole.Columns[j].Entries})
		}
	}
	slices.SortFunc(candidates, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(b.priority, a.priority), cmp.Compare(a.coordinate, b.coordinate))
	})
	for _, c := range candidates {
		own := whole.Columns[s.feature(c.coordinate)].Entries
		if len(chosen) < rare || len(chosen) < frequent && plan.Frequent(own, whole.Rows) {
			chosen, entries = append(chosen, c.coordinate), entries+own
		}
	}
	slices.Sort(chosen)
	return chosen, entries
}

// drifting returns the coordinates, at most so many, that a slow lane has moved most. Those are rare
// features that share their rows, and so are nearly equal. Only the head can tell them apart.
func (l *lane) drifting(count int) []int32 {
	const slow = 30 // steps
	if l.Steps < slow {
		return nil
	}
	moves, order := make([]float64, len(l.Working)), problem.Sequence(len(l.Working))
	for _, s := range l.Secants {
		match(s.Coordinates, l.Working, func(i, k int) { moves[k] += s.Step[i] * math.Sqrt(max(0, l.Curvature[k])) })
	}
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(math.Abs(moves[b]), math.Abs(moves[a])) })
	order = order[:min(count, len(order))]
	for at, k := range order {
		order[at] = l.Working[k]
	}
	slices.Sort(order)
	return order
}
