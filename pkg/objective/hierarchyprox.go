package objective

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/num/closure"
)

// Prox finds each node's level, and clips the features to the levels of their nodes.
//
// Screening first leaves the nodes whose level is above 0, which fall apart into connected
// components (Hazimeh, theorems 6.1 and 6.2). Where the thesis then iterates on each, this
// solves it exactly. If all its nodes shared a level, that would follow from one equation.
// The nodes that gain from rising above it are a heaviest set, and the two sides are then
// problems of their own.
func (h *hierarchy) Prox(_ int, v []float64, t float64) {
	active, _ := h.heaviest(v, t)
	s := &leveller{strength: t, levels: make([]float64, h.nodes), sizes: make([][]float64, h.nodes), place: make([]int32, h.nodes)}
	var all component
	for node, in := range active {
		if in {
			all.nodes = append(all.nodes, int32(node))
		}
	}
	size := func(k int) float64 {
		if h.pair(k) {
			return max(0, math.Abs(v[k])-t*h.ratio)
		}
		return math.Abs(v[k])
	}
	for k, ends := range h.ends {
		switch {
		case !active[ends[0]] || !active[ends[1]] || size(k) == 0:
		case h.pair(k):
			all.edges = append(all.edges, closure.Edge{Ends: ends, Weight: size(k)})
		default:
			s.sizes[ends[0]] = append(s.sizes[ends[0]], size(k))
		}
	}
	s.solveEach(all)
	for k, ends := range h.ends {
		if u := min(size(k), s.levels[ends[0]], s.levels[ends[1]]); u == 0 {
			v[k] = 0
		} else {
			v[k] = math.Copysign(u, v[k])
		}
	}
}

// A component holds nodes, and edges among them with the sizes that those would like to have.
type component struct {
	nodes []int32
	edges []closure.Edge
}

type leveller struct {
	strength float64
	levels   []float64
	// sizes holds those of the features that one node alone limits: its main effect, and
	// its pairs with nodes that are known to be higher.
	sizes [][]float64
	place []int32 // each node's position in the component at hand
}

func (s *leveller) number(c component) {
	for k, node := range c.nodes {
		s.place[node] = int32(k)
	}
}

// solveEach solves the connected parts of c.
func (s *leveller) solveEach(c component) {
	s.number(c)
	sets, parts := newPartition(len(c.nodes)), make([]component, len(c.nodes))
	for _, e := range c.edges {
		sets.join(s.place[e.Ends[0]], s.place[e.Ends[1]])
	}
	for k, node := range c.nodes {
		part := &parts[sets.find(int32(k))]
		part.nodes = append(part.nodes, node)
	}
	for _, e := range c.edges {
		part := &parts[sets.find(s.place[e.Ends[0]])]
		part.edges = append(part.edges, e)
	}
	for _, part := range parts {
		if len(part.nodes) > 0 {
			s.solve(part)
		}
	}
}

func (s *leveller) solve(c component) {
	level := s.common(c)
	for _, node := range c.nodes {
		s.levels[node] = level
	}
	if len(c.nodes) == 1 {
		return
	}
	s.number(c)
	load, edges := make([]float64, len(c.nodes)), make([]closure.Edge, len(c.edges))
	for k, node := range c.nodes {
		load[k] = -s.strength
		for _, size := range s.sizes[node] {
			load[k] += max(0, size-level)
		}
	}
	for k, e := range c.edges {
		edges[k] = closure.Edge{Ends: [2]int32{s.place[e.Ends[0]], s.place[e.Ends[1]]}, Weight: e.Weight - level}
	}
	higher, gain := closure.Heaviest(load, edges)
	if gain <= 1e-14*float64(len(c.nodes))*(s.strength+level) || !slices.Contains(higher, false) {
		return
	}
	var upper, lower component
	for k, node := range c.nodes {
		if higher[k] {
			upper.nodes = append(upper.nodes, node)
		} else {
			lower.nodes = append(lower.nodes, node)
		}
	}
	for k, e := range c.edges {
		switch a, b := higher[edges[k].Ends[0]], higher[edges[k].Ends[1]]; {
		case a && b:
			upper.edges = append(upper.edges, e)
		case a:
			s.sizes[e.Ends[1]] = append(s.sizes[e.Ends[1]], e.Weight)
		case b:
			s.sizes[e.Ends[0]] = append(s.sizes[e.Ends[0]], e.Weight)
		default:
			lower.edges = append(lower.edges, e)
		}
	}
	s.solveEach(upper)
	s.solveEach(lower)
}

// common returns the best level if all nodes share it: that at which the sizes above it
// exceed it by the strength for each node.
func (s *leveller) common(c component) (level float64) {
	var sizes []float64
	for _, node := range c.nodes {
		sizes = append(sizes, s.sizes[node]...)
	}
	for _, e := range c.edges {
		sizes = append(sizes, e.Weight)
	}
	slices.Sort(sizes)
	sum := -s.strength * float64(len(c.nodes))
	for k, size := range slices.Backward(sizes) {
		sum += size
		level = max(level, sum/float64(len(sizes)-k))
	}
	return level
}
