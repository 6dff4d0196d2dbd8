package subset

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/num/kernel"
)

// none stands for no group.
const none = -1

// A move drops one group, adds another, or both, and leaves the rest as they are.
type move struct {
	drop, add int32
	// The move lowers the objective by gain − loss. Gain is what the added group saves plus the L0
	// cost of the dropped one. Loss is what the dropped group saved plus the cost of the added
	// one.
	gain, loss float64
	u          []float64 // the added coefficients, valid during a visit
}

// eachMove visits the moves that the limit allows. Without swaps, none does both.
func (d *descent) eachMove(swaps bool, visit func(move)) {
	var in, out []int32
	for g := range d.Groups() {
		if !d.Uses(g, d.x) {
			out = append(out, g)
		} else if d.Weight[g] > 0 {
			in = append(in, g)
		}
	}
	var u []float64
	adding := func(m move, partial []float64) {
		for _, g := range out {
			var gain float64
			gain, u = d.bestResponse(g, partial, u)
			visit(move{m.drop, g, m.gain + gain, m.loss + d.cost(g), u})
		}
	}
	if !d.full() {
		adding(move{drop: none}, d.c)
	}
	partial := make([]float64, len(d.x))
	for _, g := range in {
		copy(partial, d.c)
		for _, j := range d.Members(g) {
			kernel.Axpy(d.x[j], d.model.Hessian[j], partial)
		}
		m := move{drop: g, add: none, gain: d.cost(g), loss: d.gain(g, partial, d.coefficients(g))}
		visit(m)
		if swaps {
			adding(m, partial)
		}
	}
}

// swap makes the best move, and reports whether there was any that helps.
func (d *descent) swap() bool {
	best := move{drop: none, add: none, gain: d.least}
	d.eachMove(true, func(m move) {
		if m.gain-m.loss > best.gain-best.loss {
			best, best.u = m, slices.Clone(m.u)
		}
	})
	if best.drop != none {
		d.set(best.drop, make([]float64, len(d.Members(best.drop))))
	}
	if best.add != none {
		d.set(best.add, best.u)
	}
	return best.drop != none || best.add != none
}

// entryThresholds returns the l0 below which each group outside the model would enter, largest first.
func (d *descent) entryThresholds() (l0s []float64) {
	var u []float64
	for g := range d.Groups() {
		if d.Weight[g] > 0 && !d.Uses(g, d.x) {
			var gain float64
			gain, u = d.bestResponse(g, d.c, u)
			l0s = append(l0s, gain/d.Weight[g])
		}
	}
	slices.SortFunc(l0s, func(a, b float64) int { return cmp.Compare(b, a) })
	return l0s
}

// hardThreshold is iterative hard thresholding: a gradient step, of which only the most
// valuable groups are kept, and a refit. The step is halved until it helps or keeps the
// support. A model with too many groups takes the first step whatever it gives.
func (d *descent) hardThreshold(ctx context.Context) {
	for curvature := 1.0; ctx.Err() == nil; {
		before, x, c := d.objective(), slices.Clone(d.x), slices.Clone(d.c)
		if d.count() > d.most {
			before = math.Inf(1)
		}
		if !d.thresholdStep(curvature) {
			d.x, d.c = x, c
			return
		}
		if !(d.refit(ctx) < before-d.least) {
			d.x, d.c, curvature = x, c, 2*curvature
			if curvature > float64(len(x)) {
				return
			}
		}
	}
}

// thresholdStep takes one gradient step, with the Hessian's diagonal times curvature as its
// metric, and keeps the groups that gain most. It reports whether the support changed.
func (d *descent) thresholdStep(curvature float64) (changed bool) {
	next, gains, counted := make([]float64, len(d.x)), make([]float64, d.Groups()), []int32(nil)
	for j, e := range d.Each {
		if h := curvature * d.model.Hessian[j][j]; h > 0 {
			e.L2 += h
			next[j] = e.Respond(d.c[j] + h*d.x[j])
			gains[d.Of[j]] += e.Conjugate(d.c[j] + h*d.x[j])
		}
	}
	for g := range d.Groups() {
		gains[g] -= d.cost(g)
		if d.Weight[g] > 0 {
			counted = append(counted, g)
		}
	}
	slices.SortStableFunc(counted, func(a, b int32) int { return cmp.Compare(gains[b], gains[a]) })
	for rank, g := range counted {
		if rank >= d.most || gains[g] <= 0 {
			for _, j := range d.Members(g) {
				next[j] = 0
			}
		}
		changed = changed || d.Uses(g, next) != d.Uses(g, d.x)
	}
	d.x = next
	d.model.At(d.x, d.c)
	return changed
}
