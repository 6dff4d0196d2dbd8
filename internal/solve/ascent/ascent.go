// Package ascent solves a kinked loss with a ridge term on data held by row, by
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

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/objective"
)

// LeastFeatures is the number of features beyond which the method is worth trying
// before Newton's, whose steps cost the cube of that number.
const LeastFeatures = 400

// Applies reports whether the method can solve p: every feature needs a ridge term.
func Applies(p *problem.Problem) bool {
	return p.Kinked() && p.L2 > 0 && p.Norm == nil && !slices.ContainsFunc(p.Columns, func(c problem.Column) bool { return c.Strength == 0 })
}

// Solve fetches all of p's data, and improves theta, a dual point on its rows that
// may be nil, until the record is certified or the gap shrinks too slowly.
func Solve(ctx context.Context, p *problem.Problem, record *problem.Record, theta []float64, screen bool) (problem.Estimate, error) {
	// Give up if the gap has not halved in this many checks, or in the later half of the run.
	const patience = 10
	var e problem.Estimate
	s, err := newSolver(ctx, p, theta)
	halved, gap := 0, math.Inf(1)
	for check := 0; err == nil && !record.Certified() && check-halved < max(patience, halved); check++ {
		if err := s.improve(ctx, 0.9*record.Tolerance); err != nil {
			return e, err
		}
		var value float64
		if value, err = s.check(record, &e); err == nil {
			err = context.Cause(ctx)
		}
		if record.Gap() < gap/2 {
			halved, gap = check, record.Gap()
			if screen && err == nil {
				s.screen(max(0, value-record.Bound) + 1e-14*value)
			}
		}
		record.ScreenedRows = len(s.rows) - len(s.open)
	}
	e.Smoothing = max(1e-10, min(record.Gap(), 0.1)) * p.Scale
	return e, err
}

// rhoShare is ρ as a share of a typical row's curvature. More would
// shorten every step, and less would slow the intercept.
const rhoShare = 0.05

type row struct {
	index  []int32
	values []float64 // centred, and times their feature's unit
	target float64
	// π stays between lower and upper.
	lower, upper float64
	curvature    float64 // bounds that of the dual in π
	pi           float64
}

// A solver measures each coefficient in the unit that makes its L2 equal to 1.
type solver struct {
	*problem.Problem
	data *problem.ByRow
	rows []row
	open []int32 // the rows that no safe test has fixed
	// residuals leave out the intercept, and are as of the last call of measure.
	residuals []float64
	idle      []bool  // by row, whether its last sweep dropped it
	order     []int32 // of the last sweep

	// By slot. With a ridge alone there are no penalties, and beta is the correlation itself.
	units, correlation, beta []float64
	penalties                []objective.ElasticNet

	// The intercept is multiplier + ρ·imbalance, as in an augmented Lagrangian for the
	// constraint that imbalance = Σπ is 0.
	multiplier, rho, imbalance float64

	entries int
	random  *rand.Rand
}

func newSolver(ctx context.Context, p *problem.Problem, theta []float64) (*solver, error) {
	data, err := p.HoldByRow(ctx, p.FreeFeatures())
	if err != nil {
		return nil, err
	}
	s := &solver{Problem: p, data: data, random: rand.New(rand.NewPCG(1, 1))}
	s.chooseUnits()
	err = s.load(data)
	for i, t := range theta {
		s.move(&s.rows[i], s.share(i)*t)
	}
	return s, err
}

