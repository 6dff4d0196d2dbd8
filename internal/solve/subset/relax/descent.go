package relax

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// A Descent minimises a quadratic plus an envelope on the same features, by block
// coordinate descent on the active groups. Whenever those sweeps have cost as much
// as a Newton step on the face that they found, it takes that step too, so that it
// also copes with nearly collinear features.
type Descent struct {
	*Envelope
	Model *problem.Quadratic
	// C is minus the quadratic's gradient at X. Objective is the value there, and
	// Objective − Gap a lower bound. Minimize keeps all three up to date.
	X, C           []float64
	Objective, Gap float64

	active            []int32
	linear, curvature []float64 // scratch space for one group
}

// NewDescent starts from a copy of x, which must be 0 in the groups that are out.
func NewDescent(q *problem.Quadratic, e *Envelope, x []float64) *Descent {
	return &Descent{Envelope: e, Model: q, X: slices.Clone(x), C: make([]float64, len(x))}
}

// Minimize goes on until enough returns true, or rounding stops it.
func (d *Descent) Minimize(ctx context.Context, enough func() bool) {
	const sweeps, patience, mostRounds = 3, 3, 300
	least, leastGap, idle, spent := math.Inf(1), math.Inf(1), 0, 0.0
	for range mostRounds {
		d.measure()
		idle++
		if d.Objective < least-1e-14*math.Abs(d.Objective) || d.Gap < 0.9*leastGap {
			idle = 0
		}
		if enough() || idle == patience || ctx.Err() != nil {
			return
		}
		least, leastGap = min(least, d.Objective), min(leastGap, d.Gap)
		for range sweeps {
			d.sweep()
		}
		size := 0.0
		for _, v := range d.X {
			if v != 0 {
				size++
			}
		}
		// The costs are in nanoseconds, roughly.
		spent += sweeps*size*(20+float64(len(d.X))/10) + 10*float64(len(d.X))
		if spent >= size*size*(6+size/40) || idle > 0 || math.IsInf(d.Gap, 1) {
			d.stepOnFace()
			spent = 0
		}
	}
	d.measure()
}

// measure computes the objective and the gap afresh, and chooses the active groups.
func (d *Descent) measure() {
	d.Objective, d.Gap, d.active = d.Model.At(d.X, d.C), 0, d.active[:0]
	for g := range d.Groups() {
		if d.Out(g) {
			continue
		}
		gap := max(0, d.Gain(g, d.C, d.X, d.Model.Noise)-d.Cost[g])
		if d.Uses(g, d.X) {
			_, value := d.group(g, d.X)
			d.Objective += value
			gap += value
			for _, j := range d.Members(g) {
				gap -= d.C[j] * d.X[j]
			}
		} else if gap == 0 {
			continue
		}
		d.Gap += gap
		d.active = append(d.active, g)
	}
}

func (d *Descent) sweep() {
	h := d.Model.Hessian
	for _, g := range d.active {
		switch members := d.Members(g); {
		case d.Out(g):
		case len(members) == 1 || d.Cost[g] == 0:
			for _, j := range members {
				d.set(j, minimizeOne(&d.Each[j], d.Cost[g], d.C[j]+h[j][j]*d.X[j], h[j][j]))
			}
		default:
			d.stepGroup(g)
		}
	}
}

// stepGroup moves a group under a diagonal that dominates its block of the Hessian.
func (d *Descent) stepGroup(g int32) {
	members := d.Members(g)
	d.linear, d.curvature = d.linear[:0], d.curvature[:0]
	for _, j := range members {
		sum := 0.0
		for _, k := range members {
			if d.Spread[k] > 0 {
				sum += math.Abs(d.Model.Hessian[j][k]) / d.Spread[k]
			}
		}
		sum *= d.Spread[j]
		d.linear, d.curvature = append(d.linear, d.C[j]+sum*d.X[j]), append(d.curvature, sum)
	}
	d.minimizeGroup(g, d.linear, d.curvature)
	for k, j := range members {
		d.set(j, d.linear[k])
	}
}

func (d *Descent) set(j int32, v float64) {
	if v != d.X[j] {
		kernel.Axpy(d.X[j]-v, d.Model.Hessian[j], d.C)
		d.X[j] = v
	}
}

// EstimateAtCost estimates the objective if group g had another cost, from a few sweeps
// over the groups that are active now.
func (d *Descent) EstimateAtCost(g int32, cost float64, sweeps int) float64 {
	defer func(was float64) { d.Cost[g] = was }(d.Cost[g])
	trial := *d
	trial.X, trial.C, d.Cost[g] = slices.Clone(d.X), slices.Clone(d.C), cost
	if d.Out(g) {
		for _, j := range d.Members(g) {
			trial.set(j, 0)
		}
	}
	for range sweeps {
		trial.sweep()
	}
	objective := d.Model.Value(trial.X, trial.C)
	for _, g := range d.active {
		_, value := d.group(g, trial.X)
		objective += value
	}
	return objective
}
