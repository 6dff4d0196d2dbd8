package problem

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/pkg/objective"
)

// A Condensed problem has the same objective as another, on rows in this process if it is Local.
type Condensed struct {
	*Problem
	// Gram is set if those rows only stand in for the other's.
	Gram *Quadratic
}

// Condense brings the data to this process in one pass, if the budget allows: tall least squares
// as its Gram matrix, and else all its rows. The intercept should be near that of the empty model.
func (p *Problem) Condense(ctx context.Context, intercept float64) (*Condensed, error) {
	all, same := Sequence(len(p.Columns)), *p
	switch {
	case p.Loss.Spec().Quadratic && p.MostHeld == 0 && p.Rows > 4*int64(len(all)) && len(all) <= LargestHessian:
		gram, err := p.ExactModel(ctx, intercept)
		if err != nil {
			return nil, err
		}
		return &Condensed{p.StandIn(gram), gram}, nil
	case len(p.Hold(nil).Affordable(all, p.Rows)) == len(all) && pass.HeldBytes(p.Rows, 0) <= p.Budget:
		held := p.Hold(all)
		if err := held.FetchRows(ctx); err != nil {
			return nil, err
		}
		return &Condensed{Problem: held.Restricted()}, nil
	}
	return &Condensed{Problem: &same}, nil
}

// ExactModel returns the squared loss as a quadratic in all features about 0.
func (p *Problem) ExactModel(ctx context.Context, intercept float64) (*Quadratic, error) {
	origin, all := pass.Point{Intercept: intercept}, Sequence(len(p.Columns))
	d, err := task.Run[*pass.Derivatives](ctx, p.Data, &pass.Derive{Frame: p.Frame, Iterate: pass.Iterate{Points: []pass.Point{origin}}, Working: all})
	if err != nil {
		return nil, err
	}
	return p.Quadratic(origin, all, d, 0), nil
}

// Lift returns a point of the condensed problem as one of the other.
func (c *Condensed) Lift(x pass.Point) pass.Point {
	if c.Gram == nil {
		return x
	}
	return c.Gram.Point(Coefficients(x, c.Gram.Features))
}

// Lower does the reverse.
func (c *Condensed) Lower(x pass.Point) pass.Point {
	if c.Gram != nil {
		x.Intercept = 0
	}
	return x
}

// Trusts reports whether an objective at x has nine digits, although a Gram matrix gave it.
func (c *Condensed) Trusts(objective float64, x pass.Point) bool {
	return c.Gram == nil || objective >= 1e9*c.Gram.Rounding(x)
}

// StandIn returns a least-squares problem with the same loss as q, a model of this
// one on all its features about 0. Its rows are the Cholesky factor of the Gram
// matrix of the features and the label, so it has one for each of those at most. It
// has no intercept: q gives that.
func (p *Problem) StandIn(q *Quadratic) *Problem {
	n := len(p.Columns)
	scale, gram := make([]float64, n+1), mat.NewSymDense(n+1, nil)
	entry := func(a, b int) float64 { // b ≤ a
		switch {
		case a < n:
			return q.Hessian[a][b]
		case b < n:
			return q.Descent[b]
		}
		return max(0, 2*q.Loss)
	}
	for a := range scale {
		if a == n || p.Columns[a].Spread > 0 {
			scale[a] = math.Sqrt(entry(a, a))
		}
		for b := range a + 1 {
			if scale[a] > 0 && scale[b] > 0 {
				gram.SetSym(a, b, entry(a, b)/scale[a]/scale[b])
			}
		}
	}
	var factor mat.PivotedCholesky
	factor.Factorize(gram, -1) // it reports a rank below n + 1, which is no fault
	upper, rows := factor.RawU(), max(1, factor.Rank())
	columns := make([]block.Column, n+1)
	for at, j := range factor.ColumnPivots(nil) {
		columns[j] = block.Column{Feature: int32(j), Values: make([]float64, rows)}
		for i := range min(at+1, factor.Rank()) {
			columns[j].Values[i] = upper.At(i, at) * scale[j]
		}
	}
	sub := *p
	sub.Data, sub.Local, sub.Held = pass.Blocks{{Rows: rows, Label: columns[n].Values, Parts: block.Pack(rows, columns[:n])}}, true, nil
	sub.Rows, sub.Weight, sub.Intercept, sub.Frame.Centers, sub.Columns = int64(rows), 1, false, block.Vector{}, slices.Clone(p.Columns)
	for j := range sub.Columns {
		c := &sub.Columns[j]
		c.Mean, c.Center, c.Entries = 0, 0, sub.Rows
	}
	return &sub
}

// A Parcel is a problem with its rows, as it crosses the network. It has no penalty.
type Parcel struct {
	Blocks                   pass.Blocks
	Frame                    pass.Frame
	Intercept                bool
	Rows                     int64
	Weight, Scale, Magnitude float64
	Columns                  []Column
}

// Parcel returns a problem whose passes run in this process.
func (p *Problem) Parcel() *Parcel {
	return &Parcel{p.Data.(pass.Blocks), p.Frame, p.Intercept, p.Rows, p.Weight, p.Scale, p.Magnitude, p.Columns}
}

// Open returns the problem, which is to get a Custom penalty.
func (p *Parcel) Open() (*Problem, error) {
	loss, err := objective.NewLoss(p.Frame.Loss, p.Frame.Parameter)
	return &Problem{
		Data: p.Blocks, Local: true, Frame: p.Frame, Loss: loss, Intercept: p.Intercept,
		Rows: p.Rows, Weight: p.Weight, Scale: p.Scale, Magnitude: p.Magnitude, Columns: p.Columns,
	}, err
}
