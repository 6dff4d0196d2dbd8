package pass

import (
	"context"
	"math"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/pkg/objective"
)

// Smoothed returns a row's loss, minus its slope, and its curvature. A kinked loss
// is smoothed by ε, as in an Iterate.
func Smoothed(loss objective.Loss, smoothing float64) func(y, z float64) (value, theta, curvature float64) {
	if smooth, ok := loss.(objective.Smooth); ok {
		return func(y, z float64) (value, theta, curvature float64) {
			theta, curvature = smooth.Derivatives(y, z)
			return smooth.Value(y, z), theta, curvature
		}
	}
	kinked := loss.(objective.Kinked)
	return func(y, z float64) (value, theta, curvature float64) {
		lo, hi := kinked.Slopes(y)
		middle, half, r := (hi+lo)/2, (hi-lo)/2, y-z
		s := math.Sqrt(smoothing*smoothing + r*r)
		return middle*r + half*s, middle + half*r/s, half * smoothing * smoothing / (s * s * s)
	}
}

// Probe asks for the loss at many points that each differ from Point in a few
// features, and for its derivatives along one direction from each.
type Probe struct {
	Frame
	Point     Point
	Smoothing float64
	Lines     []Line
}

// A Line passes through the probe's point plus Shift.
type Line struct {
	Shift Point
	Along block.Vector
}

// Probed holds a Reading for each line.
type Probed struct{ Readings []Reading }

// A Reading holds the smoothed loss, and its derivatives in the distance along a
// line and in the intercept.
type Reading struct {
	Loss                                 float64
	Descent, InterceptDescent            float64
	Curvature, Mixed, InterceptCurvature float64
}

// Apply implements task.Request.
func (p *Probe) Apply(_ context.Context, _ int, shard task.Shard) (task.Partial, error) {
	return p.view(shard, func(b *block.Block, loss objective.Loss) task.Partial {
		var arena scratch.Arena
		defer arena.Release()
		at, weight, row := p.scorer(b, p.Point, &arena), weights(b, &arena), Smoothed(loss, p.Smoothing)
		at.score(0, b.Rows)
		out, shift, along := &Probed{make([]Reading, len(p.Lines))}, arena.Floats(b.Rows), arena.Floats(b.Rows)
		for k, line := range p.Lines {
			p.change(b, line.Shift, shift)
			p.change(b, Point{Vector: line.Along}, along)
			r := &out.Readings[k]
			for i, w := range weight {
				if w > 0 {
					value, theta, curvature := row(b.Label[i], at.z[i]+shift[i])
					r.add(w, Reading{value, theta * along[i], theta, curvature * along[i] * along[i], curvature * along[i], curvature})
				}
			}
		}
		return out
	})
}

// change stores in z what a change of the model does to each row's score.
func (f *Frame) change(b *block.Block, by Point, z []float64) {
	(&scorer{Point: by, columns: b.Select(by.Features, f.Centers), z: z}).score(0, b.Rows)
}

func (r *Reading) add(w float64, next Reading) {
	r.Loss += w * next.Loss
	r.Descent += w * next.Descent
	r.InterceptDescent += w * next.InterceptDescent
	r.Curvature += w * next.Curvature
	r.Mixed += w * next.Mixed
	r.InterceptCurvature += w * next.InterceptCurvature
}

// Merge implements task.Partial.
func (p *Probed) Merge(next task.Partial) {
	for k, r := range next.(*Probed).Readings {
		p.Readings[k].add(1, r)
	}
}

// Demand implements task.Checked.
func (p *Probe) Demand(shape task.Shape) (task.Demand, error) {
	demand, err := p.demand(shape, 3)
	demand.Fixed += 6 * float64(len(p.Lines))
	return demand, err
}

// Verify implements task.Checked.
func (p *Probe) Verify(partial task.Partial) error {
	return verifyAs(partial, func(r *Probed) bool { return len(r.Readings) == len(p.Lines) })
}
