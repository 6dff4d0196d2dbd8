// Package ascent solves a kinked loss with a ridge term on held data, by
// coordinate ascent in the dual (Hsieh and others, "A dual coordinate descent
// method for large-scale linear SVM"; Shalev-Shwartz and Zhang for the L1 term).
//
// With π = w∘θ/W and c = Xᵀπ, the model is β_j = soft(c_j, L1_j)/L2_j, and the
// dual's slope in π_i is row i's residual. One step costs two sweeps over one
// row, and nothing grows with the square of the support. So it suits dense
// solutions over many features, where Newton's Hessian is too large to form.
//
// The intercept's constraint Σπ = 0 is met by an augmented Lagrangian: the
// intercept acts as a feature whose ridge is centred on its last value.
package ascent

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/fewpass/fewpass/internal/kernel"
	"github.com/fewpass/fewpass/internal/pass"
	"github.com/fewpass/fewpass/internal/problem"
	"github.com/fewpass/fewpass/pkg/objective"
)

// Applies reports whether the method can solve p: every feature needs a ridge term.
func Applies(p *problem.Problem) bool {
	return p.Kinked() && p.L2 > 0 && p.Norm == nil && !slices.ContainsFunc(p.Columns, func(c problem.Column) bool { return c.Strength == 0 })
}

// Solve improves theta, a dual point on the held rows that may be nil, until the
// record is certified or the gap shrinks too slowly. The record and the result
// are those of sub, the restricted problem of held.
func Solve(ctx context.Context, held *problem.Held, sub *problem.Problem, record *problem.Record, theta []float64, screen bool) (problem.Estimate, error) {
	// Give up if the gap has not halved in this many checks, or in the later half of the run.
	const patience = 20
	s := newSolver(held, sub, theta)
	var e problem.Estimate
	halved, gap := 0, math.Inf(1)
	for check := 0; !record.Certified() && check-halved < max(patience, halved); check++ {
		if err := s.improve(ctx); err != nil {
			return e, err
		}
		e.Point = s.point()
		value := sub.Objective(e.Point, held.Loss(held.Scores(held.Widen(e.Point))))
		record.Offer(e.Point, value)
		theta, dual := s.dual(held, sub)
		if bound, _ := sub.Bound(dual, e.Point); bound >= record.Bound {
			record.Raise(bound)
			e.Theta, e.Correlation = theta, dual.Correlation
		}
		if record.Gap() < gap/2 {
			if halved, gap = check, record.Gap(); screen {
				s.screen(max(0, value-record.Bound) + 1e-14*value)
			}
		}
	}
	record.ScreenedRows = len(s.rows) - len(s.open)
	e.Smoothing = max(1e-10, min(record.Gap(), 0.1)) * sub.Scale
	return e, nil
}

// softness is the intercept's share of a typical row's curvature. More would
// shorten every step, and less would slow the intercept.
const softness = 0.05

type row struct {
	index  []int32
	values []float64 // centred
	target float64
	// share is w/W; π stays between lower and upper.
	share, lower, upper float64
	curvature           float64 // bounds that of the dual in π
	pi                  float64
}

type solver struct {
	rows              []row
	open              []int32 // the rows that no safe test has fixed
	penalties         []objective.ElasticNet
	correlation, beta []float64

	// The intercept is anchor + stiffness·balance, where balance is Σπ.
	anchor, stiffness, balance float64
	intercepts                 bool

	entries int
	random  *rand.Rand
}

func newSolver(held *problem.Held, p *problem.Problem, theta []float64) *solver {
	s := &solver{rows: make([]row, held.Rows()), open: problem.Sequence(held.Rows()), intercepts: p.Intercept, random: rand.New(rand.NewPCG(1, 1))}
	s.correlation, s.beta = make([]float64, len(p.Columns)), make([]float64, len(p.Columns))
	for j := range p.Columns {
		penalty := p.Penalty(int32(j))
		if s.penalties = append(s.penalties, penalty); p.Columns[j].Spread == 0 {
			continue
		}
		index, values := held.Centered(j)
		for e, i := range index {
			r := &s.rows[i]
			r.index, r.values = append(r.index, int32(j)), append(r.values, values[e])
			r.curvature += values[e] * values[e] / penalty.L2
		}
		s.entries += len(index)
	}
	if p.Intercept {
		curvatures := make([]float64, len(s.rows))
		for i, r := range s.rows {
			curvatures[i] = r.curvature
		}
		slices.Sort(curvatures)
		s.stiffness = max(curvatures[len(curvatures)/2], 1e-6*curvatures[len(curvatures)-1]) * softness
	}
	for i := range s.rows {
		r := &s.rows[i]
		lo, hi := p.Loss.(objective.Kinked).Slopes(held.Label[i])
		r.target, r.share = held.Target(i), held.Weight[i]/p.Weight
		r.lower, r.upper, r.curvature = r.share*lo, r.share*hi, r.curvature+s.stiffness
		if theta != nil {
			s.move(r, r.share*theta[i])
		}
	}
	return s
}

// improve does about as much work as ten sweeps over all rows. A row that is
// pressed against its bound sits out the rest of them.
func (s *solver) improve(ctx context.Context) error {
	active := slices.Clone(s.open)
	pressed := math.Inf(1) // the largest residual that a row could act on in the last sweep
	for work := 0; work < 10*(s.entries+len(s.rows)) && pressed > 0; {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		s.random.Shuffle(len(active), func(a, b int) { active[a], active[b] = active[b], active[a] })
		kept, largest := active[:0], 0.0
		for _, i := range active {
			r := &s.rows[i]
			work += len(r.index) + 1
			residual := r.target - s.intercept() - kernel.SparseDot(r.index, r.values, s.beta)
			blocked := residual > 0 && r.pi == r.upper || residual < 0 && r.pi == r.lower
			if !blocked || math.Abs(residual) <= pressed {
				kept = append(kept, i)
			}
			if !blocked && residual != 0 {
				largest = max(largest, math.Abs(residual))
				s.move(r, min(max(r.pi+residual/r.curvature, r.lower), r.upper))
			}
		}
		active, pressed, s.anchor = kept, largest, s.intercept()
	}
	return nil
}

func (s *solver) intercept() float64 { return s.anchor + s.stiffness*s.balance }

// move sets a row's π, and updates the model to match.
func (s *solver) move(r *row, pi float64) {
	step := pi - r.pi
	r.pi, s.balance = pi, s.balance+step
	for e, j := range r.index {
		c := s.correlation[j] + step*r.values[e]
		s.correlation[j] = c
		s.beta[j] = s.penalties[j].Respond(c)
	}
}

func (s *solver) point() pass.Point {
	return problem.NewPoint(s.anchor, problem.Sequence(len(s.beta)), s.beta)
}

// dual returns the solver's dual point, balanced.
func (s *solver) dual(held *problem.Held, p *problem.Problem) ([]float64, problem.Dual) {
	theta := make([]float64, len(s.rows))
	for i, r := range s.rows {
		theta[i] = r.pi / r.share
	}
	theta, dual := held.Balance(theta)
	dual.Correlation = make([]float64, len(p.Columns))
	for i, r := range s.rows {
		if theta[i] != 0 && len(r.index) > 0 {
			kernel.SparseAxpy(r.share*theta[i], r.index, r.values, dual.Correlation)
		}
	}
	return theta, dual
}
