package newton

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/fewpass/fewpass/internal/num/cholesky"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/pkg/objective"
)

// edgesPerFactor is how many edges one factorisation serves, before rounding tells.
const edgesPerFactor = 50

// descendFaces takes Newton steps that keep the norm's zeros and ties. A step that
// meets an edge of its face stops there, with one more zero or tie. The rest of
// it, projected onto that edge, is the Newton step on the new face.
func (p *proximal) descendFaces(ctx context.Context) error {
	for range 2 + len(p.x)/10 {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		face := p.face()
		system := p.newFaceSystem(face)
		slope := make([]float64, len(p.x))
		for j, g := range face.Gradient {
			slope[j+1] = p.lambda * g * p.factor[j]
		}
		floats.Add(slope, p.gradient)
		d := system.solve(slope)
		floats.Scale(-1, d)
		if face.Curvature != nil {
			// A curved face has no edges, and block steps find its zeros.
			for t := 1.0; t > 1e-6 && !p.moveTo(d, t, nil); {
				t /= 3
			}
			return nil
		}
		for edges := range edgesPerFactor {
			t, e := p.firstEdge(face, d)
			if moved := p.moveTo(d, t, e); !moved || e == nil {
				if edges == 0 || moved {
					return nil
				}
				break
			}
			floats.Scale(1-t, d)
			system.constrain(e.normal, d)
			face = p.face()
			d = p.along(face, d)
		}
	}
	return nil
}

// face returns the norm's face at x. It rounds x in the norm's units, so that entries
// which were tied there are tied again after their trip through the data's units.
func (p *proximal) face() objective.Face {
	u := p.scaled(p.x)
	for j, v := range u {
		u[j] = math.Float64frombits((math.Float64bits(v) + 1<<11) &^ (1<<12 - 1))
	}
	return p.norm.Face(u)
}

// unit returns how feature j moves as its absolute value in the norm rises by 1.
func (p *proximal) unit(j int32) float64 { return math.Copysign(1, p.x[j+1]) / p.factor[j] }

// along returns d with its rounding errors across the face taken out.
func (p *proximal) along(face objective.Face, d []float64) []float64 {
	exact := make([]float64, len(d))
	exact[0] = d[0]
	for _, tie := range face.Ties {
		for _, j := range tie {
			exact[j+1] = d[tie[0]+1] / p.unit(tie[0]) * p.unit(j)
		}
	}
	return exact
}

// An edge is where a face gains a zero or a tie.
type edge struct {
	normal []float64
	snap   func(x []float64) // makes the zero or tie exact
}

// moveTo moves to x + t·d, on the edge if there is one, unless that raises the model.
func (p *proximal) moveTo(d []float64, t float64, e *edge) bool {
	next := floats.AddScaledTo(make([]float64, len(d)), p.x, t, d)
	if e != nil {
		e.snap(next)
	}
	move := floats.SubTo(make([]float64, len(d)), next, p.x)
	bent, before := timesMatrix(p.matrix, len(move), move), p.normAt(p.x)
	// Near the minimum the change is below the rounding of the norm's value.
	if !(kernel.Dot(p.gradient, move)+kernel.Dot(move, bent)/2+p.normAt(next)-before <= 1e-14*before) {
		return false
	}
	copy(p.x, next)
	kernel.Axpy(1, bent, p.gradient)
	return true
}

// firstEdge returns the step along d, at most 1, at which it leaves the face, and
// the edge there. That is nil if it never leaves.
func (p *proximal) firstEdge(face objective.Face, d []float64) (float64, *edge) {
	// size returns a tie's absolute value, and its rate of change along d.
	size := func(tie int) (value, rate float64) {
		j := face.Ties[tie][0]
		return p.x[j+1] / p.unit(j), d[j+1] / p.unit(j)
	}
	// The tie that is hit meets the one above it from a side, or 0 if that side is 0.
	t, hit, hitAbove, hitSide := 1.0, -1, -1, 0.0
	for _, tie := range face.Floors {
		if value, rate := size(tie); value+t*rate < 0 {
			t, hit, hitSide = -value/rate, tie, 0
		}
	}
	for _, pair := range stacked(face) {
		tie, above := pair[0], pair[1]
		limit, limitRate := size(above)
		value, rate := size(tie)
		for _, side := range []float64{1, -1} {
			if room, closing := limit-side*value, side*rate-limitRate; t*closing > room {
				t, hit, hitAbove, hitSide = room/closing, tie, above, side
			}
		}
	}
	if hit < 0 {
		return 1, nil
	}
	return t, p.newEdge(face, hit, hitAbove, hitSide)
}

