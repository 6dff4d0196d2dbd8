package newton

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/num/cholesky"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// mostMembers limits the Gram matrix of Squares. Beyond it, coordinate descent is faster.
const mostMembers = 1500

// Squares follows a path of the squared loss, without a norm, on held data.
//
// That loss has one Hessian everywhere. So it keeps the Gram matrix of the members,
// which are the features that have ever come near the model, and the factor of its
// active set. The next strength then costs a few updates of that factor. More
// features may be held from one call to the next, but none given up.
//
// Unlike a problem.Gram, this matrix only gives the direction of a step. The gradient, the
// objective and the bound all come from the rows, so it needs no test of its rounding.
type Squares struct {
	held *problem.Held
	// sub has the held features' Columns, and columns their centred entries.
	sub     *problem.Problem
	columns []problem.Line

	set     activeSet // entry 0 is the intercept, and entry k + 1 is members[k]
	members []int32   // positions among the held features
	member  []bool
	// correlation is that of the held features with the last dual point.
	correlation []float64
}

// NewSquares returns a solver for held data that has all rows.
func NewSquares(held *problem.Held) *Squares {
	p, weight := held.Problem(), 0.0
	for _, w := range held.Weight {
		weight += w
	}
	q := &quadratic{x: []float64{0}, gradient: []float64{0}, l1: []float64{0}, lower: []float64{0}, upper: []float64{0}}
	if p.Intercept {
		q.lower[0], q.upper[0] = math.Inf(-1), math.Inf(1)
	}
	return &Squares{held: held, set: activeSet{quadratic: q, matrix: []float64{weight / p.Weight}, stride: 1}}
}

// Solve returns the optimum over the held features at the record's strength, and its
// dual point. It goes on from its last solution, unless that had a smaller strength,
// and else from start. If it leaves the record uncertified, another method must take over.
func (s *Squares) Solve(ctx context.Context, record *problem.Record, start pass.Point) (x pass.Point, theta []float64, err error) {
	afresh := s.sub == nil || s.sub.Lambda < record.Lambda
	s.sync(record.Lambda)
	if afresh && !s.moveTo(s.held.Narrow(start)) {
		return start, nil, nil
	}
	x = start
	for refined := 0; refined < 3; {
		entering := s.entering()
		if len(entering) == 0 && record.Certified() || !s.admit(entering) {
			break
		}
		if len(entering) == 0 {
			refined++
		}
		s.refresh()
		if err := s.set.minimize(ctx); err != nil {
			return x, nil, err
		}
		x, theta = s.certify(record)
	}
	return x, theta, nil
}

// entering returns a batch of the features that are no members but violated, if any
// are, with a few that nearly are.
func (s *Squares) entering() []int32 {
	merits, member := s.sub.Merits(s.correlation, false), func(slot int32) bool { return s.member[slot] }
	defer scratch.Recycle(merits)
	_, violated := s.sub.RankMerits(merits, 0, member)
	ranked, _ := s.sub.RankMerits(merits, min(violated+violated/4, max(16, len(s.set.active)/2)), member)
	return ranked
}

// sync takes in the strength, and the features that were fetched since the last call.
func (s *Squares) sync(lambda float64) {
	h := s.held
	if s.sub == nil || len(s.columns) < len(h.Features) {
		s.sub = h.Problem().Among(h.Features)
	}
	s.sub.Lambda = lambda
	for slot := len(s.columns); slot < len(h.Features); slot++ {
		s.columns, s.member, s.correlation = append(s.columns, h.Line(slot)), append(s.member, false), append(s.correlation, 0)
	}
}

// moveTo starts anew from a model over the positions of the held features.
func (s *Squares) moveTo(x pass.Point) bool {
	if !s.admit(slices.DeleteFunc(slices.Clone(x.Features), func(slot int32) bool { return s.member[slot] })) {
		return false
	}
	s.set.x[0], s.set.active, s.set.factor = x.Intercept, nil, cholesky.Factor{}
	copy(s.set.x[1:], problem.Coefficients(x, s.members))
	clear(s.correlation)
	return true
}

// admit adds members, at 0, and reports whether there was room for them.
func (s *Squares) admit(slots []int32) bool {
	if len(s.members)+len(slots) > mostMembers {
		return false
	}
	a, weighted := &s.set, make([]float64, s.held.Rows())
	a.reserve(len(a.x) + len(slots))
	for _, slot := range slots {
		s.members, s.member[slot] = append(s.members, slot), true
		clear(weighted)
		s.columns[slot].AddTo(weighted, 1)
		j := len(s.members)
		line := a.matrix[j*a.stride:][:j+1]
		line[0] = s.weigh(weighted)
		for k, other := range s.members {
			line[k+1] = s.columns[other].Dot(weighted)
		}
		for k, v := range line {
			a.matrix[k*a.stride+j] = v
		}
		penalty, spread := s.sub.Penalty(slot), s.sub.Columns[slot].Spread
		line[j] = line[j]*(1+cholesky.LeastPivot) + penalty.L2 + leastDamping*spread*spread
		a.x, a.gradient, a.l1 = append(a.x, 0), append(a.gradient, 0), append(a.l1, 0)
		a.lower, a.upper = append(a.lower, penalty.Lower), append(a.upper, penalty.Upper)
	}
	return true
}

// weigh multiplies each row's entry of v by its share of the weight, and returns their sum.
func (s *Squares) weigh(v []float64) (sum float64) {
	scale := 1 / s.sub.Weight
	for i, w := range s.held.Weight {
		v[i] *= w * scale
		sum += v[i]
	}
	return sum
}

func (s *Squares) residuals() []float64 {
	r := make([]float64, s.held.Rows())
	for i := range r {
		r[i] = s.held.Target(i) - s.set.x[0]
	}
	for k, slot := range s.members {
		if beta := s.set.x[k+1]; beta != 0 {
			s.columns[slot].AddTo(r, -beta)
		}
	}
	return r
}

// refresh sets the penalties, and takes the gradient from the rows, so that the Gram
// matrix's rounding does not add up along the path.
func (s *Squares) refresh() {
	a, r := &s.set, s.residuals()
	a.gradient[0] = -s.weigh(r)
	for k, slot := range s.members {
		penalty := s.sub.Penalty(slot)
		a.l1[k+1], a.gradient[k+1] = penalty.L1, penalty.L2*a.x[k+1]-s.columns[slot].Dot(r)
	}
}

// certify enters the model and its bound over the held features in the record.
func (s *Squares) certify(record *problem.Record) (x pass.Point, theta []float64) {
	theta = s.residuals()
	loss := 0.0
	for i, w := range s.held.Weight {
		loss += w * theta[i] * theta[i] / 2
	}
	balanced, dual := s.held.Balance(theta)
	s.weigh(balanced)
	for slot := range s.columns {
		s.correlation[slot] = s.columns[slot].Dot(balanced)
	}
	dual.Correlation, x = s.correlation, problem.NewPoint(s.set.x[0], s.members, s.set.x[1:])
	bound, _ := s.sub.Bound(dual, x)
	record.Raise(bound)
	record.Offer(x, s.sub.Objective(x, loss))
	return s.held.Widen(x), theta
}
