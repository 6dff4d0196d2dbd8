package route

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// wantsGram reports whether to reduce the data to its Gram matrix. For one λ and
// many features, a few Hessians on the working set cost less.
func (r *router) wantsGram() bool {
	features := len(r.Columns)
	return r.Loss.Spec().Quadratic && r.MostHeld == 0 && r.Rows > 4*int64(features) &&
		(features <= 256 || len(r.records) > 1 && features < problem.LargestHessian)
}

// solveByGram makes one pass, and then solves every record without another.
func (r *router) solveByGram(ctx context.Context) error {
	request := &pass.Derive{Frame: r.Frame, Iterate: pass.Iterate{Points: []pass.Point{r.empty.Point}}, Working: problem.Sequence(len(r.Columns))}
	d, err := task.Run[*pass.Derivatives](ctx, r.Data, request)
	if err != nil {
		return err
	}
	p := *r.Problem
	p.Data, p.Local = newGram(&p, r.empty.Point, d), true
	if err := r.solveInTurn(resume.Record(ctx, nil), 0, &p, r.records); !errors.Is(err, errCancellation) {
		return err
	}
	return nil
}

// errCancellation means that a fit is too close for the Gram matrix to judge it.
var errCancellation = errors.New("the loss is lost in the rounding of the Gram matrix")

// A gram answers Derive for the squared loss, by algebra on the derivatives at
// one point x₀. Index 0 is the intercept.
type gram struct {
	*problem.Problem
	origin, descent []float64
	loss            float64
	matrix          [][]float64
}

func newGram(p *problem.Problem, origin pass.Point, d *pass.Derivatives) *gram {
	g := &gram{Problem: p, descent: append([]float64{d.InterceptDescent}, d.Descent...), loss: d.Loss}
	g.origin = g.dense(origin)
	for j := range g.descent {
		g.matrix = append(g.matrix, make([]float64, len(g.descent)))
		for k, v := range d.Hessian[block.Triangle(j):block.Triangle(j+1)] {
			g.matrix[j][k], g.matrix[k][j] = v, v
		}
	}
	return g
}

func (g *gram) dense(x pass.Point) []float64 {
	return append([]float64{x.Intercept}, problem.Coefficients(x, problem.Sequence(len(g.Columns)))...)
}

// at returns the loss and minus its gradient at x. Trusted is false if rounding in
// the terms that cancelled could be more than 1e-9 of the loss.
func (g *gram) at(x []float64) (loss float64, descent []float64, trusted bool) {
	descent, move, size := slices.Clone(g.descent), make([]float64, len(x)), g.loss
	for j := range x {
		move[j] = x[j] - g.origin[j]
		if move[j] != 0 {
			kernel.Axpy(-move[j], g.matrix[j], descent)
			size += move[j] * move[j] * g.matrix[j][j]
		}
	}
	loss = g.loss - (kernel.Dot(move, g.descent)+kernel.Dot(move, descent))/2
	return loss, descent, loss >= 1e-6*size
}

// Run implements task.Executor.
func (g *gram) Run(ctx context.Context, request task.Request) (task.Partial, error) {
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	r := request.(*pass.Derive) // the Hessian is small enough to form, so there are no products
	x := g.dense(r.Points[r.At.Point])
	loss, descent, trusted := g.at(x)
	if !trusted {
		return nil, errCancellation
	}
	out := &pass.Derivatives{Loss: loss, Smoothed: loss, InterceptDescent: descent[0], Descent: descent[1:], Dual: g.dual(x)}
	for _, t := range r.Trials {
		last := r.Trail[len(r.Trail)-1]
		trial, to := g.dense(r.Points[last.From.Point]), g.dense(r.Points[last.To])
		for j := range trial {
			trial[j] += t * (to[j] - trial[j])
		}
		loss, _, _ := g.at(trial)
		out.Trials = append(out.Trials, loss)
	}
	entries := []int32{-1}
	entries = append(entries, r.Working...)
	for k, j := range entries {
		for _, i := range entries[:k+1] {
			out.Hessian = append(out.Hessian, g.matrix[j+1][i+1])
		}
	}
	return out, nil
}

// dual returns the sums of the residuals at x, with its intercept made the best
// one so that they balance. For residuals r, Σ w h(r) is the loss plus xᵀXᵀ(w∘r).
func (g *gram) dual(x []float64) pass.DualSums {
	if _, descent, _ := g.at(x); g.Intercept {
		x = slices.Clone(x)
		x[0] += descent[0] / g.matrix[0][0]
	}
	loss, descent, _ := g.at(x)
	// The size of θ only scales the allowance for rounding, which here follows x₀'s residuals.
	size := math.Sqrt(2 * g.loss * g.Weight)
	return pass.DualSums{
		Mass:        [2]float64{size / 2, -size / 2},
		Value:       [2]float64{loss + kernel.Dot(x[1:], descent[1:])},
		Correlation: [2][]float64{descent[1:]},
	}
}
