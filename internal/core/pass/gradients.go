package pass

import (
	"errors"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// Gradients asks for a smooth loss and its derivatives at several models, called lanes, in
// one reading of the data.
//
// Coefficients are named by coordinate. With width = Frame.Width(), coordinate k·width is the
// intercept of output k, and k·width + 1 + j is its coefficient of column j. A multinomial model
// has an output for each class, and any other model has one. Values for a list of coordinates
// have the lanes side by side: that of entry k in lane v is at k·len(Lanes) + v.
type Gradients struct {
	Frame
	// View gives the labels, and the folds that the lanes name. It leaves out no row itself.
	View  View
	Lanes []Lane
	// Smoothing is the ε by which a kinked loss is smoothed, as in an Iterate.
	Smoothing float64

	// Support lists the coordinates that any lane uses, ascending, and Values has their coefficients.
	Support []int32
	Values  []float64

	// Wanted lists the coordinates whose derivatives are returned, ascending. All stands for every one.
	Wanted []int32
	All    bool
	// Head, unless it is empty, asks for the first lane's Hessian on these ascending
	// coordinates. They must include every intercept.
	Head []int32
}

// A Lane says which rows count for a model.
type Lane struct {
	// Fold is the one that is held out, or −1.
	Fold int
	// Gains asks for the Gains and the Size in its sums, which only a bound needs.
	Gains bool
}

// Slopes is the result of Gradients.
type Slopes struct {
	Lanes []LaneSums
	// Descent is minus the gradient, and Curvature the Hessian's diagonal.
	Descent, Curvature []float64
	// Hessian is a packed lower triangle.
	Hessian []float64
}

// LaneSums are a lane's sums over the rows.
type LaneSums struct {
	// Loss is over the rows that count, and HeldOut over the others.
	Loss, HeldOut float64
	// Gains holds Σ w (h(sθ) − s·h(θ)) for each s in Shrinks, where h is a row's dual value.
	Gains [len(Shrinks)]float64
	// Size is Σ w |θ|. It is left at 0 for a multinomial loss.
	Size float64
	// Of a kinked loss, only Loss is smoothed. It exceeds the true sum by Rounded, and Σ w θ(y − z) by Slack.
	Rounded, Slack float64
}

// Outputs returns the number of scores that a model gives a row.
func (f *Frame) Outputs() int { return max(1, f.Classes) }

// Width returns the number of coordinates for each output.
func (f *Frame) Width() int {
	if f.Classes > 0 {
		return f.Features / f.Classes
	}
	return f.Features + 1
}

// wanted returns the number of coordinates in the result.
func (g *Gradients) wanted() int {
	if g.All {
		return g.Outputs() * g.Width()
	}
	return len(g.Wanted)
}

func (s *LaneSums) add(loss, heldOut float64) {
	s.Loss += loss
	s.HeldOut += heldOut
}

func (s *LaneSums) gain(gains [len(Shrinks)]float64) { add(s.Gains[:], gains[:]) }

// Merge implements task.Partial.
func (s *Slopes) Merge(partial task.Partial) {
	next := partial.(*Slopes)
	for v, sums := range next.Lanes {
		s.Lanes[v].add(sums.Loss, sums.HeldOut)
		s.Lanes[v].gain(sums.Gains)
		s.Lanes[v].Size += sums.Size
		s.Lanes[v].Rounded += sums.Rounded
		s.Lanes[v].Slack += sums.Slack
	}
	add(s.Descent, next.Descent)
	add(s.Curvature, next.Curvature)
	add(s.Hessian, next.Hessian)
	next.Recycle()
	scratch.Recycle(next.Hessian)
}

// Recycle offers the result's long vectors for reuse.
func (s *Slopes) Recycle() {
	scratch.Recycle(s.Descent)
	scratch.Recycle(s.Curvature)
}

// Demand implements task.Checked.
func (g *Gradients) Demand(shape task.Shape) (task.Demand, error) {
	lanes := len(g.Lanes)
	demand, err := g.demand(shape, 2*lanes)
	if err == nil && g.View.Folds != nil {
		err = checkClasses(g.View.Folds.Classes, shape)
	}
	if err == nil && lanes == 0 {
		err = errors.New("it has no model")
	}
	// One output at a time has a padded copy of θ and the curvature for either kind of column,
	// and its dense columns have sums of their own.
	demand.PerRow += 4 * float64(lanes+kernel.Group)
	demand.Fixed += 2*float64(g.wanted()+g.Width())*float64(lanes) + 4*chunkRows
	return g.withHessian(demand, len(g.Head)), err
}

// Verify implements task.Checked.
func (g *Gradients) Verify(partial task.Partial) error {
	return verifyAs(partial, func(s *Slopes) bool {
		return len(s.Lanes) == len(g.Lanes) && len(s.Hessian) == block.Triangle(len(g.Head)) &&
			allOfLength([][]float64{s.Descent, s.Curvature}, g.wanted()*len(g.Lanes))
	})
}
