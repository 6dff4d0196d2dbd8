package problem

import (
	"context"
	"fmt"
	"math"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/kernel"
)

// A Gram is the squared loss of a problem, reduced to the Gram matrix of all its
// features. It is an executor that stands in for the rows, so a solver runs on it
// unchanged and makes no passes. With q the Quadratic and b*(β) its best intercept,
//
//	mean loss(β, b) = q(β) + (b*(β) − b)²/2.
//
// The terms of q cancel as the fit gets close. Ask Trusts before certifying an objective.
type Gram struct {
	*Quadratic
	weight float64 // of all rows: a pass returns sums, where the Quadratic has means
}

// Gram makes one pass at origin. The nearer that is to the empty model, the fewer
// digits are lost to the mean of the labels.
func (p *Problem) Gram(ctx context.Context, origin pass.Point) (*Gram, error) {
	all := Sequence(len(p.Columns))
	d, err := task.Run[*pass.Derivatives](ctx, p.Data, &pass.Derive{Frame: p.Frame, Iterate: pass.Iterate{Points: []pass.Point{origin}}, Working: all})
	if err != nil {
		return nil, err
	}
	return &Gram{p.Quadratic(origin, all, d, 0), p.Weight}, nil
}

// ExactModel returns the squared loss as a quadratic in all features about 0, which
// the caller may change. The intercept should be near that of the empty model.
func (p *Problem) ExactModel(ctx context.Context, intercept float64) (*Quadratic, error) {
	g, err := p.Gram(ctx, pass.Point{Intercept: intercept})
	if err != nil {
		return nil, err
	}
	return g.Quadratic, nil
}

// On returns the problem with its passes answered in this process by a stand-in for its rows.
func (p *Problem) On(standIn task.Executor) *Problem {
	local := *p
	local.Data, local.Local, local.Held = standIn, true, nil
	return &local
}

// Run implements task.Executor, for pass.Derive and pass.Couple. It returns nothing by row.
func (g *Gram) Run(ctx context.Context, request task.Request) (task.Partial, error) {
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	switch r := request.(type) {
	case *pass.Derive:
		return g.derive(r), nil
	case *pass.Couple:
		return g.couple(r), nil
	}
	return nil, fmt.Errorf("a Gram matrix cannot answer %T", request)
}

// A gramPoint is a model with the loss and the gradient of a Gram there.
type gramPoint struct {
	beta []float64
	// profiled is q(β), and descent is minus its gradient.
	profiled float64
	descent  []float64
	// meanResidual is b*(β) − b.
	meanResidual float64
}

func (g *Gram) evaluate(intercept float64, beta []float64) gramPoint {
	x := gramPoint{beta: beta, descent: make([]float64, len(beta)), meanResidual: g.Intercept - intercept}
	x.profiled = max(0, g.At(beta, x.descent))
	for j, v := range beta {
		x.meanResidual -= g.Means[j] * (v - g.Origin[j])
	}
	return x
}

func (x gramPoint) loss() float64 { return x.profiled + x.meanResidual*x.meanResidual/2 }

func (g *Gram) derive(r *pass.Derive) *pass.Derivatives {
	at := r.Points[r.At.Point]
	x := g.evaluate(at.Intercept, Coefficients(at, g.Features))
	d := &pass.Derivatives{
		Loss: g.weight * x.loss(), Smoothed: g.weight * x.loss(),
		Descent: make([]float64, len(x.beta)), InterceptDescent: g.weight * x.meanResidual,
		Hessian: g.hessian(r.Working), Dual: g.dual(x),
	}
	for j, v := range x.descent {
		d.Descent[j] = g.weight * (v + g.Means[j]*x.meanResidual)
	}
	for _, t := range r.Trials {
		last := r.Trail[len(r.Trail)-1]
		d.Trials = append(d.Trials, g.weight*g.between(r.Points[last.From.Point], r.Points[last.To], t).loss())
	}
	return d
}

// between evaluates from + t·(to − from).
func (g *Gram) between(from, to pass.Point, t float64) gramPoint {
	beta := Coefficients(from, g.Features)
	for j, v := range Coefficients(to, g.Features) {
		beta[j] += t * (v - beta[j])
	}
	return g.evaluate(from.Intercept+t*(to.Intercept-from.Intercept), beta)
}

// hessian returns the packed lower triangle for the intercept and the working features.
func (g *Gram) hessian(working []int32) []float64 {
	packed := append(make([]float64, 0, block.Triangle(len(working)+1)), g.weight)
	for k, j := range working {
		line, mean := g.Hessian[j], g.Means[j]
		packed = append(packed, g.weight*mean)
		for _, i := range working[:k+1] {
			packed = append(packed, g.weight*(line[i]+mean*g.Means[i]))
		}
	}
	return packed
}

// dual returns the sums of the dual point that is the residual r at the best intercept,
// and so is balanced already. Its value Σ w h(r) is the loss plus βᵀXᵀ(w∘r).
func (g *Gram) dual(x gramPoint) pass.DualSums {
	// The mass only scales the allowance for rounding, which here follows the origin's residuals.
	mass := g.weight * math.Sqrt(2*max(0, g.Loss))
	correlation := make([]float64, len(x.descent))
	kernel.Axpy(g.weight, x.descent, correlation)
	return pass.DualSums{
		Mass:        [2]float64{mass / 2, -mass / 2},
		Value:       [2]float64{g.weight * (x.profiled + kernel.Dot(x.beta, x.descent))},
		Correlation: [2][]float64{correlation},
	}
}

// couple returns the products of the Hessian with each change of the model.
func (g *Gram) couple(r *pass.Couple) *pass.Correlations {
	products := make([][]float64, len(r.Changes))
	for k, change := range r.Changes {
		products[k] = scratch.Take(len(g.Features))
		meanChange := change.Intercept // of the scores
		for e, j := range change.Features {
			kernel.Axpy(g.weight*change.Values[e], g.Hessian[j], products[k])
			meanChange += g.Means[j] * change.Values[e]
		}
		kernel.Axpy(g.weight*meanChange, g.Means, products[k])
	}
	return &pass.Correlations{Values: products}
}
