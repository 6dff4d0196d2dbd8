package secant

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// A face lists the entries that may move, the objective's steepest descent in each,
// and the interval in which its penalty is smooth.
type face struct {
	entries               []int32
	descent, lower, upper []float64
}

func (s *solver) face() *face {
	f := &face{}
	for j, x := range s.x {
		penalty := s.penalty(int32(j))
		descent, side := s.correlation[j]-penalty.L2*x, x
		if x == 0 {
			side = descent
			if math.Abs(descent) <= penalty.L1 {
				continue
			}
		}
		descent -= math.Copysign(penalty.L1, side)
		switch {
		case descent >= 0 && x == penalty.Upper || descent <= 0 && x == penalty.Lower:
			continue
		case penalty.L1 > 0 && side > 0:
			penalty.Lower = 0
		case penalty.L1 > 0:
			penalty.Upper = 0
		}
		f.entries, f.descent = append(f.entries, int32(j)), append(f.descent, descent)
		f.lower, f.upper = append(f.lower, penalty.Lower), append(f.upper, penalty.Upper)
	}
	return f
}

// pick returns v at the face's entries, which may be v itself.
func (f *face) pick(v []float64) []float64 {
	if len(f.entries) == len(v) {
		return v
	}
	out := make([]float64, len(f.entries))
	for k, j := range f.entries {
		out[k] = v[j]
	}
	return out
}

// A metric is diag(variance) + mass·mean·meanᵀ: the Hessian, if the centred columns were orthogonal.
type metric struct {
	mass           float64
	mean, variance []float64
}

// addMoments adds Σ bend·x and Σ bend·x², side by side for each entry.
func addMoments(sums []float64, run *problem.Run, bend []float64) {
	for i, h := range bend {
		sums[0] += h
		for k := range run.Layers {
			index, values := run.Layers[k].Row(i)
			for e, slot := range index {
				both, v := sums[2*slot+2:][:2], values[e]
				both[0], both[1] = both[0]+h*v, both[1]+h*v*v
			}
		}
	}
}

func (s *solver) newMetric(moments []float64) metric {
	// The floors keep steps finite for a constant column, and for one whose rows have no curvature.
	const leastShare = 1e-3
	m := metric{mass: max(moments[0], 1e-12), mean: make([]float64, len(s.x)), variance: make([]float64, len(s.x))}
	m.mean[0] = 1
	for j := 1; j < len(s.x); j++ {
		spread := s.local.Columns[j-1].Spread
		m.mean[j] = moments[2*j] / m.mass
		m.variance[j] = max(moments[2*j+1]-m.mass*m.mean[j]*m.mean[j], leastShare*m.mass*spread*spread) + s.penalty(int32(j)).L2
	}
	return m
}

// solve overwrites r with the metric's inverse times r. With an intercept, that is the first entry.
func (m *metric) solve(r []float64, intercept bool) {
	pull, first := r[0], 1
	if !intercept { // by Sherman and Morrison
		along, length := 0.0, 1/m.mass
		for k, mean := range m.mean {
			along, length = along+mean*r[k]/m.variance[k], length+mean*mean/m.variance[k]
		}
		pull, first = along/length, 0
	}
	for k := first; k < len(r); k++ {
		r[k] = (r[k] - m.mean[k]*pull) / m.variance[k]
	}
	if intercept {
		r[0] = pull/m.mass - kernel.Dot(m.mean[1:], r[1:])
	}
}

// A pair is a step, and the change that it made in the gradient of the smooth terms.
type pair struct{ step, change []float64 }

// direction returns the quasi-Newton step on the face, by the two-loop recursion.
func (s *solver) direction(f *face) []float64 {
	if len(f.entries) == 0 {
		return nil
	}
	m, intercept := metric{s.metric.mass, f.pick(s.metric.mean), f.pick(s.metric.variance)}, f.entries[0] == 0
	d := slices.Clone(f.descent)
	var pairs []pair // newest first
	var curvatures, shares []float64
	for _, p := range slices.Backward(s.pairs) {
		p = pair{f.pick(p.step), f.pick(p.change)}
		// Cut down to the face, a pair need not curve upwards.
		if curvature := kernel.Dot(p.step, p.change); curvature > 0 {
			share := kernel.Dot(p.step, d) / curvature
			kernel.Axpy(-share, p.change, d)
			pairs, curvatures, shares = append(pairs, p), append(curvatures, curvature), append(shares, share)
		}
	}
	m.solve(d, intercept)
	if len(pairs) > 0 {
		back := slices.Clone(pairs[0].change)
		m.solve(back, intercept)
		scale := curvatures[0] / kernel.Dot(back, pairs[0].change)
		for k := range d {
			d[k] *= scale
		}
	}
	for k, p := range slices.Backward(pairs) {
		kernel.Axpy(shares[k]-kernel.Dot(p.change, d)/curvatures[k], p.step, d)
	}
	return d
}

// bend returns a step that stays on the face, or nearly. Entries that d would take off it stop at
// its edge. Many small stops add up to a large error in the mean score, so the others make up for that.
func (s *solver) bend(f *face, d []float64) []float64 {
	bent, stopped := slices.Clone(d), make([]bool, len(d))
	for range 3 {
		var rest face
		var places []int
		shift, fresh := 0.0, false
		for k, j := range f.entries {
			if step := min(max(bent[k], f.lower[k]-s.x[j]), f.upper[k]-s.x[j]); step != bent[k] {
				bent[k], stopped[k], fresh = step, true, true
			}
			if stopped[k] {
				shift += s.metric.mass * s.metric.mean[j] * bent[k]
			} else {
				rest.entries, rest.descent, places = append(rest.entries, j), append(rest.descent, f.descent[k]), append(places, k)
			}
		}
		if !fresh {
			break
		}
		kernel.Axpy(-shift, rest.pick(s.metric.mean), rest.descent)
		for at, step := range s.direction(&rest) {
			bent[places[at]] = step
		}
	}
	if kernel.Dot(bent, f.descent) > 0.1*kernel.Dot(d, f.descent) {
		return bent
	}
	return d
}
