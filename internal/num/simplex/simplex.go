// Package simplex solves linear programs in which every variable is boxed:
//
//	max cᵀx   subject to   l ≤ x ≤ u,   lo ≤ Ax ≤ hi.
//
// Each row's activity is treated as one more boxed variable. Then any basis is
// dual feasible, once every nonbasic variable sits at the bound that its reduced
// cost asks for. So the dual simplex method needs no first phase, and restarts
// from the old basis after any change: new rows, new variables, new bounds.
//
// A basis is a set of tight rows and as many basic variables. Only the square
// kernel of A where they meet is inverted. For the dual of an L1-penalised
// problem, its order is the number of nonzero coefficients.
//
// The method prices by dual steepest edge (Forrest and Goldfarb), passes as many
// breakpoints as pay in the ratio test, perturbs costs against ties, and works
// on an equilibrated copy of the problem.
package simplex

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
)

// A Problem is a linear program. Its variables' bounds are finite.
type Problem struct {
	Cost, Lower, Upper []float64
	Rows               []Row
	// SameEntries promises that no entry of the solver's last problem has changed.
	// It then copies only the new rows, if no variable is new.
	SameEntries bool
}

// A Row is one constraint. Its bounds may be infinite, and Index ascends.
type Row struct {
	Lower, Upper float64
	Index        []int32
	Values       []float64
}

// A Solution is an optimal vertex.
type Solution struct {
	X []float64
	// Duals holds a multiplier for each row: at least 0 at its upper bound, at
	// most 0 at its lower bound, and exactly 0 between.
	Duals  []float64
	Pivots int
}

// The ways in which Solve fails, other than by its context.
var (
	ErrInfeasible = errors.New("the linear program is infeasible")
	ErrStalled    = errors.New("the simplex method made no progress")
	ErrTooLarge   = errors.New("the basis has outgrown its limit")
)

// A Solver solves a sequence of related problems, each from the last one's
// basis. A problem may append rows and variables to the last, and change any
// number. The zero value is ready for use.
type Solver struct {
	// Limit, if positive, is the largest order that the kernel may reach.
	Limit int

	vars, rows      group
	cost            []float64 // scaled, and perturbed while pivoting
	byRow, byColumn matrix
	inverse         inverse

	costTolerance float64
	// rounding is the error in a tight row's activity. A basic entry has that error
	// times the norm of its row of the basis inverse.
	rounding   float64
	pivots     int
	factoredAt int // the count of pivots at the last factorisation
	work       workspace
}

// A group holds either the variables or the rows' activities, scaled.
type group struct {
	scale        []float64
	lower, upper []float64
	value        []float64
	// reduced is the reduced cost, which for a row is its multiplier. It is 0
	// if basic, except on rows of a guess that the crash has yet to settle.
	reduced   []float64
	basic     []bool
	atUpper   []bool    // if not basic
	weight    []float64 // if basic: the squared norm of its row of the basis inverse
	tolerance []float64 // of primal feasibility
	// kernel lists the basic variables, or the tight rows, in the kernel's order.
	kernel []int
}

// An entry is a variable or a row's activity.
type entry struct {
	*group
	at int
}

func (g *group) bound(i int) float64 {
	if g.atUpper[i] {
		return g.upper[i]
	}
	return g.lower[i]
}

// side returns +1 for an entry at its upper bound and else −1, without a branch.
func (g *group) side(i int) float64 {
	up := 0
	if g.atUpper[i] {
		up = 2
	}
	return float64(up - 1)
}

// Solve returns an optimal vertex of lp. On the first call, guess may hold
// multipliers for the rows; the search then starts from a vertex that is at
// least as good as they are.
func (s *Solver) Solve(ctx context.Context, lp *Problem, guess []float64) (*Solution, error) {
	if err := s.load(lp, guess); err != nil {
		return nil, err
	}
	first := s.pivots
	limit := first + 10_000 + 200*min(len(lp.Rows), len(lp.Cost)) + 2*len(lp.Cost)
	exact, random := slices.Clone(s.cost), rand.New(rand.NewPCG(1, uint64(first)))
	s.refresh()
	s.weighNewRows()
	// Taking a perturbation away can undo optimality, so each is followed by a
	// smaller one. What the last can undo is within the tolerance.
	for _, size := range []float64{1e4, 1e2, 0.25} {
		s.perturb(size*s.costTolerance, random)
		if err := s.optimize(ctx, limit); err != nil {
			return nil, err
		}
		copy(s.cost, exact)
		if size < 1 {
			s.refineDuals()
			break
		}
		s.refresh()
		if _, more := s.nextMove(); !more {
			break
		}
	}
	return s.solution(s.pivots - first), nil
}

