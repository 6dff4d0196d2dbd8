package objective

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

// slope is Σ_j weights_j |u|_(j), with |u| sorted from the largest down (Bogdan
// and others, "SLOPE: adaptive variable selection via convex optimization").
// Its dual norm holds each sum of the k largest |c| against the first k weights,
// and its atoms are the signs of any k features.
type slope struct{ weights []float64 }

// Slope returns the sorted L1 norm. It takes one weight for each feature. They
// must not rise or be negative, and the first must be positive.
func Slope(weights []float64) Norm { return slope{weights} }

func (slope) sealed() {}

func (slope) Sorted() bool { return true }

// bySize returns the features from the largest |x| down.
func bySize(x []float64) []int32 {
	// Plain integers sort much faster. So each feature's number takes the place of its
	// value's last bits, and the exact sort then has next to nothing to do.
	order, keys, last := make([]int32, len(x)), make([]uint64, len(x)), uint64(1)<<bits.Len(uint(len(x)))-1
	for j, v := range x {
		keys[j] = ^(math.Float64bits(v)<<1)&^last | uint64(j)
	}
	slices.Sort(keys)
	for k, key := range keys {
		order[k] = int32(key & last)
	}
	slices.SortFunc(order, func(i, j int32) int {
		// The bits of absolute values sort as they do, with NaN first.
		if a, b := math.Float64bits(x[i])<<1, math.Float64bits(x[j])<<1; a != b {
			return cmp.Compare(b, a)
		}
		return int(i - j)
	})
	return order
}

func (s slope) Value(u []float64) float64 {
	sizes, sum := make([]float64, len(u)), 0.0
	for j, v := range u {
		sizes[j] = -math.Abs(v)
	}
	slices.Sort(sizes)
	for k, size := range sizes {
		sum -= s.weights[k] * size
	}
	return sum
}

// eachPrefix calls visit with the features of the k largest |x|, for each k, and
// with the sums of those values and of the first k weights.
func (s slope) eachPrefix(x []float64, visit func(features []int32, sum, weight float64)) {
	var sum, weight float64
	order := bySize(x)
	for k, j := range order {
		sum, weight = sum+math.Abs(x[j]), weight+s.weights[k]
		visit(order[:k+1], sum, weight)
	}
}

func (s slope) Dual(c []float64) float64 {
	largest := 0.0
	s.eachPrefix(c, func(_ []int32, sum, weight float64) { largest = math.Max(largest, sum/weight) })
	return largest
}

// Excess is positive for the features of the most violated prefix.
func (s slope) Excess(c []float64, lambda float64) []float64 {
	if len(c) == 0 {
		return nil
	}
	var worst []int32
	most := 0.0
	s.eachPrefix(c, func(features []int32, sum, weight float64) {
		if sum-lambda*weight > most {
			worst, most = features, sum-lambda*weight
		}
	})
	threshold := lambda * s.weights[0]
	if len(worst) > 0 {
		threshold = lambda * s.weights[len(worst)-1]
	}
	excess := make([]float64, len(c))
	for j, v := range c {
		excess[j] = math.Abs(v) - threshold
	}
	return excess
}

func (s slope) Blocks() [][]int32 {
	if len(s.weights) == 0 {
		return nil
	}
	return [][]int32{bySize(make([]float64, len(s.weights)))}
}

func (s slope) Restrict(features []int32) Norm { return slope{s.weights[:len(features)]} }

// Parts has the k largest for each k after which the weights fall.
func (s slope) Parts() (parts []Part) {
	all := bySize(make([]float64, len(s.weights)))
	for k, weight := range s.weights {
		if k+1 < len(s.weights) {
			weight -= s.weights[k+1]
		}
		if weight > 0 {
			parts = append(parts, Part{all, k + 1, weight})
		}
	}
	return parts
}

// Prox subtracts the weights in sorted order, and pools neighbours that then
// stand in the wrong order.
func (s slope) Prox(_ int, v []float64, t float64) {
	type pool struct {
		sum  float64
		size int
	}
	order, pools := bySize(v), []pool{}
	for k, j := range order {
		p := pool{math.Abs(v[j]) - t*s.weights[k], 1}
		for last := len(pools) - 1; last >= 0 && pools[last].sum*float64(p.size) <= p.sum*float64(pools[last].size); last-- {
			p, pools = pool{p.sum + pools[last].sum, p.size + pools[last].size}, pools[:last]
		}
		pools = append(pools, p)
	}
	for _, p := range pools {
		for _, j := range order[:p.size] {
			v[j] = math.Copysign(max(0, p.sum/float64(p.size)), v[j])
		}
		order = order[p.size:]
	}
}

func (s slope) Face(u []float64) Face {
	face, order := Face{Gradient: make([]float64, len(u)), Above: make([]int, 0, len(u)), Ties: make([][]int32, 0, len(u))}, bySize(u)
	first := 0 // of the tie
	for k, j := range order {
		if u[j] == 0 {
			break
		}
		face.Gradient[j] = math.Copysign(s.weights[k], u[j])
		if k+1 == len(order) || math.Abs(u[order[k+1]]) != math.Abs(u[j]) {
			face.Above, face.Ties, first = append(face.Above, len(face.Ties)-1), append(face.Ties, order[first:k+1:k+1]), k+1
		}
	}
	if len(face.Ties) > 0 {
		face.Floors = []int{len(face.Ties) - 1}
	}
	return face
}

// Violated returns the prefixes that are more violated than their neighbours.
func (s slope) Violated(c []float64, lambda float64) []Atom {
	var atoms []Atom
	var order []int32
	var excess, weights []float64
	s.eachPrefix(c, func(features []int32, sum, weight float64) {
		order, excess, weights = features, append(excess, sum-lambda*weight), append(weights, weight)
	})
	for k, e := range excess {
		if e > 0 && (k == 0 || e >= excess[k-1]) && (k == len(excess)-1 || e > excess[k+1]) {
			atoms = append(atoms, signAtom(c, order[:k+1], weights[k]))
		}
	}
	return atoms
}

func (s slope) Decompose(u []float64) (atoms []Atom, amounts []float64) {
	order, weight := bySize(u), 0.0
	for k, j := range order {
		step := math.Abs(u[j])
		if k+1 < len(order) {
			step -= math.Abs(u[order[k+1]])
		}
		weight += s.weights[k]
		if step > 0 {
			atoms, amounts = append(atoms, signAtom(u, order[:k+1], weight)), append(amounts, step)
		}
	}
	return atoms, amounts
}
