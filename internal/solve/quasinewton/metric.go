package quasinewton

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/solve/plan"
)

// A metric stands in for the Hessian of a lane's mean loss, on its working coordinates:
//
//	B = head ⊕ diag(tail) + Σ_q weight_q·u_q·u_qᵀ.
//
// The head couples the frequent features exactly. The rare ones have only their own
// curvature, unless they are levels of a field. The vectors u are the BFGS corrections that make B agree with the latest steps.
//
// All features are centred by their means under the rows' curvatures. That shifts the
// intercepts, and takes out the one direction in which all sparse features move together.
type metric struct {
	// intercepts holds the position of each output's intercept, and then the length of a vector.
	intercepts []int
	means      []float64
	// shifts is set if the intercepts absorb the centring. Without intercepts, the
	// corrections put it back.
	shifts bool

	head *head
	// members lists the positions that the head covers, and rows their rows in it.
	members, rows []int
	scale         []float64 // beside members
	// tail holds the curvature that each position has by itself, and diagonal that with the head's.
	tail, diagonal []float64

	fields fields

	corrections []float64 // the vectors u, one after the other
	starts      []int
	weights     []float64

	// The rest is scratch space.
	product, factors, projections, byMember []float64
	offsets                                 []int
}

// drift is the factor by which a coordinate's curvature may differ from the head's, after
// the change that all have in common. Beyond it the head is wrong about that coordinate,
// as for a rare feature whose rows are in another fold, and it joins the tail.
const drift = 2

// newMetric returns the metric at a lane's model, as yet without what its steps have taught.
// Residuals holds the size of each coordinate's steepest descent.
func newMetric(f *fit, l *lane, h *head, residuals []float64) *metric {
	n := len(l.Working)
	m := &metric{means: make([]float64, n), shifts: f.Intercept, head: h, tail: make([]float64, n)}
	total := 0.0 // the curvature of the present output's intercept
	for k, coordinate := range l.Working {
		j, curvature := f.feature(coordinate), l.Curvature[k]
		if j < 0 {
			total = mass(f, l, k)
			m.intercepts, m.tail[k] = append(m.intercepts, k), total
			continue
		}
		c := &f.Columns[j]
		if !f.centred[j] {
			square := c.Spread * c.Spread
			if f.Intercept {
				square += c.Mean * c.Mean
			}
			m.means[k] = c.Mean * curvature / (total * square) // exact for a 0/1 column
		}
		// A few rows can lose all their curvature. The last term keeps a step from moving their scores by more than 1.
		m.tail[k] = max(curvature-total*m.means[k]*m.means[k], curvature/10, 1e-6*total*c.Spread*c.Spread) + math.Abs(residuals[k])*f.scoreShift(c)
	}
	m.intercepts, m.diagonal = append(m.intercepts, n), slices.Clone(m.tail)
	m.joinHead(f, l)
	m.findFields(f, l)
	m.crowd(f, l, residuals)
	return m
}

// mass returns the curvature of the intercept at position k, which is that of all rows.
func mass(f *fit, l *lane, k int) float64 { return max(l.Curvature[k], 1e-8/f.Scale) }

// joinHead hands the head those positions that it is still right about.
func (m *metric) joinHead(f *fit, l *lane) {
	h := m.head
	if h == nil {
		return
	}
	var own, shared float64
	match(l.Working, h.coordinates, func(k, row int) {
		if f.feature(l.Working[k]) < 0 {
			own, shared = own+l.Curvature[k], shared+h.raw[row]
		}
	})
	common := own / shared
	match(l.Working, h.coordinates, func(k, row int) {
		ratio := l.Curvature[k] / (common * h.raw[row])
		if h.scale[row] > 0 && ratio < drift && ratio > 1/drift {
			scale := h.scale[row] * math.Sqrt(common)
			m.members, m.rows, m.scale = append(m.members, k), append(m.rows, row), append(m.scale, scale)
			m.means[k], m.tail[k], m.diagonal[k] = h.means[row], 0, scale*scale
		}
	})
	m.product, m.byMember = make([]float64, len(h.scale)), make([]float64, len(m.members))
}

// crowd raises the curvature of the frequent features that the head lacks, by the number of those
// that want to move in the same output. They may be much alike, and would each take the whole step.
func (m *metric) crowd(f *fit, l *lane, residuals []float64) {
	const likeness, most = 0.25, 20
	var crowded []int
	for output, first := range m.intercepts[:len(m.intercepts)-1] {
		crowded = crowded[:0]
		for k := first + 1; k < m.intercepts[output+1]; k++ {
			if m.tail[k] > 0 && residuals[k] != 0 && plan.Frequent(f.Columns[f.feature(l.Working[k])].Entries, f.Rows) {
				crowded = append(crowded, k)
			}
		}
		for _, k := range crowded {
			m.tail[k] *= min(1+likeness*float64(len(crowded)-1), most)
			m.diagonal[k] = m.tail[k]
		}
	}
}

// centreStep turns a step into one over the centred features, or with the sign −1 back.
func (m *metric) centreStep(step []float64, sign float64) {
	for k := 0; m.shifts && k+1 < len(m.intercepts); k++ {
		from, to := m.intercepts[k], m.intercepts[k+1]
		step[from] += sign * kernel.Dot(m.means[from:to], step[from:])
	}
}

// centreSlope does the same for a gradient.
func (m *metric) centreSlope(slope []float64, sign float64) {
	for k := 0; m.shifts && k+1 < len(m.intercepts); k++ {
		from, to := m.intercepts[k], m.intercepts[k+1]
		kernel.Axpy(-sign*slope[from], m.means[from:to], slope[from:])
	}
}

// multiply stores B·v in out.
func (m *metric) multiply(out, v []float64) {
	kernel.Times(out, m.tail, v)
	for at, k := range m.members {
		m.byMember[at] = v[k]
	}
	m.fields.split(m.byMember, v)
	m.timesHead(m.byMember)
	for at, k := range m.members {
		out[k] += m.byMember[at]
	}
	m.fields.join(out, v, m.byMember)
	if len(m.starts) > 0 {
		kernel.MulTrans(m.projections, m.corrections, m.starts, nil, v)
		kernel.Times(m.projections, m.projections, m.weights)
		kernel.MulAdd(out, m.corrections, m.starts, nil, m.projections)
	}
}

// timesHead multiplies a vector over the members by the head, in place. Its zeros cost nothing.
func (m *metric) timesHead(v []float64) {
	m.offsets, m.factors = m.offsets[:0], m.factors[:0]
	for at, value := range v {
		if value != 0 {
			m.offsets, m.factors = append(m.offsets, m.rows[at]*len(m.product)), append(m.factors, value*m.scale[at])
		}
	}
	if len(m.offsets) == 0 {
		return
	}
	clear(m.product)
	kernel.MulAdd(m.product, m.head.matrix, m.offsets, nil, m.factors)
	for at := range v {
		v[at] = m.product[m.rows[at]] * m.scale[at]
	}
}
