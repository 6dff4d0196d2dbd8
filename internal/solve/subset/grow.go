package subset

import (
	"context"

	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/solve/subset/branch"
)

// Growing is a branch-and-bound tree in progress, as a checkpoint keeps it.
type Growing struct {
	Tree *branch.Tree
	// Rooted is set once the features at hand cover the root's relaxation.
	Rooted bool
}

// A treeProblem also says how long its dives may be.
type treeProblem interface {
	branch.Problem
	longestDive() int
}

// grow makes rounds until the tree is done or has so many nodes, and calls publish after each.
func (g *Growing) grow(ctx context.Context, frame *resume.Frame, p treeProblem, mostNodes int64, publish func()) error {
	t, inner := g.Tree, resume.Record(ctx, nil)
	publish()
	for saved := t.Nodes; !t.Done() && t.Nodes < mostNodes; {
		var err error
		g.Rooted = g.Rooted || p.Complete()
		if g.Rooted {
			err = t.Round(inner, p, p.longestDive())
		} else {
			g.Rooted, err = t.Root(inner, p)
		}
		publish()
		if err != nil {
			return err
		}
		// Saving takes time by the tree's size, so a large one is saved less often.
		if t.Nodes-saved >= int64(t.Size()) || !g.Rooted {
			saved = t.Nodes
			if err := frame.Save(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}
