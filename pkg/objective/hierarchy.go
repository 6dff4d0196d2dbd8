package objective

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/num/closure"
)

// hierarchy is the norm of Hazimeh and Mazumder for pairwise interactions:
//
//	Σ_j max(|β_j|, max_k |θ_jk|) + ratio·‖θ‖₁.
//
// Each main effect is a node whose level is that maximum, and each pair an edge. A pair
// costs less where its main effects are already paid for, so it seldom enters without them.
type hierarchy struct {
	// ends holds each feature's two nodes, which are the same for a main effect.
	ends  [][2]int32
	nodes int
	ratio float64
}

// Hierarchy returns the norm for strong hierarchy. Feature k is the product of the two
// variables ends[k], or one variable alone if both are the same. No two are alike.
func Hierarchy(ends [][2]int32, ratio float64) Norm {
	h, numbers := &hierarchy{ends: make([][2]int32, len(ends)), ratio: ratio}, make(map[int32]int32, len(ends))
	for k, pair := range ends {
		for s, variable := range pair {
			node, ok := numbers[variable]
			if !ok {
				node = int32(len(numbers))
				numbers[variable] = node
			}
			h.ends[k][s] = node
		}
	}
	h.nodes = len(numbers)
	return h
}

func (*hierarchy) sealed() {}

func (*hierarchy) Sorted() bool { return false }

func (h *hierarchy) Blocks() [][]int32 {
	all := make([]int32, len(h.ends))
	for k := range all {
		all[k] = int32(k)
	}
	return [][]int32{all}
}

func (h *hierarchy) Restrict(features []int32) Norm {
	ends := make([][2]int32, len(features))
	for k, j := range features {
		ends[k] = h.ends[j]
	}
	return Hierarchy(ends, h.ratio)
}

// Parts has one for each node, and one for all pairs.
func (h *hierarchy) Parts() []Part {
	parts, pairs := slices.Repeat([]Part{{Largest: 1, Weight: 1}}, h.nodes), []int32{}
	for k, ends := range h.ends {
		parts[ends[0]].Features = append(parts[ends[0]].Features, int32(k))
		if h.pair(k) {
			parts[ends[1]].Features, pairs = append(parts[ends[1]].Features, int32(k)), append(pairs, int32(k))
		}
	}
	if h.ratio > 0 && len(pairs) > 0 {
		parts = append(parts, Part{pairs, len(pairs), h.ratio})
	}
	return parts
}

func (h *hierarchy) pair(k int) bool { return h.ends[k][0] != h.ends[k][1] }

func (h *hierarchy) levels(u []float64) []float64 {
	levels := make([]float64, h.nodes)
	for k, v := range u {
		for _, node := range h.ends[k] {
			levels[node] = max(levels[node], math.Abs(v))
		}
	}
	return levels
}

func (h *hierarchy) Value(u []float64) (sum float64) {
	for _, level := range h.levels(u) {
		sum += level
	}
	for k, v := range u {
		if h.pair(k) {
			sum += h.ratio * math.Abs(v)
		}
	}
	return sum
}

// heaviest returns the nodes that gain from leaving 0 against the slopes c and the strength
// λ, and what they gain for each unit of their level.
func (h *hierarchy) heaviest(c []float64, lambda float64) (set []bool, gain float64) {
	load := make([]float64, h.nodes)
	for node := range load {
		load[node] = -lambda
	}
	var edges []closure.Edge
	for k, v := range c {
		v = math.Abs(v)
		if !h.pair(k) {
			load[h.ends[k][0]] += v
		} else if v > h.ratio*lambda {
			edges = append(edges, closure.Edge{Ends: h.ends[k], Weight: v - h.ratio*lambda})
		}
	}
	return closure.Heaviest(load, edges)
}

