package ascent

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// overRelaxation lengthens each step. Any factor below 2 still raises the dual; this one saves
// about a quarter of the sweeps on text.
const overRelaxation = 1.3

// improve sweeps until the gap seems to be within the tolerance, the context ends,
// or it has done the work of twenty sweeps over all rows. It ends with a measure.
//
// It uses shrinking: a row whose residual holds π at a bound is left out.
// Whenever the gap of the others
// has fallen far, all rows are measured, and those that can move come back.
func (s *solver) improve(ctx context.Context, tolerance float64) error {
	const fall = 100
	active, shrinkAbove := slices.Clone(s.open), math.Inf(1)
	goal, stage := 0.0, math.Inf(1)
	for work, most := 0, 20*(s.entries+len(s.rows)); ; {
		var gap float64
		active, shrinkAbove, gap = s.sweep(active, shrinkAbove, &work)
		if math.IsInf(stage, 1) {
			stage = gap / fall
		}
		spent := work >= most || ctx.Err() != nil
		if gap > max(stage, goal) && shrinkAbove > 0 && !spent {
			continue
		}
		value, gap, err := s.measure()
		goal, stage = tolerance*value, gap/fall
		if err != nil || spent || gap <= goal {
			return err
		}
		active, work = active[:0], work+s.entries/4+len(s.rows)
		for _, i := range s.open {
			if residual := s.residuals[i] - s.multiplier; !s.rows[i].blocked(residual) || math.Abs(residual) <= shrinkAbove {
				active = append(active, i)
			}
		}
	}
}

// sweep steps on the active rows in a random order, and drops those that are at a bound with a
// residual beyond shrinkAbove. It returns the others, that threshold for the next sweep, and
// the gap as the rows saw it. It adds the entries that it read to work.
func (s *solver) sweep(active []int32, shrinkAbove float64, work *int) (kept []int32, next, gap float64) {
	// The CPU cannot guess a random order. A row's header is asked for first, then its entries, then their coefficients.
	const ahead = 3
	order := s.shuffle(active)
	var squares, moved float64
	for k, i := range order {
		if k+2*ahead < len(order) {
			kernel.Prefetch(s.rows[order[k+2*ahead]:][:1])
			soon := &s.rows[order[k+ahead]]
			kernel.Prefetch(soon.index)
			kernel.Prefetch(soon.values)
			kernel.PrefetchAt(s.beta, s.rows[order[k+1]].index)
		}
		r := &s.rows[i]
		*work += len(r.index) + 1
		residual := r.target - s.intercept() - kernel.SparseDot(r.index, r.values, s.beta)
		blocked := r.blocked(residual)
		s.idle[i] = blocked && math.Abs(residual) > shrinkAbove
		if !blocked && residual != 0 {
			squares, moved, gap = squares+residual*residual, moved+1, gap+r.loss(residual)-r.pi*residual
			s.move(r, min(max(r.pi+overRelaxation*residual/r.curvature, r.lower), r.upper))
		}
	}
	s.multiplier = s.intercept()
	return slices.DeleteFunc(active, func(i int32) bool { return s.idle[i] }), 2 * math.Sqrt(squares/max(moved, 1)), gap
}

// shuffle returns the rows in a random order. Where they are many, neighbours stay
// together in small groups, which share pages of memory.
func (s *solver) shuffle(rows []int32) []int32 {
	size := max(1, min(len(rows)/1000, 32))
	s.order = s.order[:0]
	for _, k := range s.random.Perm((len(rows) + size - 1) / size) {
		s.order = append(s.order, rows[k*size:min((k+1)*size, len(rows))]...)
		group := s.order[len(s.order)-min(size, len(rows)-k*size):]
		s.random.Shuffle(len(group), func(a, b int) { group[a], group[b] = group[b], group[a] })
	}
	return s.order
}

// measure computes all residuals. It returns the objective, and an estimate of the
// gap that is exact but for rounding if there is no intercept.
func (s *solver) measure() (value, gap float64, err error) {
	var sums [2]float64
	err = s.data.Sum(sums[:], func(run *problem.Run, sums []float64) {
		var loss, paired float64
		for i := run.First; i < run.First+run.Rows; i++ {
			if i+3 < len(s.rows) {
				kernel.Prefetch(s.rows[i+3].index)
				kernel.Prefetch(s.rows[i+3].values)
				kernel.PrefetchAt(s.beta, s.rows[i+1].index)
			}
			r := &s.rows[i]
			s.residuals[i] = r.target - kernel.SparseDot(r.index, r.values, s.beta)
			loss, paired = loss+r.loss(s.residuals[i]-s.multiplier), paired+r.pi*(s.residuals[i]-s.multiplier)
		}
		sums[0], sums[1] = sums[0]+loss, sums[1]+loss-paired
	})
	value = sums[0] + kernel.Dot(s.beta, s.beta)/2
	for slot, penalty := range s.penalties {
		value += penalty.L1 * math.Abs(s.beta[slot])
	}
	return value, sums[1] + s.imbalanceCost(), err
}

// imbalanceCost estimates what the bound loses when θ is balanced.
func (s *solver) imbalanceCost() float64 {
	if !s.Intercept {
		return 0
	}
	return math.Abs(s.imbalance) * (s.Scale + math.Abs(s.multiplier))
}

// blocked reports whether the residual presses π against a bound.
func (r *row) blocked(residual float64) bool {
	return residual > 0 && r.pi == r.upper || residual < 0 && r.pi == r.lower
}

// loss returns the row's part of the mean loss.
func (r *row) loss(residual float64) float64 { return max(r.lower*residual, r.upper*residual) }

func (s *solver) intercept() float64 { return s.multiplier + s.rho*s.imbalance }

// move sets a row's π, and updates the model to match.
func (s *solver) move(r *row, pi float64) {
	step := pi - r.pi
	if step == 0 {
		return
	}
	r.pi, s.imbalance = pi, s.imbalance+step
	kernel.SparseAxpy(step, r.index, r.values, s.correlation)
	if s.penalties != nil {
		for _, slot := range r.index {
			s.beta[slot] = s.penalties[slot].Respond(s.correlation[slot])
		}
	}
}
