package quasinewton

import "github.com/fewpass/fewpass/internal/num/kernel"

// The levels of a field exclude each other, so a step that raises them all alike changes only the
// intercept. A head and a diagonal would each charge for that step, and the method would crawl along it.
//
// So a step in a field's rare levels is split in two. Its mean t, over the rows that have none of the
// frequent levels, is the same as −t on each of those, and the head knows exactly what that does. Only
// the deviations from t are left to the diagonal.

// leastResting is the share of a field's curvature that its levels at rest are taken to have at least.
// It limits a step along a direction that is exactly flat.
const leastResting = 1e-4

// fields are those of a metric. The vectors are by position, and are 0 where there is no level.
type fields struct {
	list []field
	// curvatures holds that of each level's rows. Shares holds the weight of each level of the
	// tail in its field's mean t, and tail its curvature in the metric.
	curvatures, shares, tail []float64
}

// A field is one output's part of a categorical variable, at the positions from and up to to.
type field struct {
	output, from, to int
	// The head's members from firstMember up to lastMember are levels of it.
	firstMember, lastMember int
	// mass is the curvature of all rows, and outside that of the rows whose level is not working.
	mass, outside float64
	// rare is the sum of its levels' curvatures in the tail.
	rare float64
	// mean is t, for the vector that is being multiplied.
	mean float64
}

// findFields lists the fields of the working coordinates.
func (m *metric) findFields(f *fit, l *lane) {
	fieldOf := func(k int) int32 {
		if j := f.feature(l.Working[k]); j >= 0 {
			return f.Columns[j].Field
		}
		return 0
	}
	own := field{output: -1}
	for own.to < len(l.Working) {
		own.from, own.to, own.firstMember = own.to, own.to+1, own.lastMember
		if f.feature(l.Working[own.from]) < 0 {
			own.output, own.mass = own.output+1, mass(f, l, own.from)
		}
		number := fieldOf(own.from)
		for number > 0 && own.to < len(l.Working) && fieldOf(own.to) == number {
			own.to++
		}
		for own.lastMember < len(m.members) && m.members[own.lastMember] < own.to {
			own.lastMember++
		}
		if number > 0 {
			m.addField(f, l, own)
		}
	}
}

func (m *metric) addField(f *fit, l *lane, own field) {
	all := &m.fields
	if n := len(l.Working); all.list == nil {
		all.curvatures, all.shares, all.tail = make([]float64, n), make([]float64, n), make([]float64, n)
	}
	outside, rare, members := own.mass, 0.0, m.members[own.firstMember:own.lastMember]
	for k := own.from; k < own.to; k++ {
		j := f.feature(l.Working[k])
		all.curvatures[k] = l.Curvature[k]
		if f.centred[j] {
			all.curvatures[k] = own.mass * (m.means[k] + f.Columns[j].Center)
		}
		switch {
		case len(members) > 0 && members[0] == k:
			outside, members = outside-all.curvatures[k], members[1:]
		case !f.centred[j]:
			all.shares[k], rare = l.Curvature[k], rare+l.Curvature[k]
			m.tail[k] += own.mass * m.means[k] * m.means[k] // the split takes the place of centring
		}
	}
	if shares := all.shares[own.from:own.to]; rare > 0 {
		own.outside = max(outside-rare, leastResting*rare)
		kernel.Combine(shares, shares, shares, 1/(own.outside+rare), 0, 0)
	}
	all.list = append(all.list, own)
}

// follow takes over the metric's tail, once that is final.
func (all *fields) follow(tail []float64) {
	for at := range all.list {
		own := &all.list[at]
		for k := own.from; k < own.to; k++ {
			if all.shares[k] > 0 {
				all.tail[k] = tail[k]
			}
		}
		own.rare = kernel.Sum(all.tail[own.from:own.to])
	}
}

// split takes each field's mean in the step v out of its members' steps in the head.
func (all *fields) split(inHead, v []float64) {
	for at := range all.list {
		own := &all.list[at]
		own.mean = kernel.Dot(all.shares[own.from:own.to], v[own.from:])
		for member := own.firstMember; member < own.lastMember; member++ {
			inHead[member] -= own.mean
		}
	}
}

// join adds to the tail's product with v what the split changes. InHead is the head's product.
func (all *fields) join(out, v, inHead []float64) {
	for _, own := range all.list {
		tail := all.tail[own.from:own.to]
		slope := (own.outside+own.rare)*own.mean - kernel.Dot(tail, v[own.from:]) - kernel.Sum(inHead[own.firstMember:own.lastMember])
		kernel.Axpy(-own.mean, tail, out[own.from:])
		kernel.Axpy(slope, all.shares[own.from:own.to], out[own.from:])
	}
}

// shiftFields adds to a preconditioned descent z a common step for each field's levels that are not 0. With the
// diagonal, that is the inverse of the field's own block, so conjugate gradients need not find its flat direction.
func (q *model) shiftFields(z, descent []float64) {
	type shift struct{ descent, moving, curvature float64 }
	shifts := make([]shift, len(q.fields.list))
	// Without an intercept the shifts of an output must also cancel, and these sums say how.
	excess, give := make([]float64, len(q.intercepts)), make([]float64, len(q.intercepts))
	for at, own := range q.fields.list {
		s := &shifts[at]
		for k := own.from; k < own.to; k++ {
			if q.x[k] != 0 {
				s.descent, s.moving, s.curvature = s.descent+descent[k], s.moving+q.fields.curvatures[k], s.curvature+q.ridge[k]
			}
		}
		s.curvature += s.moving * max(1-s.moving/own.mass, leastResting)
		if s.curvature > 0 && !q.shifts {
			excess[own.output] += s.moving * s.descent / s.curvature
			give[own.output] += s.moving * s.moving / s.curvature
		}
	}
	for at, own := range q.fields.list {
		s := shifts[at]
		if !(s.curvature > 0) {
			continue
		}
		step := (s.descent - s.moving*excess[own.output]/(own.mass+give[own.output])) / s.curvature * s.moving / own.mass
		for k := own.from; k < own.to; k++ {
			if q.x[k] != 0 {
				z[k] += step
			}
		}
	}
}