// stacked returns each tie with each that it must not exceed.
func stacked(face objective.Face) [][2]int {
	pairs := make([][2]int, 0, len(face.Above)+len(face.AlsoAbove)+1)
	for tie, above := range face.Above {
		if above >= 0 {
			pairs = append(pairs, [2]int{tie, above})
		}
	}
	return append(pairs, face.AlsoAbove...)
}

func (p *proximal) newEdge(face objective.Face, tie, above int, side float64) *edge {
	e, own := &edge{normal: make([]float64, len(p.x))}, face.Ties[tie][0]
	e.normal[own+1] = 1 / p.unit(own)
	if side == 0 {
		e.snap = func(x []float64) {
			for _, pair := range append(stacked(face), [2]int{tie, tie}) {
				for _, j := range face.Ties[pair[0]] {
					if pair[1] == tie {
						x[j+1] = 0
					}
				}
			}
		}
		return e
	}
	upper := face.Ties[above][0]
	e.normal[upper+1] = -side / p.unit(upper)
	e.snap = func(x []float64) {
		for _, j := range face.Ties[tie] {
			x[j+1] = math.Copysign(x[upper+1]*p.factor[upper]/p.factor[j], x[j+1])
		}
	}
	return e
}

// A faceSystem solves with the model's Hessian on a face, whose unknowns are the
// intercept and one size for each tie, and on the edges of it that were met since.
type faceSystem struct {
	moves  [][]term // for each unknown
	factor cholesky.Factor
	// For each edge: its normal, and the solution for that, scaled to a product of 1.
	normals, solutions [][]float64
}

type term struct {
	entry  int
	amount float64
}

func (p *proximal) newFaceSystem(face objective.Face) *faceSystem {
	s := &faceSystem{}
	if p.upper[0] > 0 {
		s.moves = append(s.moves, []term{{0, 1}})
	}
	for _, tie := range face.Ties {
		var move []term
		for _, j := range tie {
			move = append(move, term{int(j) + 1, p.unit(j)})
		}
		s.moves = append(s.moves, move)
	}
	n := len(p.x)
	bent := make([]float64, n)
	for a, move := range s.moves {
		clear(bent)
		for _, t := range move {
			kernel.Axpy(t.amount, p.matrix[t.entry*n:][:n], bent)
		}
		row := s.reduce(bent, a+1)
		// A norm with curvature ties no features.
		for b := 0; b <= a && face.Curvature != nil; b++ {
			if i, j := move[0], s.moves[b][0]; i.entry > 0 && j.entry > 0 {
				row[b] += p.lambda * math.Copysign(1, i.amount*j.amount) * face.Curvature(int32(i.entry-1), int32(j.entry-1))
			}
		}
		s.factor.Rows = append(s.factor.Rows, row)
	}
	s.factor.Complete(0)
	return s
}

// reduce returns the products of v with the first moves.
func (s *faceSystem) reduce(v []float64, count int) []float64 {
	products := make([]float64, count)
	for a, move := range s.moves[:count] {
		for _, t := range move {
			products[a] += t.amount * v[t.entry]
		}
	}
	return products
}

// solve returns the d on the face and its edges that minimises ½ dᵀHd − vᵀd.
func (s *faceSystem) solve(v []float64) []float64 {
	sizes, d := s.reduce(v, len(s.moves)), make([]float64, len(v))
	s.factor.Solve(sizes)
	for a, move := range s.moves {
		for _, t := range move {
			d[t.entry] = sizes[a] * t.amount
		}
	}
	for k, normal := range s.normals {
		kernel.Axpy(-kernel.Dot(normal, d), s.solutions[k], d)
	}
	return d
}

// constrain adds an edge, and projects d onto it.
func (s *faceSystem) constrain(normal, d []float64) {
	solution := s.solve(normal)
	floats.Scale(1/kernel.Dot(normal, solution), solution)
	s.normals, s.solutions = append(s.normals, normal), append(s.solutions, solution)
	kernel.Axpy(-kernel.Dot(normal, d), solution, d)
}
