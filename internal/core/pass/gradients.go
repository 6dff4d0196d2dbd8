package pass

import (
	"context"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/pkg/objective"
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
	// Gains asks for Sums.Gains.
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

// laneRows holds vectors over a block's rows.
type laneRows struct {
	*Gradients
	block *block.Block
	arena *scratch.Arena
	label []float64
	// theta and curvature are by output and lane. Theta starts as the scores, and both end up weighted.
	theta, curvature [][][]float64
}

// Apply implements task.Request.
func (g *Gradients) Apply(_ context.Context, number int, shard task.Shard) (task.Partial, error) {
	return g.view(shard, func(b *block.Block, loss objective.Loss) task.Partial {
		var arena scratch.Arena
		defer arena.Release()
		r := &laneRows{Gradients: g, block: b, arena: &arena, label: g.View.labels(b, &arena)}
		r.score()
		out := &Slopes{Lanes: make([]LaneSums, len(g.Lanes))}
		for v := range g.Lanes {
			counted, heldOut := r.weights(number, g.Lanes[v].Fold)
			if g.Classes > 0 {
				r.deriveClasses(out, v, g.rowLoss(loss), counted, heldOut)
			} else {
				r.derive(out, v, g.rowLoss(loss), counted, heldOut)
			}
		}
		r.multiply(out)
		return out
	})
}

// score sets theta to the scores.
func (r *laneRows) score() {
	b, lanes := r.block, len(r.Lanes)
	for _, part := range r.split(r.Support) {
		values := r.Values[part.from*lanes : part.to*lanes]
		z, curvature := make([][]float64, lanes), make([][]float64, lanes)
		for v := range z {
			z[v], curvature[v] = r.arena.Zeros(b.Rows), r.arena.Floats(b.Rows)
			if r.Classes == 0 { // an offset common to all classes changes nothing
				copy(z[v], b.Offset)
			}
			if part.hasIntercept {
				kernel.Combine(z[v], z[v], z[v], 1, 0, values[v])
			}
		}
		b.Select(part.columns, r.Centers).MulAddLanes(z, values[len(values)-len(part.columns)*lanes:])
		r.theta, r.curvature = append(r.theta, z), append(r.curvature, curvature)
	}
}

// weights returns the rows' weights outside a fold and within it. The second is nil if there is no fold.
func (r *laneRows) weights(shard, fold int) (counted, heldOut []float64) {
	all := weights(r.block, r.arena)
	if fold < 0 {
		return all, nil
	}
	counted, heldOut = r.arena.Floats(len(all)), r.arena.Floats(len(all))
	var within [2]float64
	within[1] = 1
	for i, own := range r.View.Folds.of(r.block, shard) {
		held := 0
		if int(own) == fold {
			held = 1
		}
		heldOut[i] = all[i] * within[held]
		counted[i] = all[i] - heldOut[i]
	}
	return counted, heldOut
}

// derive turns a lane's scores into its weighted θ and curvature.
func (r *laneRows) derive(out *Slopes, lane int, loss rowLoss, counted, heldOut []float64) {
	const chunk = 1024
	var value, theta [chunk]float64
	z, curvature, sums := r.theta[0][lane], r.curvature[0][lane], &out.Lanes[lane]
	for lo := 0; lo < len(z); lo += chunk {
		hi := min(lo+chunk, len(z))
		value, theta := value[:hi-lo], theta[:hi-lo]
		loss.evaluate(value, theta, curvature[lo:hi], r.label[lo:hi], z[lo:hi])
		sums.add(value, counted[lo:], from(lo, heldOut))
		if r.Lanes[lane].Gains {
			sums.gain(loss.gains(theta, r.label[lo:], counted[lo:]))
		}
		kernel.Times(z[lo:hi], theta, counted[lo:])
		kernel.Times(curvature[lo:hi], curvature[lo:], counted[lo:])
	}
	if lane == 0 && len(r.Head) > 0 {
		out.Hessian = r.block.Select(r.split(r.Head)[0].columns, r.Centers).Gram(curvature)
	}
}

// deriveClasses is derive for the multinomial loss. The binary loss is the logistic one.
func (r *laneRows) deriveClasses(out *Slopes, lane int, binary rowLoss, counted, heldOut []float64) {
	var arena scratch.Arena
	defer arena.Release()
	p, value := make([][]float64, r.Classes), arena.Floats(r.block.Rows)
	for k := range p {
		p[k] = r.theta[k][lane]
	}
	evaluateClasses(value, r.label, p)
	out.Lanes[lane].add(value, counted, heldOut)
	if lane == 0 && len(r.Head) > 0 {
		out.Hessian = r.classHessian(r.block, r.Head, p, counted, leastCoupling)
	}
	for k, theta := range p {
		curvature := r.curvature[k][lane]
		kernel.Combine(curvature, theta, theta, -1, 0, 1)
		kernel.Times(curvature, curvature, theta)
		kernel.Times(curvature, curvature, counted)
		kernel.Combine(theta, theta, theta, -1, 0, 0)
	}
	wrong := value
	for i, class := range r.label {
		p[int(class)][i]++
		wrong[i] = p[int(class)][i]
	}
	if r.Lanes[lane].Gains {
		// Shrinking θ moves probability to the label's class, and leaves the others in proportion.
		// So the entropy gains as much as that of the two classes right and wrong.
		ones := arena.Floats(len(wrong))
		setAll(ones, 1)
		out.Lanes[lane].gain(binary.gains(wrong, ones, counted))
	}
	for _, theta := range p {
		kernel.Times(theta, theta, counted)
	}
}

// multiply sums θ and the curvature over the wanted columns.
func (r *laneRows) multiply(out *Slopes) {
	lanes := len(r.Lanes)
	out.Descent, out.Curvature = scratch.Take(r.wanted()*lanes), scratch.Take(r.wanted()*lanes)
	for k, part := range r.split(r.Wanted) {
		var columns *block.Selection
		if r.All {
			part = classPart{from: k * r.Width(), to: (k + 1) * r.Width(), hasIntercept: true}
			columns = r.block.All(r.Width()-1, r.Centers)
		} else {
			columns = r.block.Select(part.columns, r.Centers)
		}
		descent, curvature := out.Descent[part.from*lanes:part.to*lanes], out.Curvature[part.from*lanes:part.to*lanes]
		product := columns.LaneProduct(r.theta[k], r.curvature[k], r.arena)
		if part.hasIntercept {
			descent, curvature = descent[copy(descent, product.Theta):], curvature[copy(curvature, product.Curvature):]
		}
		product.MulTrans(descent, curvature, 0)
	}
}

func (s *LaneSums) add(losses, counted, heldOut []float64) {
	s.Loss += kernel.Dot(losses, counted)
	if len(heldOut) > 0 {
		s.HeldOut += kernel.Dot(losses, heldOut)
	}
}

func (s *LaneSums) gain(gains [len(Shrinks)]float64) { add(s.Gains[:], gains[:]) }

// Merge implements task.Partial.
func (s *Slopes) Merge(partial task.Partial) {
	next := partial.(*Slopes)
	for v, sums := range next.Lanes {
		s.Lanes[v].Loss += sums.Loss
		s.Lanes[v].HeldOut += sums.HeldOut
		s.Lanes[v].gain(sums.Gains)
	}
	add(s.Descent, next.Descent)
	add(s.Curvature, next.Curvature)
	add(s.Hessian, next.Hessian)
	next.Recycle()
}

// Recycle offers the result's long vectors for reuse.
func (s *Slopes) Recycle() {
	scratch.Recycle(s.Descent)
	scratch.Recycle(s.Curvature)
}

// Demand implements task.Checked.
func (g *Gradients) Demand(shape task.Shape) (task.Demand, error) {
	demand, err := g.demand(shape, 4*len(g.Lanes))
	if err == nil && g.View.Folds != nil {
		err = checkClasses(g.View.Folds.Classes, shape)
	}
	side := float64(len(g.Head))
	demand.Fixed += side*side + 2*float64(g.wanted())*float64(len(g.Lanes))
	return demand, err
}

// Verify implements task.Checked.
func (g *Gradients) Verify(partial task.Partial) error {
	return verifyAs(partial, func(s *Slopes) bool {
		return len(s.Lanes) == len(g.Lanes) && len(s.Hessian) == block.Triangle(len(g.Head)) &&
			allOfLength([][]float64{s.Descent, s.Curvature}, g.wanted()*len(g.Lanes))
	})
}

// leastCoupling is the product of two classes' probabilities below which a row does not
// couple them in a Hessian that only serves as a metric. Leaving that out keeps it convex.
const leastCoupling = 1e-3

// classHessian returns the multinomial Hessian on some coordinates, for the probabilities
// p by class and row. Its entry for column i of class k and column j of class l is
// Σ w p_k(δ_kl − p_l) x_i x_j, so each pair of classes is one Gram matrix.
func (f *Frame) classHessian(b *block.Block, coordinates []int32, p [][]float64, w []float64, floor float64) []float64 {
	parts, hessian, weight := f.split(coordinates), make([]float64, block.Triangle(len(coordinates))), make([]float64, b.Rows)
	for k, first := range parts {
		for l, second := range parts[:k+1] {
			if first.from == first.to || second.from == second.to {
				continue
			}
			sign := -1.0
			if l == k {
				sign = 1
			}
			for i := range weight {
				switch product := p[k][i] * p[l][i]; {
				case l == k:
					weight[i] = w[i] * (p[k][i] - product)
				case product < floor:
					weight[i] = 0
				default:
					weight[i] = w[i] * product
				}
			}
			union := slices.Compact(slices.Sorted(slices.Values(slices.Concat(first.columns, second.columns))))
			gram, theirs := b.Select(union, f.Centers).Gram(weight), second.slots(union)
			for m, a := range first.slots(union) {
				line := hessian[block.Triangle(first.from+m):block.Triangle(first.from+m+1)][second.from:]
				for n, c := range theirs[:min(len(theirs), len(line))] {
					line[n] = sign * gram[block.Triangle(max(a, c))+min(a, c)]
				}
			}
		}
	}
	return hessian
}
