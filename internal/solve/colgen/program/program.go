// Package program states a kinked loss with a polyhedral penalty, on held data,
// as a linear program, and solves it again and again as the data and λ change.
//
// It is the dual program, in the variables π = w∘θ:
//
//	max Σ π_i (y_i − offset_i)
//	w_i·lo_i ≤ π_i ≤ w_i·hi_i,   Σ π_i = 0,   |Σ π_i x_i·a| ≤ W·λ·‖a‖ for each atom a.
//
// The atoms are the corners of the penalty's unit ball. The model is the sum of
// the atoms, each times its constraint's multiplier. For L1 they are the held
// features. A group has one for each choice of signs, and Slope one for each
// choice of features and signs: far too many, so they are added only when violated.
// Those are the permutation cuts of Dedieu and Mazumder, seen from the dual.
package program

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/num/simplex"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/objective"
)

// ErrFailed means that the simplex method gave up, and another method must go on.
var ErrFailed = errors.New("the linear program is too large or too ill-conditioned")

// A Program is the linear program on held data. Variable 0 is the share, between
// 0 and 1, of the summed row, and variable i + 1 is held row i. Constraint 0 is
// the intercept's, and constraint k + 1 that of atom k.
type Program struct {
	held   *problem.Held
	solver simplex.Solver
	atoms  []atom
	guess  []float64 // the multipliers to start from
	// inner holds feasible correlations of the held features, in the norm's units.
	inner []float64
	// shift is taken off every target, so that a large mean drowns no residual.
	shift float64
}

// A Solution is an optimal vertex.
type Solution struct {
	Point pass.Point
	Theta []float64 // for each held row
	Share float64   // of the summed row
}

// New returns the program on held data, which is to start from a model of held features.
func New(held *problem.Held, start pass.Point) *Program {
	pr := &Program{held: held}
	if p := held.Problem(); p.Intercept && !p.Loss.Classifies() {
		pr.shift = start.Intercept
	}
	pr.restart(start)
	return pr
}

// restart forgets the basis and all atoms but those that make up x.
func (pr *Program) restart(x pass.Point) {
	p := pr.held.Problem()
	pr.solver, pr.atoms = simplex.Solver{Limit: p.LargestBasis()}, nil
	pr.guess = append([]float64{x.Intercept - pr.shift}, pr.decompose(x)...)
}

// Solve returns the optimum at λ. Rest is the sum of the rows that are not held. It
// is nil in every call or in none.
func (pr *Program) Solve(ctx context.Context, lambda float64, rest *pass.SummedRow) (*Solution, error) {
	// Without a summed row all rows are held, so the constraints' entries never change.
	same := rest == nil
	if rest == nil {
		rest = &pass.SummedRow{}
	} else {
		for k := range pr.atoms {
			pr.atoms[k].row = simplex.Row{}
		}
	}
	defer func() { pr.inner = nil }()
	// Each round adds an atom that no earlier one had, unless rounding repeats one.
	for range 200 + 20*len(pr.held.Features) {
		pr.addFeatures()
		pr.guess = append(pr.guess, make([]float64, 1+len(pr.atoms)-len(pr.guess))...)
		lp := pr.build(lambda, rest)
		lp.SameEntries, same = same, true
		vertex, err := pr.solver.Solve(ctx, lp, pr.guess)
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		} else if err != nil {
			return nil, ErrFailed // π = 0 is feasible, so every cause is numerical
		}
		x := pr.point(vertex.Duals)
		violated := pr.violated(lambda, rest, vertex.X)
		if len(violated) == 0 {
			theta := vertex.X[1:]
			for i, w := range pr.held.Weight {
				theta[i] /= w
			}
			return &Solution{x, theta, vertex.X[0]}, nil
		}
		if len(pr.atoms) > 300+2*len(x.Features) {
			pr.keepActive(vertex.Duals)
		}
		pr.addAtoms(violated)
	}
	return nil, ErrFailed
}

func (pr *Program) build(lambda float64, rest *pass.SummedRow) *simplex.Problem {
	h, p := pr.held, pr.held.Problem()
	lp := &simplex.Problem{Cost: []float64{rest.Target - pr.shift*rest.Ones}, Lower: []float64{0}, Upper: []float64{1}}
	for i, y := range h.Label {
		lo, hi := p.Loss.(objective.Kinked).Slopes(y)
		lp.Cost = append(lp.Cost, h.Target(i)-pr.shift)
		lp.Lower, lp.Upper = append(lp.Lower, h.Weight[i]*lo), append(lp.Upper, h.Weight[i]*hi)
	}

	every := problem.Sequence(len(lp.Cost))
	balance := simplex.Row{Index: every, Values: slices.Repeat([]float64{1}, len(every))}
	balance.Values[0] = rest.Ones
	if !p.Intercept {
		balance = simplex.Row{Lower: math.Inf(-1), Upper: math.Inf(1)}
	}
	lp.Rows = append(make([]simplex.Row, 0, 1+len(pr.atoms)), balance)
	for k := range pr.atoms {
		a := &pr.atoms[k]
		if a.row.Index == nil {
			a.row = pr.row(a, rest, every)
		}
		a.row.Lower, a.row.Upper = -p.Weight*lambda*a.weight, p.Weight*lambda*a.weight
		lp.Rows = append(lp.Rows, a.row)
	}
	return lp
}

// point returns the model that the constraints' multipliers make.
func (pr *Program) point(duals []float64) pass.Point {
	beta := make([]float64, len(pr.held.Features))
	for k, a := range pr.atoms {
		for e, slot := range a.slots {
			beta[slot] += duals[k+1] * a.values[e]
		}
	}
	return problem.NewPoint(duals[0]+pr.shift, pr.held.Features, beta)
}
