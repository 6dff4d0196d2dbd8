package newton

import (
	"context"
	"math"

	"github.com/fewpass/fewpass/internal/kernel"
	"github.com/fewpass/fewpass/pkg/objective"
)

// descendFaces takes Newton steps that keep the norm's zeros and ties. A step that
// meets an edge of its face stops there, with one more zero or tie.
func (p *proximal) descendFaces(ctx context.Context) error {
	for range 5 + len(p.x) {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		face := p.norm.Face(p.scaledSnapped())
		d := p.faceDirection(face)
		if face.Curvature != nil {
			// A curved face has no edges, and block steps find its zeros.
			for t := 1.0; t > 1e-6 && !p.moveTo(d, t, nil); {
				t /= 3
			}
			break
		}
		t, snap := p.firstEdge(face, d)
		if !p.moveTo(d, t, snap) || snap == nil {
			break
		}
	}
	return nil
}

// moveTo moves to x + t·d, as snap adjusts it, unless that raises the model.
func (p *proximal) moveTo(d []float64, t float64, snap func(x []float64)) bool {
	next, move := make([]float64, len(d)), make([]float64, len(d))
	for j, x := range p.x {
		next[j] = x + t*d[j]
	}
	if snap != nil {
		snap(next)
	}
	for j, x := range p.x {
		move[j] = next[j] - x
	}
	bent, before := timesMatrix(p.matrix, move), p.normAt(p.x)
	// Near the minimum the change is below the rounding of the norm's value.
	if !(kernel.Dot(p.gradient, move)+kernel.Dot(move, bent)/2+p.normAt(next)-before <= 1e-14*before) {
		return false
	}
	copy(p.x, next)
	kernel.Axpy(1, bent, p.gradient)
	return true
}

// firstEdge returns the step along d, at most 1, at which it leaves the face, and a
// function that makes the new zero or tie exact. That is nil if it never leaves.
func (p *proximal) firstEdge(face objective.Face, d []float64) (t float64, snap func(x []float64)) {
	// size returns a tie's absolute value, and its rate of change along d.
	size := func(tie int) (value, rate float64) {
		j := face.Ties[tie][0]
		return math.Abs(p.x[j+1]) * p.factor[j], d[j+1] * math.Copysign(p.factor[j], p.x[j+1])
	}
	t = 1
	for _, tie := range face.Floors {
		if value, rate := size(tie); value+t*rate < 0 {
			t, snap = -value/rate, func(x []float64) {
				for other, features := range face.Ties {
					for _, j := range features {
						if other == tie || face.Above[other] == tie {
							x[j+1] = 0
						}
					}
				}
			}
		}
	}
	for tie, above := range face.Above {
		if above < 0 {
			continue
		}
		limit, limitRate := size(above)
		value, rate := size(tie)
		for _, side := range []float64{1, -1} {
			if room, closing := limit-side*value, side*rate-limitRate; t*closing > room {
				t, snap = room/closing, func(x []float64) {
					first := face.Ties[above][0]
					for _, j := range face.Ties[tie] {
						x[j+1] = math.Copysign(x[first+1]*p.factor[first]/p.factor[j], x[j+1])
					}
				}
			}
		}
	}
	return t, snap
}

// scaledSnapped returns x in the norm's units, rounded so that entries which were
// tied there are tied again after their trip through the data's units.
func (p *proximal) scaledSnapped() []float64 {
	u := p.scaled(p.x)
	for j, v := range u {
		u[j] = math.Float64frombits((math.Float64bits(v) + 1<<11) &^ (1<<12 - 1))
	}
	return u
}

// faceDirection solves for the intercept and for one size for each tie.
func (p *proximal) faceDirection(face objective.Face) []float64 {
	type term struct {
		entry  int
		amount float64
	}
	var moves [][]term
	var step []float64
	if p.upper[0] > 0 {
		moves, step = append(moves, []term{{0, 1}}), append(step, -p.gradient[0])
	}
	for _, tie := range face.Ties {
		var move []term
		slope := 0.0
		for _, j := range tie {
			t := term{int(j) + 1, math.Copysign(1, p.x[j+1]) / p.factor[j]}
			move, slope = append(move, t), slope+t.amount*(p.gradient[t.entry]+p.lambda*face.Gradient[j]*p.factor[j])
		}
		moves, step = append(moves, move), append(step, -slope)
	}

	n, factor := len(p.x), cholesky{}
	bent := make([]float64, n)
	for a, move := range moves {
		clear(bent)
		for _, t := range move {
			kernel.Axpy(t.amount, p.matrix[t.entry*n:][:n], bent)
		}
		row := make([]float64, a+1)
		for b, other := range moves[:a+1] {
			for _, t := range other {
				row[b] += t.amount * bent[t.entry]
			}
			// A norm with curvature ties no features.
			if i, j := move[0], other[0]; face.Curvature != nil && i.entry > 0 && j.entry > 0 {
				row[b] += p.lambda * math.Copysign(1, i.amount*j.amount) * face.Curvature(int32(i.entry-1), int32(j.entry-1))
			}
		}
		factor.rows = append(factor.rows, row)
	}
	factor.complete(0)
	factor.solve(step)
	d := make([]float64, n)
	for a, move := range moves {
		for _, t := range move {
			d[t.entry] = step[a] * t.amount
		}
	}
	return d
}
