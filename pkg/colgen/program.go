package colgen

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/pass"
	"github.com/fewpass/fewpass/internal/problem"
	"github.com/fewpass/fewpass/internal/simplex"
	"github.com/fewpass/fewpass/pkg/objective"
)

// A program is the dual of the restricted problem, in the variables π = w∘θ:
//
//	max Σ π_i (y_i − offset_i)
//	w_i·lo_i ≤ π_i ≤ w_i·hi_i,   |Σ π_i x_ij| ≤ W·λ_j for each held j,   Σ π_i = 0.
//
// The constraints' multipliers are the coefficients and the intercept. Variable 0
// is the share, between 0 and 1, of the summed row; variable i + 1 is held row i.
// Constraint 0 is the intercept's, and constraint k + 1 that of held feature k.
type program struct {
	held   *problem.Held
	solver simplex.Solver
	guess  []float64
}

func newProgram(held *problem.Held, start pass.Point) *program {
	p := held.Problem()
	return &program{
		held:   held,
		solver: simplex.Solver{Limit: p.LargestBasis()},
		guess:  append([]float64{start.Intercept}, p.Coefficients(start, held.Features)...),
	}
}

// solve returns the optimal model, θ for each held row, and the summed row's share.
func (pr *program) solve(ctx context.Context, rest *pass.SummedRow) (x pass.Point, theta []float64, share float64, err error) {
	solution, err := pr.solver.Solve(ctx, pr.build(rest), pr.guess)
	if err != nil {
		return x, nil, 0, err
	}
	theta = solution.X[1:]
	for i, w := range pr.held.Weight {
		theta[i] /= w
	}
	return problem.NewPoint(solution.Duals[0], pr.held.Features, solution.Duals[1:]), theta, solution.X[0], nil
}

func (pr *program) build(rest *pass.SummedRow) *simplex.Problem {
	h, p := pr.held, pr.held.Problem()
	if rest == nil {
		rest = &pass.SummedRow{Features: make([]float64, len(p.Columns))}
	}
	lp := &simplex.Problem{Cost: []float64{rest.Target}, Lower: []float64{0}, Upper: []float64{1}}
	for i, y := range h.Label {
		lo, hi := p.Loss.(objective.Kinked).Slopes(y)
		lp.Cost = append(lp.Cost, h.Target(i))
		lp.Lower, lp.Upper = append(lp.Lower, h.Weight[i]*lo), append(lp.Upper, h.Weight[i]*hi)
	}

	every := problem.Sequence(len(lp.Cost))
	balance := simplex.Row{Index: every, Values: slices.Repeat([]float64{1}, len(every))}
	if balance.Values[0] = rest.Ones; !p.Intercept {
		balance = simplex.Row{Lower: math.Inf(-1), Upper: math.Inf(1)}
	}
	lp.Rows = append(lp.Rows, balance)
	for k, j := range h.Features {
		rows, values := h.Centered(k)
		limit := p.Weight * p.Penalty(j).L1
		row := simplex.Row{Lower: -limit, Upper: limit, Index: every, Values: slices.Concat([]float64{rest.Features[j]}, values)}
		if len(rows) < h.Rows() {
			row.Index = make([]int32, 1+len(rows))
			for e, i := range rows {
				row.Index[e+1] = i + 1
			}
		}
		lp.Rows = append(lp.Rows, row)
	}
	return lp
}