// Dual raises λ to the ratio of gain to cost of the heaviest set, until none gains.
func (h *hierarchy) Dual(c []float64) float64 {
	lambda := 0.0
	for k, v := range c {
		v = math.Abs(v)
		if h.pair(k) {
			v /= 2 + h.ratio
		}
		lambda = max(lambda, v)
	}
	for lambda > 0 && !math.IsInf(lambda, 1) {
		set, gain := h.heaviest(c, lambda)
		cost := 0.0
		for _, in := range set {
			if in {
				cost++
			}
		}
		for k, v := range c {
			if h.pair(k) && math.Abs(v) > h.ratio*lambda && set[h.ends[k][0]] && set[h.ends[k][1]] {
				cost += h.ratio
			}
		}
		// No node is left with more than the gain, so that much more is always enough.
		if gain <= 1e-12*lambda || lambda+gain/cost == lambda {
			return lambda + gain
		}
		lambda += gain / cost
	}
	return lambda
}

// Excess is the size that a proximal step gives a feature, or else minus the room that it lacks.
func (h *hierarchy) Excess(c []float64, lambda float64) []float64 {
	excess, room := append([]float64(nil), c...), make([]float64, h.nodes)
	h.Prox(0, excess, lambda)
	for node := range room {
		room[node] = lambda
	}
	for k, v := range c {
		if !h.pair(k) {
			room[h.ends[k][0]] = max(0, lambda-math.Abs(v))
		}
	}
	for k, ends := range h.ends {
		switch {
		case excess[k] != 0:
			excess[k] = math.Abs(excess[k])
		case h.pair(k):
			excess[k] = min(0, math.Abs(c[k])-h.ratio*lambda-room[ends[0]]-room[ends[1]])
		default:
			excess[k] = -room[ends[0]]
		}
	}
	return excess
}

// Face ties the features that together set the level of a connected set of nodes. Any other
// is free below the levels of its nodes.
func (h *hierarchy) Face(u []float64) Face {
	levels, face := h.levels(u), Face{Gradient: make([]float64, len(u))}
	// setter holds the first feature at each node's level.
	setter, sets := make([]int32, h.nodes), newPartition(len(u))
	for node := range setter {
		setter[node] = -1
	}
	for k, v := range u {
		for _, node := range h.ends[k] {
			switch {
			case v == 0 || math.Abs(v) < levels[node]:
			case setter[node] < 0:
				setter[node] = int32(k)
				face.Gradient[k] += math.Copysign(1, v)
			default:
				sets.join(int32(k), setter[node])
			}
		}
	}
	tieOf, floored := map[int32]int{}, map[int]bool{}
	for k, v := range u {
		if v == 0 {
			continue
		}
		tie, ok := tieOf[sets.find(int32(k))]
		if !ok {
			tie = len(face.Ties)
			tieOf[sets.find(int32(k))], face.Ties, face.Above = tie, append(face.Ties, nil), append(face.Above, -1)
		}
		face.Ties[tie] = append(face.Ties[tie], int32(k))
		if h.pair(k) {
			face.Gradient[k] += math.Copysign(h.ratio, v)
		}
		if face.Gradient[k] != 0 && !floored[tie] {
			floored[tie], face.Floors = true, append(face.Floors, tie)
		}
	}
	for k, v := range u {
		for s, node := range h.ends[k] {
			if v != 0 && math.Abs(v) < levels[node] && (s == 0 || h.pair(k)) {
				face.AlsoAbove = append(face.AlsoAbove, [2]int{tieOf[sets.find(int32(k))], tieOf[sets.find(setter[node])]})
			}
		}
	}
	return face
}

// A partition holds disjoint sets, each as a tree of parents.
type partition []int32

func newPartition(n int) partition {
	p := make(partition, n)
	for k := range p {
		p[k] = int32(k)
	}
	return p
}

func (p partition) find(k int32) int32 {
	for p[k] != k {
		p[k] = p[p[k]]
		k = p[k]
	}
	return k
}

func (p partition) join(a, b int32) { p[p.find(a)] = p.find(b) }
