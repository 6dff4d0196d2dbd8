package problem

import (
	"context"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/pkg/objective"
)

// A Condensed problem has the same objective as another, and needs no passes if it is Local.
type Condensed struct {
	*Problem
	// Gram is set if a Gram matrix stands in for the rows.
	Gram *Gram
}

// Condense brings the data to this process in one pass, if the budget allows: tall least squares
// as its Gram matrix, and else all its rows. The intercept should be near that of the empty model.
func (p *Problem) Condense(ctx context.Context, intercept float64) (*Condensed, error) {
	all, same := Sequence(len(p.Columns)), *p
	switch {
	case p.Loss.Spec().Quadratic && p.MostHeld == 0 && p.Rows > plan.RowsPerFeature*int64(len(all)) && len(all) <= plan.LargestHessian:
		gram, err := p.Gram(ctx, pass.Point{Intercept: intercept})
		if err != nil {
			return nil, err
		}
		return &Condensed{p.On(gram), gram}, nil
	case len(p.Hold(nil).Affordable(all, p.Rows)) == len(all) && pass.HeldBytes(p.Rows, 0) <= p.Budget:
		held := p.Hold(all)
		if err := held.FetchRows(ctx); err != nil {
			return nil, err
		}
		return &Condensed{Problem: held.Restricted()}, nil
	}
	return &Condensed{Problem: &same}, nil
}

// Trusts reports whether an objective that the condensed problem gave at x is exact enough to certify.
func (c *Condensed) Trusts(objective float64, x pass.Point) bool {
	return c.Gram == nil || c.Gram.Trusts(objective, x)
}

// A Parcel is a problem with its rows, as it crosses the network. It has no penalty.
type Parcel struct {
	Blocks                   pass.Blocks
	Frame                    pass.Frame
	Intercept                bool
	Rows                     int64
	Weight, Scale, Magnitude float64
	LabelSize, Allowance     float64
	Columns                  []Column
}

// Parcel packs the problem for the network. Its Data must be pass.Blocks.
func (p *Problem) Parcel() *Parcel {
	return &Parcel{p.Data.(pass.Blocks), p.Frame, p.Intercept, p.Rows, p.Weight, p.Scale, p.Magnitude, p.LabelSize, p.Allowance, p.Columns}
}

// Open returns the problem, which is to get a Custom penalty.
func (p *Parcel) Open() (*Problem, error) {
	loss, err := objective.NewLoss(p.Frame.Loss, p.Frame.Parameter)
	return &Problem{
		Data: p.Blocks, Local: true, Frame: p.Frame, Loss: loss, Intercept: p.Intercept,
		Rows: p.Rows, Weight: p.Weight, Scale: p.Scale, Magnitude: p.Magnitude, LabelSize: p.LabelSize,
		Allowance: p.Allowance, Columns: p.Columns,
	}, err
}
