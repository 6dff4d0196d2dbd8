package pass

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// laneRows holds the vectors of Gradients over one block's rows.
type laneRows struct {
	*Gradients
	block                *block.Block
	arena                scratch.Arena
	label, weight, folds []float64
	// theta and curvature are by output and lane. Theta starts as the scores, and both end up weighted.
	theta, curvature [][][]float64
	// hessian is set for a multinomial model with a head.
	hessian *classHessian
}

// rows does the work by row on a shard. Its result lacks the sums by column, and a multinomial
// Hessian. The support is by output, and the caller releases the arena.
func (g *Gradients) rows(shard int, b *block.Block, loss rowLoss, support []classPart) (*laneRows, *Slopes) {
	r, out := &laneRows{Gradients: g, block: b}, &Slopes{Lanes: make([]LaneSums, len(g.Lanes))}
	r.label, r.weight = g.View.labels(b, &r.arena), weights(b, &r.arena)
	r.folds = r.weight // Any numbers from 0 on will do where no fold is held out.
	if slices.ContainsFunc(g.Lanes, func(lane Lane) bool { return lane.Fold >= 0 }) {
		r.folds = g.View.Folds.of(b, shard)
	}
	r.score(support)
	if g.Classes > 0 {
		r.deriveClasses(out, loss)
	} else {
		r.derive(out, loss)
	}
	return r, out
}

// vectors returns so many of one length, with arbitrary content. They start an odd number of
// cache lines apart, which keeps them from sharing sets of the cache.
func vectors(count, length int, arena *scratch.Arena) [][]float64 {
	stride := (length+7)&^7 | 8
	all, out := arena.Floats(count*stride), make([][]float64, count)
	for k := range out {
		out[k] = all[k*stride:][:length]
	}
	return out
}

// score sets theta to the scores.
func (r *laneRows) score(support []classPart) {
	b, lanes := r.block, len(r.Lanes)
	for _, part := range support {
		values, both := r.Values[part.from*lanes:part.to*lanes], vectors(2*lanes, b.Rows, &r.arena)
		for v, z := range both[:lanes] {
			intercept := 0.0
			if part.hasIntercept {
				intercept = values[v]
			}
			if r.Classes == 0 && len(b.Offset) > 0 { // an offset common to all classes changes nothing
				kernel.Combine(z, b.Offset, b.Offset, 1, 0, intercept)
			} else {
				setAll(z, intercept)
			}
		}
		b.Select(part.columns, r.Centers).MulAddLanes(both[:lanes], values[len(values)-len(part.columns)*lanes:])
		r.theta, r.curvature = append(r.theta, both[:lanes]), append(r.curvature, both[lanes:])
	}
}

// derive turns the scores into the weighted θ and curvature.
func (r *laneRows) derive(out *Slopes, loss rowLoss) {
	e, spare := &evaluator{rowLoss: loss}, vectors(3, chunkRows, &r.arena)
	for lo := 0; lo < r.block.Rows; lo += chunkRows {
		hi := min(lo+chunkRows, r.block.Rows)
		value, theta, counted := spare[0][:hi-lo], spare[1][:hi-lo], spare[2][:hi-lo]
		e.setLabels(r.label[lo:hi])
		for v, lane := range r.Lanes {
			z, curvature := r.theta[0][v][lo:hi], r.curvature[0][v][lo:hi]
			if loss.kink != nil {
				r.deriveKinked(&out.Lanes[v], loss.kink, lane.Fold, lo, z, value, theta, curvature, counted)
			} else {
				e.evaluate(value, theta, curvature, z)
				out.Lanes[v].add(kernel.HoldOut(counted, value, r.weight[lo:], r.folds[lo:], lane.Fold))
			}
			if lane.Gains {
				out.Lanes[v].gain(loss.gains(theta, e.y, counted))
				kernel.Weigh(value, theta, counted)
				out.Lanes[v].Size += floats.Norm(value, 1)
			}
			kernel.Weigh(z, theta, counted)
			kernel.Weigh(curvature, curvature, counted)
		}
	}
	if len(r.Head) > 0 {
		out.Hessian = r.block.Select(r.split(r.Head)[0].columns, r.Centers).Gram(r.curvature[0][0])
	}
}

// deriveKinked works on the rows from lo on, whose scores are z. It stores their true losses, the θ and the
// curvature of the smoothed loss, and the weights that count, and adds to the lane's sums.
func (r *laneRows) deriveKinked(sums *LaneSums, kink *kernel.Kink, fold, lo int, z, value, theta, curvature, counted []float64) {
	y, half, square := r.label[lo:][:len(z)], kink.Half(), r.Smoothing*r.Smoothing
	for i, score := range z {
		residual, middle := y[i]-score, kink.Middle()+kink.Tilt*y[i]
		inverse := 1 / math.Sqrt(square+residual*residual)
		value[i], theta[i] = middle*residual+half*math.Abs(residual), middle+half*residual*inverse
		curvature[i] = half * square * inverse * inverse * inverse
	}
	_, heldOut := kernel.HoldOut(counted, value, r.weight[lo:], r.folds[lo:], fold)
	smoothed, loss, bias := kink.Losses(y, z, counted, theta, r.Smoothing)
	sums.add(smoothed, heldOut)
	sums.Rounded += smoothed - loss
	sums.Slack += smoothed - loss + bias
}

// deriveClasses is derive for the multinomial loss. The binary loss is the logistic one.
func (r *laneRows) deriveClasses(out *Slopes, binary rowLoss) {
	spare, p := vectors(4, chunkRows, &r.arena), make([][]float64, r.Classes)
	ones := spare[3]
	setAll(ones, 1)
	if len(r.Head) > 0 {
		r.hessian = &classHessian{p: vectors(r.Classes, r.block.Rows, &r.arena), w: r.arena.Floats(r.block.Rows), floor: leastCoupling}
		r.hessian.choose(r.block, r.split(r.Head), r.Centers, &r.arena)
	}
	for v, lane := range r.Lanes {
		for lo := 0; lo < r.block.Rows; lo += chunkRows {
			hi := min(lo+chunkRows, r.block.Rows)
			value, wrong, counted, y := spare[0][:hi-lo], spare[1][:hi-lo], spare[2][:hi-lo], r.label[lo:hi]
			for k := range p {
				p[k] = r.theta[k][v][lo:hi]
			}
			kernel.Softmax(value, wrong, counted, y, p)
			out.Lanes[v].add(kernel.HoldOut(counted, value, r.weight[lo:], r.folds[lo:], lane.Fold))
			if lane.Gains {
				// Shrinking θ moves probability to the label's class, and leaves the others in proportion.
				// So the entropy gains as much as that of the two classes right and wrong.
				out.Lanes[v].gain(binary.gains(wrong, ones, counted))
			}
			if v == 0 && r.hessian != nil {
				copy(r.hessian.w[lo:], counted)
				for k := range p {
					copy(r.hessian.p[k][lo:], p[k])
				}
			}
			for k := range p {
				kernel.ClassSlopes(p[k], r.curvature[k][v][lo:], wrong, y, counted, k)
			}
		}
	}
}
