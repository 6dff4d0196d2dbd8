// Package branch is branch and bound over items that are in or out of a model.
//
// It works in rounds. A round takes a fixed number of open nodes, and explores a
// fixed number of nodes below each, knowing only the incumbent that the round began
// with. So its dives can run anywhere, in any order, and give the same result.
package branch

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
)

// A Choice puts an item in the model or keeps it out.
type Choice struct {
	Item int32
	In   bool
}

// A Node stands for all models that agree with its choices.
type Node struct {
	Choices []Choice
	// No such model has an objective below Bound. Guess is a bound only for the models on
	// the features at hand: those that the solver has, and need no pricing.
	Bound, Guess float64
	Warm
}

// Warm is the solution of a node's relaxation, or of its parent's.
type Warm struct {
	Point     pass.Point
	Smoothing float64
	// Multiplier is the price of a place in the model, where their number is limited.
	Multiplier float64
	// Rounded is a hash of the support that was last tried as an incumbent.
	Rounded uint64
	// Theta is the dual point by row, if pricing needs one that Point does not give.
	Theta []float64
}

func (n *Node) bytes() int64 {
	return int64(200 + 8*len(n.Choices) + 12*len(n.Point.Features) + 8*len(n.Theta))
}

// An Incumbent is the best model so far.
type Incumbent struct {
	Point     pass.Point
	Objective float64
	// A model counts as better if it is so by this share of the objective, and by
	// more than Rounding.
	Tolerance, Rounding float64
}

// Cutoff returns the bound from which a node can hold no better model. It leaves a
// little of the tolerance for the rounding of the final check.
func (i *Incumbent) Cutoff() float64 {
	return i.Objective - max(0.99*i.Tolerance*i.Objective, i.Rounding)
}

// Offer keeps x if it is the best so far.
func (i *Incumbent) Offer(x pass.Point, objective float64) {
	if objective < i.Objective {
		i.Point, i.Objective = x, objective
	}
}

// A Solver solves nodes on the features at hand.
type Solver interface {
	// Solve sets the node's Guess and Warm, and may offer models to the incumbent. It
	// returns the item to branch on, or −1 if the node is to be a leaf.
	Solve(ctx context.Context, n *Node, best *Incumbent) (item int32, err error)
}

// A Dive says how to explore below a node.
type Dive struct {
	Limit int // on the number of nodes
	Best  Incumbent
	// Complete says that all features are at hand.
	Complete bool
}

// A Report is the result of a dive.
type Report struct {
	Nodes int
	Best  Incumbent
	Open  []Node
	// Leaves await their pricing. Floor is the least bound of those that need none.
	Leaves []Node
	Floor  float64
}

// Run explores depth first, and puts an item in before it tries without.
func (d Dive) Run(ctx context.Context, solver Solver, root Node) (Report, error) {
	r := Report{Best: d.Best, Open: []Node{root}, Floor: math.Inf(1)}
	for r.Nodes < d.Limit && len(r.Open) > 0 {
		n := r.Open[len(r.Open)-1]
		r.Open = r.Open[:len(r.Open)-1]
		if n.Bound >= r.Best.Cutoff() {
			r.Floor = min(r.Floor, n.Bound)
			continue
		}
		item, err := solver.Solve(ctx, &n, &r.Best)
		if err != nil {
			return r, err
		}
		r.Nodes++
		if d.Complete {
			n.Bound, n.Theta = n.Guess, nil
		}
		switch {
		case item >= 0:
			for _, in := range []bool{false, true} {
				child := n
				child.Choices = slices.Concat(n.Choices, []Choice{{item, in}})
				r.Open = append(r.Open, child)
			}
		case d.Complete:
			r.Floor = min(r.Floor, n.Bound)
		default:
			r.Leaves = append(r.Leaves, n)
		}
	}
	return r, nil
}
