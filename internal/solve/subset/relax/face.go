package relax

import (
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/num/cholesky"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// A move is a direction in which the objective is smooth, from lo to hi. It changes
// one coefficient at a fixed z. Or it scales all of a group whose z is fractional,
// along with z, and φ is linear in that.
type move struct {
	features []int32
	scales   bool
	// descent is minus the objective's slope, and curvature is that of φ.
	descent, curvature float64
	lo, hi             float64
	length             float64 // how far it has been taken
}

// stepOnFace takes a Newton step in all moves. One that reaches the end of its range
// stays there while the others go on.
func (d *Descent) stepOnFace() {
	moves := d.moves()
	factor := d.factor(moves)
	open, descent := make([]*move, len(moves)), make([]float64, len(moves))
	for k := range moves {
		open[k], descent[k] = &moves[k], moves[k].descent
	}
	for step := make([]float64, len(moves)); len(open) > 0; step = step[:len(open)] {
		copy(step, descent)
		factor.Solve(step)
		t, blocked, end := 1.0, -1, 0.0
		for k, m := range open {
			edge := m.hi
			if step[k] < 0 {
				edge = m.lo
			}
			if reach := (edge - m.length) / step[k]; step[k] != 0 && reach < t {
				t, blocked, end = max(0, reach), k, edge
			}
		}
		for k, m := range open {
			m.length += t * step[k]
			descent[k] *= 1 - t
		}
		if blocked < 0 {
			break
		}
		open[blocked].length = end
		open, descent = slices.Delete(open, blocked, blocked+1), slices.Delete(descent, blocked, blocked+1)
		factor.Remove(blocked)
	}
	for t := 1.0; t > 0.01 && !d.take(moves, t); {
		t /= 4
	}
}

// moves lists them, with a group's scaling after its other moves.
func (d *Descent) moves() (moves []move) {
	for _, g := range d.active {
		members := d.Members(g)
		z, value := d.group(g, d.X)
		fractional := z > 0 && z < 1
		if !fractional {
			z = 1
		}
		for k, j := range members {
			x, e := d.X[j], &d.Each[j]
			if x == 0 || math.Abs(x) >= z*limit(e, x)*(1-1e-12) || fractional && len(members) == 1 {
				continue
			}
			m := move{features: members[k : k+1], descent: d.C[j] - math.Copysign(e.L1, x) - e.L2*x/z, curvature: e.L2 / z, lo: z*e.Lower - x, hi: z*e.Upper - x}
			if e.L1 > 0 && x > 0 {
				m.lo = -x
			} else if e.L1 > 0 {
				m.hi = -x
			}
			moves = append(moves, m)
		}
		if fractional {
			m := move{features: members, scales: true, descent: -value, lo: -1, hi: 1/z - 1}
			m.descent += d.along(&m, d.C)
			moves = append(moves, m)
		}
	}
	return moves
}

// along returns the product of a move's direction with v.
func (d *Descent) along(m *move, v []float64) (sum float64) {
	if !m.scales {
		return v[m.features[0]]
	}
	for _, j := range m.features {
		sum += d.X[j] * v[j]
	}
	return sum
}

// factor factors the objective's Hessian in the moves.
func (d *Descent) factor(moves []move) (factor cholesky.Factor) {
	entries, combined := make([]float64, len(moves)*(len(moves)+1)/2), make([]float64, len(d.X))
	factor.Rows = make([][]float64, len(moves))
	for a := range moves {
		m := &moves[a]
		image, scale := d.Model.Hessian[m.features[0]], 1.0
		if m.scales && len(m.features) == 1 {
			scale = d.X[m.features[0]]
		} else if m.scales {
			clear(combined)
			for _, j := range m.features {
				kernel.Axpy(d.X[j], d.Model.Hessian[j], combined)
			}
			image = combined
		}
		row := entries[: a+1 : a+1]
		for b := range row {
			row[b] = scale * d.along(&moves[b], image)
		}
		row[a] = max(row[a]+m.curvature, 1e-150)
		factor.Rows[a], entries = row, entries[a+1:]
	}
	factor.Complete(0)
	return factor
}

// take goes the share t of the moves' lengths, if that lowers the objective.
func (d *Descent) take(moves []move, t float64) bool {
	x, c := slices.Clone(d.X), make([]float64, len(d.X))
	for _, m := range moves {
		for _, j := range m.features {
			if m.scales {
				x[j] *= 1 + t*m.length
			} else {
				x[j] += t * m.length
			}
			x[j] = min(max(x[j], d.Each[j].Lower), d.Each[j].Upper)
		}
	}
	d.Model.At(x, c)
	change, size := 0.0, 0.0
	for _, g := range d.active {
		_, before := d.group(g, d.X)
		_, after := d.group(g, x)
		change, size = change+(after-before), size+before
		for _, j := range d.Members(g) {
			change -= (x[j] - d.X[j]) * (c[j] + d.C[j]) / 2
		}
	}
	// The last digits of the gradient matter to the bound, and hardly move the objective.
	if !(change <= 1e-15*size) {
		return false
	}
	d.X, d.C = x, c
	return true
}