// perturb moves each nonbasic variable's reduced cost away from zero by a random
// amount, so that no two breakpoints of a ratio test coincide.
func (s *Solver) perturb(size float64, random *rand.Rand) {
	for i, basic := range s.vars.basic {
		if basic {
			continue
		}
		shift := size * (1 + random.Float64())
		if !s.vars.atUpper[i] {
			shift = -shift
		}
		s.cost[i] += shift
		s.vars.reduced[i] += shift
	}
}

// optimize pivots until freshly computed values are primal feasible.
func (s *Solver) optimize(ctx context.Context, limit int) error {
	const refreshEvery = 100
	for stale := 0; ; {
		switch {
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case s.pivots > limit:
			return ErrStalled
		case s.Limit > 0 && len(s.rows.kernel) > s.Limit:
			return ErrTooLarge
		}
		move, ok := s.nextMove()
		if !ok && stale == 0 {
			return nil
		}
		if ok && stale < refreshEvery {
			s.pivots++
			err := s.pivot(move)
			if err == nil {
				stale++
				continue
			}
			// Believe the failure only if it comes from a fresh inverse.
			if stale == 0 && s.pivots-1 == s.factoredAt {
				return err
			}
			s.refactor()
		}
		s.refresh()
		stale = 0
	}
}

// A move takes a basic entry to one of its bounds.
type move struct {
	entry
	toUpper bool
	// sign is +1 if the entry's reduced cost is to rise, −1 if it is to fall.
	sign float64
	// reach is the longest dual step, at which a guessed multiplier is back at 0.
	reach float64
}

// nextMove returns the move that settles a guessed multiplier, or else the one
// that mends the worst infeasibility.
func (s *Solver) nextMove() (move, bool) {
	if j := s.largestGuess(); j >= 0 {
		multiplier := s.rows.reduced[j]
		m := move{entry: entry{&s.rows, j}, toUpper: multiplier > 0, sign: math.Copysign(1, multiplier), reach: math.Inf(1)}
		if m.excess() <= s.rows.tolerance[j] {
			m.sign, m.reach = -m.sign, math.Abs(multiplier)
		}
		return m, true
	}
	e := s.leaving()
	if e.group == nil {
		return move{}, false
	}
	if e.value[e.at] > e.upper[e.at] {
		return move{entry: e, toUpper: true, sign: 1, reach: math.Inf(1)}, true
	}
	return move{entry: e, sign: -1, reach: math.Inf(1)}, true
}

// excess is the rate at which the move improves the dual objective at first.
func (m *move) excess() float64 {
	if m.toUpper {
		return m.sign * (m.value[m.at] - m.upper[m.at])
	}
	return m.sign * (m.value[m.at] - m.lower[m.at])
}

// largestGuess returns the row with the largest multiplier that is not tight, or −1.
func (s *Solver) largestGuess() int {
	best, largest := -1, 0.0
	for j, multiplier := range s.rows.reduced {
		if s.rows.basic[j] && math.Abs(multiplier) > largest {
			best, largest = j, math.Abs(multiplier)
		}
	}
	return best
}

// leaving returns the basic entry whose infeasibility is steepest, if there is one.
func (s *Solver) leaving() entry {
	var best entry
	steepest := 0.0
	consider := func(g *group, i int) {
		excess := max(g.value[i]-g.upper[i], g.lower[i]-g.value[i])
		if excess <= g.tolerance[i] || excess <= s.rounding*min(math.Sqrt(g.weight[i]), 1e6) {
			return
		}
		if best.group == nil || excess*excess > steepest*g.weight[i] {
			best, steepest = entry{g, i}, excess*excess/g.weight[i]
		}
	}
	for _, i := range s.vars.kernel {
		consider(&s.vars, i)
	}
	for j, basic := range s.rows.basic {
		if basic {
			consider(&s.rows, j)
		}
	}
	return best
}

func (s *Solver) solution(pivots int) *Solution {
	out := &Solution{X: make([]float64, len(s.cost)), Duals: make([]float64, len(s.rows.value)), Pivots: pivots}
	for i, x := range s.vars.value {
		out.X[i] = min(max(x, s.vars.lower[i]), s.vars.upper[i]) * s.vars.scale[i]
	}
	for _, j := range s.rows.kernel {
		// At a degenerate vertex, a tight row's multiplier is zero but for rounding.
		if multiplier := s.rows.reduced[j]; math.Abs(multiplier) > s.costTolerance/10 {
			out.Duals[j] = multiplier * s.rows.scale[j]
		}
	}
	return out
}
