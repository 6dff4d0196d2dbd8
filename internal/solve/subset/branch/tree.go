package branch

import (
	"container/heap"
	"context"
	"math"
	"slices"
)

const (
	// roundWidth is the number of dives in a round.
	roundWidth = 32
	// pricingBatch is the number of leaves that are worth a pass.
	pricingBatch = 24
	// sweepGrowth is the factor by which a tree grows between two pricings of its open nodes.
	sweepGrowth = 3
)

// A Problem is what a tree searches.
type Problem interface {
	// Complete reports whether all features are at hand.
	Complete() bool
	// Explore dives below each node, and returns the reports in that order.
	Explore(ctx context.Context, d Dive, nodes []Node) ([]Report, error)
	// Price holds the nodes against all features, and raises their bounds. If that
	// calls for more features, it takes them in, unless it has no room.
	Price(ctx context.Context, nodes []*Node, best *Incumbent) (Growth, error)
}

// Growth says what pricing did to the features at hand.
type Growth int

// The kinds of growth.
const (
	Enough Growth = iota
	Grown
	Full
)

// A Tree is the state of a search, all of which a checkpoint keeps.
//
// Only the features that some relaxation uses ever get an integer variable. All
// others stay relaxed and are not even at hand: a leaf is closed only once its dual
// point has been priced against them, and is opened again if they spoil its bound.
// That is Hazimeh's integrality generation, within one tree.
type Tree struct {
	Best Incumbent
	// Nodes counts those that were solved, and Swept is what it was at the last sweep.
	Nodes, Swept int64
	// Open nodes are taken by their least guess. While they take more than Budget
	// bytes, new ones go to Deep instead, a stack that is worked off first.
	Open          queue
	Deep          []Node
	Bytes, Budget int64
	Leaves        []Node
	// Floor is the least bound of the closed nodes.
	Floor float64
	// Full is set if the search ended because the features it needs have no room.
	Full bool
}

// New returns the tree of one node.
func New(root Node, best Incumbent, budget int64) *Tree {
	t := &Tree{Best: best, Budget: budget, Floor: math.Inf(1)}
	t.open(root)
	return t
}

func (t *Tree) open(n Node) {
	switch {
	case n.Bound >= t.Best.Cutoff():
		t.Floor = min(t.Floor, n.Bound)
	case t.Bytes+n.bytes() > t.Budget:
		t.Deep = append(t.Deep, n)
	default:
		t.Bytes += n.bytes()
		heap.Push(&t.Open, n)
	}
}

// Bound returns a value that no model's objective is below.
func (t *Tree) Bound() float64 {
	bound := min(t.Floor, t.Best.Objective)
	for _, nodes := range [][]Node{t.Open, t.Deep, t.Leaves} {
		for k := range nodes {
			bound = min(bound, nodes[k].Bound)
		}
	}
	return bound
}

// Size returns the number of nodes that are not closed.
func (t *Tree) Size() int { return len(t.Open) + len(t.Deep) + len(t.Leaves) }

// Done reports whether the search has ended.
func (t *Tree) Done() bool { return t.Full || t.Size() == 0 }

// Round makes one round, whose dives grow with the tree up to the given limit.
// After an error the tree's bound and incumbent are still true.
func (t *Tree) Round(ctx context.Context, p Problem, longest int) error {
	nodes := t.take()
	dive := Dive{Limit: int(min(1+t.Nodes/(4*roundWidth), int64(longest))), Best: t.Best, Complete: p.Complete()}
	reports, err := p.Explore(ctx, dive, nodes)
	if err != nil {
		t.Deep = append(t.Deep, nodes...)
		return err
	}
	for _, r := range reports {
		t.Best.Offer(r.Best.Point, r.Best.Objective)
	}
	for _, r := range reports {
		t.Nodes, t.Floor, t.Leaves = t.Nodes+int64(r.Nodes), min(t.Floor, r.Floor), append(t.Leaves, r.Leaves...)
		for _, n := range r.Open {
			t.open(n)
		}
	}
	sweep := !dive.Complete && t.Nodes >= max(roundWidth, sweepGrowth*t.Swept)
	if sweep || len(t.Leaves) >= pricingBatch || len(t.Leaves) > 0 && len(t.Leaves) == t.Size() {
		return t.price(ctx, p, sweep)
	}
	return nil
}

// Root solves and prices the only node without branching, and reports whether the features
// at hand were enough for it. Branching before that would be on a poor relaxation.
func (t *Tree) Root(ctx context.Context, p Problem) (enough bool, err error) {
	root := t.take()[0]
	defer func() { t.open(root) }()
	reports, err := p.Explore(ctx, Dive{Limit: 1, Best: t.Best}, []Node{root})
	if err != nil {
		return false, err
	}
	r := reports[0]
	t.Best.Offer(r.Best.Point, r.Best.Objective)
	if solved := slices.Concat(r.Leaves, r.Open); len(solved) > 0 {
		root.Warm = solved[0].Warm
	}
	t.Nodes++
	growth, err := p.Price(ctx, []*Node{&root}, &t.Best)
	root.Theta, t.Full = nil, growth == Full && root.Bound < t.Best.Cutoff()
	return growth != Grown, err
}

func (t *Tree) take() []Node {
	if len(t.Deep) > 0 {
		rest := max(0, len(t.Deep)-roundWidth)
		nodes := slices.Clone(t.Deep[rest:])
		t.Deep = slices.Delete(t.Deep, rest, len(t.Deep))
		return nodes
	}
	var nodes []Node
	for len(nodes) < roundWidth && len(t.Open) > 0 {
		n := heap.Pop(&t.Open).(Node)
		t.Bytes, nodes = t.Bytes-n.bytes(), append(nodes, n)
	}
	return nodes
}

// price closes the leaves, or opens them again. A sweep also prices the open nodes that
// hold the tree's bound down, since nothing else raises it before the end.
func (t *Tree) price(ctx context.Context, p Problem, sweep bool) error {
	var nodes []*Node
	if sweep {
		t.Swept, nodes = t.Nodes, t.lagging()
	}
	for k := range t.Leaves {
		nodes = append(nodes, &t.Leaves[k])
	}
	growth, err := p.Price(ctx, nodes, &t.Best)
	if err != nil {
		return err
	}
	for _, n := range t.Leaves {
		n.Theta, n.Guess = nil, n.Bound
		if growth == Grown {
			t.open(n)
		} else {
			t.Floor = min(t.Floor, n.Bound)
		}
	}
	t.Leaves, t.Full = nil, growth == Full && t.Floor < t.Best.Cutoff()
	return nil
}

// lagging returns the open nodes whose bound is below every guess that is not yet a bound.
func (t *Tree) lagging() (nodes []*Node) {
	least := math.Inf(1)
	for _, open := range [][]Node{t.Open, t.Deep} {
		for k := range open {
			if n := &open[k]; n.Guess > n.Bound {
				least, nodes = min(least, n.Guess), append(nodes, n)
			}
		}
	}
	return slices.DeleteFunc(nodes, func(n *Node) bool { return n.Bound >= least })
}

// A queue is a heap of nodes by their guess.
type queue []Node

func (q *queue) Len() int           { return len(*q) }
func (q *queue) Less(a, b int) bool { return (*q)[a].Guess < (*q)[b].Guess }
func (q *queue) Swap(a, b int)      { (*q)[a], (*q)[b] = (*q)[b], (*q)[a] }
func (q *queue) Push(n any)         { *q = append(*q, n.(Node)) }

func (q *queue) Pop() any {
	last := len(*q) - 1
	n := (*q)[last]
	*q = slices.Delete(*q, last, last+1)
	return n
}