// load makes the solver work on the given rows, with π = 0 in each. It rescales their values.
func (s *solver) load(data *problem.ByRow) error {
	held := data.Rows
	s.data, s.rows, s.open, s.entries = data, scratch.Make[row](held.Rows()), problem.Sequence(held.Rows()), 0
	s.residuals, s.idle = make([]float64, held.Rows()), make([]bool, held.Rows())
	err := data.Sum(nil, func(run *problem.Run, _ []float64) {
		for k := range run.Rows {
			i, units, squares := run.First+k, s.units, 0.0
			index, values := run.Entries.Row(k)
			for e, slot := range index {
				values[e] *= units[slot]
				squares += values[e] * values[e]
			}
			lo, hi := s.Loss.(objective.Kinked).Slopes(held.Label[i])
			s.rows[i] = row{index: index, values: values, target: held.Target(i), lower: s.share(i) * lo, upper: s.share(i) * hi, curvature: squares}
		}
	})
	if s.Intercept && s.rho == 0 {
		curvatures := make([]float64, len(s.rows))
		for i := range s.rows {
			curvatures[i] = s.rows[i].curvature
		}
		slices.Sort(curvatures)
		s.rho = max(curvatures[len(curvatures)/2], 1e-6*curvatures[len(curvatures)-1]) * rhoShare
	}
	for i := range s.rows {
		r := &s.rows[i]
		r.curvature, s.entries = r.curvature+s.rho, s.entries+len(r.index)
	}
	return err
}

// share returns row i's part of the total weight.
func (s *solver) share(i int) float64 { return s.data.Rows.Weight[i] / s.Weight }

func (s *solver) chooseUnits() {
	width := len(s.data.Features)
	s.units, s.correlation = scratch.Make[float64](width), scratch.Make[float64](width)
	s.beta = s.correlation
	plain := s.Lambda == 0
	for slot, j := range s.data.Features {
		penalty := s.Penalty(j)
		s.units[slot], plain = 1/math.Sqrt(penalty.L2), plain && math.IsInf(penalty.Lower, 0) && math.IsInf(penalty.Upper, 0)
	}
	if plain {
		return
	}
	s.beta = make([]float64, width)
	for slot, j := range s.data.Features {
		penalty, unit := s.Penalty(j), s.units[slot]
		s.penalties = append(s.penalties, objective.ElasticNet{L1: penalty.L1 * unit, L2: 1, Lower: penalty.Lower / unit, Upper: penalty.Upper / unit})
	}
}

// point returns the model. It overwrites bySlot.
func (s *solver) point(bySlot []float64) pass.Point {
	for slot, j := range s.data.Features {
		bySlot[slot] = s.beta[slot] * s.units[slot]
		if s.penalties != nil { // The change of units may have rounded it past a bound.
			bySlot[slot] = min(max(bySlot[slot], s.Columns[j].Lower), s.Columns[j].Upper)
		}
	}
	return s.data.Point(s.multiplier, bySlot)
}

// check enters the model, as last measured, and the dual point in the record and the
// estimate. It returns the model's objective. The correlations are summed afresh, so
// that the rounding of all the steps cannot spoil the bound.
func (s *solver) check(record *problem.Record, e *problem.Estimate) (float64, error) {
	held, bySlot := s.data.Rows, scratch.Make[float64](len(s.beta))
	e.Point = s.point(bySlot)
	theta, loss := make([]float64, len(s.rows)), 0.0
	for i := range s.rows {
		theta[i], loss = s.rows[i].pi/s.share(i), loss+s.rows[i].loss(s.residuals[i]-s.multiplier)
	}
	value := s.Objective(e.Point, loss*s.Weight)
	record.Offer(e.Point, value)

	theta, dual := held.Balance(theta)
	if err := s.data.Sum(bySlot, func(run *problem.Run, sums []float64) {
		var pi [problem.RunRows]float64
		for k := range run.Rows {
			pi[k] = s.share(run.First+k) * theta[run.First+k]
		}
		run.MulTrans(sums, pi[:])
	}); err != nil {
		return value, err
	}
	for slot, unit := range s.units {
		bySlot[slot] /= unit
	}
	dual.Correlation = s.data.ByFeature(bySlot)
	if bound, _ := s.Bound(dual, e.Point); bound >= record.Bound || e.Theta == nil {
		record.Raise(bound)
		e.Theta = theta
		e.SetCorrelation(dual.Correlation)
	}
	return value, nil
}
