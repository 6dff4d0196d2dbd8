package pass

import (
	"context"
	"math"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/pkg/objective"
)

// Judge asks for the smooth loss at many points, and for the dual point that the Newton step to
// each predicts. Their products with the features are one product of matrices.
type Judge struct {
	Frame
	Fans []Fan
	// Caution is that of the stages at the anchors.
	Caution float64
}

// A Fan holds the minima of one quadratic model, made at the anchor, under several penalties.
type Fan struct {
	Anchor Point
	// Points, if there are none, stand for the anchor itself.
	Points []Point
}

func (f *Fan) count() int { return max(1, len(f.Points)) }

// Verdicts is the result of Judge, with an entry for each point of each fan in turn.
type Verdicts struct {
	Loss []float64
	// Dual has the correlations of both signs together, as its first.
	Dual []DualSums
}

func (j *Judge) count() (points int) {
	for _, fan := range j.Fans {
		points += fan.count()
	}
	return points
}

// Apply implements task.Request.
func (j *Judge) Apply(_ context.Context, _ int, shard task.Shard) (task.Partial, error) {
	return j.view(shard, func(b *block.Block, loss objective.Loss) task.Partial {
		var arena scratch.Arena
		defer arena.Release()
		out := &Verdicts{Loss: make([]float64, j.count()), Dual: make([]DualSums, j.count())}
		// All scorers of a kind share a vector, which so stays in the cache.
		var anchors, points []*scorer
		anchored, z := arena.Floats(b.Rows), arena.Floats(b.Rows)
		for _, fan := range j.Fans {
			anchors = append(anchors, j.scorerInto(anchored, b, fan.Anchor))
			if len(fan.Points) == 0 {
				points = append(points, nil)
			}
			for _, x := range fan.Points {
				points = append(points, j.scorerInto(z, b, x))
			}
		}
		l, w, panel := j.rowLoss(loss), weights(b, &arena), b.All(j.Features, j.Centers).Panel(len(points), &arena)
		var slope, curvature, theta, value, minus [block.PanelRows]float64
		for lo := 0; lo < b.Rows; lo += block.PanelRows {
			hi, k := min(lo+block.PanelRows, b.Rows), 0
			y, theta := b.Label[lo:hi], theta[:hi-lo]
			for f, anchor := range anchors {
				anchor.score(lo, hi)
				l.slopes(slope[:hi-lo], curvature[:], y, anchored[lo:], j.Caution)
				for range j.Fans[f].count() {
					if len(j.Fans[f].Points) == 0 {
						copy(z[lo:hi], anchored[lo:])
					} else {
						points[k].score(lo, hi)
					}
					out.Loss[k] += l.sum(y, z[lo:], w[lo:], 0)
					kernel.Predict(theta, slope[:], curvature[:], anchored[lo:], z[lo:], math.Inf(1))
					l.dual(theta, value[:], y, from(lo, b.Offset))
					vector := panel.Vector(k)[:hi-lo]
					out.Dual[k].addSides(kernel.Split(vector, minus[:], theta, value[:], w[lo:]))
					add(vector, minus[:hi-lo])
					k++
				}
			}
			panel.MulTrans(lo, hi)
		}
		for k := range out.Dual {
			out.Dual[k].Correlation[0] = panel.Products(k)
		}
		return out
	})
}

// Merge implements task.Partial.
func (v *Verdicts) Merge(partial task.Partial) {
	next := partial.(*Verdicts)
	add(v.Loss, next.Loss)
	for k := range v.Dual {
		v.Dual[k].merge(&next.Dual[k])
	}
}

// Demand implements task.Checked.
func (j *Judge) Demand(shape task.Shape) (task.Demand, error) {
	demand, err := j.demand(shape, 2)
	demand.Fixed += float64(len(j.Fans)+j.count()+kernel.CrossMultiple) * (3*float64(j.Features) + 2*block.PanelRows)
	return demand, err
}

// Verify implements task.Checked.
func (j *Judge) Verify(partial task.Partial) error {
	return verifyAs(partial, func(v *Verdicts) bool {
		fits := len(v.Loss) == j.count() && len(v.Dual) == j.count()
		for _, d := range v.Dual {
			fits = fits && len(d.Correlation[0]) == j.Features && len(d.Correlation[1]) == 0
		}
		return fits
	})
}
