// Package closure finds the heaviest set of nodes in a graph whose edges add their weight
// if both their ends are in the set. Such sets are what a strong hierarchy allows: a node
// is a main effect, and an edge a pair.
//
// The dual problem splits each edge's weight between its ends, so as to leave the least
// load above 0 on the nodes. That is a maximum flow, and any split gives an upper bound.
package closure

// An Edge joins two different nodes. One whose weight is not positive counts for nothing.
type Edge struct {
	Ends   [2]int32
	Weight float64
}

// Heaviest returns the smallest set with the largest sum of its nodes' loads and its edges'
// weights, and that sum. It overwrites the loads. All numbers must be finite.
func Heaviest(load []float64, edges []Edge) (set []bool, weight float64) {
	g := newGraph(load, edges)
	g.peel()
	g.split()
	set = make([]bool, len(load))
	g.via, g.seen = make([]int32, len(load)), make([]int32, len(load))
	for node := range load {
		for load[node] > 0 && !set[node] {
			g.relieve(int32(node), set)
		}
	}
	for _, l := range load {
		weight += max(0, l)
	}
	return set, weight
}

// In a graph, end s of edge e has the number 2e + s.
type graph struct {
	load  []float64
	edges []Edge
	// The ends at node v are ends[start[v]:start[v+1]].
	start, ends []int32
	share       []float64 // by end
	settled     []bool    // by edge: its split is final

	via, seen, queue []int32
	search           int32
}

func newGraph(load []float64, edges []Edge) *graph {
	g := &graph{load: load, edges: edges, start: make([]int32, len(load)+2), share: make([]float64, 2*len(edges)), settled: make([]bool, len(edges))}
	for e, edge := range edges {
		g.settled[e] = !(edge.Weight > 0)
		if !g.settled[e] {
			g.start[edge.Ends[0]+2]++
			g.start[edge.Ends[1]+2]++
		}
	}
	for v := 2; v < len(g.start); v++ {
		g.start[v] += g.start[v-1]
	}
	g.ends = make([]int32, g.start[len(g.start)-1])
	for e, edge := range edges {
		for s, v := range edge.Ends {
			if !g.settled[e] {
				g.ends[g.start[v+1]] = int32(2*e + s)
				g.start[v+1]++
			}
		}
	}
	return g
}

func (g *graph) at(v int32) []int32 { return g.ends[g.start[v]:g.start[v+1]] }

func (g *graph) node(end int32) int32 { return g.edges[end/2].Ends[end%2] }

// peel gives each node that has room for all its edges those edges, which may let its
// neighbours do the same. Such nodes are in no heaviest set: this is the screening rule
// of Hazimeh's theorem 6.1, applied until nothing changes.
func (g *graph) peel() {
	pending, stack := make([]float64, len(g.load)), make([]int32, 0, len(g.load))
	for v := range int32(len(g.load)) {
		for _, end := range g.at(v) {
			pending[v] += g.edges[end/2].Weight
		}
		if len(g.at(v)) > 0 && g.load[v]+pending[v] <= 0 {
			stack = append(stack, v)
		}
	}
	for len(stack) > 0 {
		v := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		for _, end := range g.at(v) {
			if g.settled[end/2] {
				continue
			}
			weight, other := g.edges[end/2].Weight, g.node(end^1)
			g.settled[end/2], g.load[v] = true, g.load[v]+weight
			crowded := g.load[other]+pending[other] > 0
			pending[other] -= weight
			if crowded && g.load[other]+pending[other] <= 0 {
				stack = append(stack, other)
			}
		}
	}
}

// split deals out the other edges, so that their ends' loads come as near as they can.
func (g *graph) split() {
	for e, edge := range g.edges {
		if !g.settled[e] {
			a, b := edge.Ends[0], edge.Ends[1]
			first := min(max((edge.Weight+g.load[b]-g.load[a])/2, 0), edge.Weight)
			g.share[2*e], g.share[2*e+1] = first, edge.Weight-first
			g.load[a], g.load[b] = g.load[a]+first, g.load[b]+edge.Weight-first
		}
	}
}

// relieve moves load from a node along shortest paths to nodes with room, until a path
// is used up. If it can reach no room, all that it reaches is in the set.
func (g *graph) relieve(source int32, set []bool) {
	g.search++
	g.queue, g.seen[source] = append(g.queue[:0], source), g.search
	for k := 0; k < len(g.queue); k++ {
		for _, end := range g.at(g.queue[k]) {
			next := g.node(end ^ 1)
			if g.share[end] <= 0 || g.seen[next] == g.search || set[next] {
				continue
			}
			g.seen[next], g.via[next], g.queue = g.search, end, append(g.queue, next)
			if g.load[next] < 0 && !g.push(source, next) {
				return
			}
		}
	}
	for _, v := range g.queue {
		set[v] = true
	}
}

// push moves what it can from the source to the sink, and reports whether both the source
// and the path have more to give.
func (g *graph) push(source, sink int32) (more bool) {
	amount := g.load[source]
	for v := sink; v != source; v = g.node(g.via[v]) {
		amount = min(amount, g.share[g.via[v]])
	}
	more = -g.load[sink] < amount
	if more {
		amount = -g.load[sink]
	}
	for v := sink; v != source; v = g.node(g.via[v]) {
		g.share[g.via[v]] -= amount
		g.share[g.via[v]^1] += amount
	}
	g.load[source], g.load[sink] = g.load[source]-amount, g.load[sink]+amount
	return more
}
