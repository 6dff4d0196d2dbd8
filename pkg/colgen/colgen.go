// Package colgen solves an L1-penalised piecewise linear loss, such as the
// L1-SVM, exactly, by generating the columns and rows of its linear program.
//
// It follows Dedieu and Mazumder, "Solving large-scale L1-regularized SVMs and
// cousins: the surprising effectiveness of column and constraint generation".
// The coordinator holds some features in some rows, and solves that restricted
// program. One pass then prices every feature against its dual solution, finds
// the rows that lie on the wrong side of the margin, and gives the objective and
// a lower bound. What it finds is added, and the simplex method restarts warm.
//
// Rows that are not held are not ignored, as in the paper: those with a positive
// loss enter the program as one summed row. So the band of held rows need only
// cover the margin, and not every support vector.
//
// The method ends at an exact vertex. It suits any shape of data in which the
// support and the rows near the margin fit the coordinator's memory. Programs
// train through package train.
package colgen

import (
	"context"
	"errors"

	"github.com/fewpass/fewpass/internal/pass"
	"github.com/fewpass/fewpass/internal/problem"
	"github.com/fewpass/fewpass/internal/simplex"
)

// Solve generates rows and columns until the record is certified. It starts from
// the held features, which must cover the start's support. Unless all rows are
// held, it first fetches the start's band.
//
// If the restricted program outgrows its limits or stops improving, Solve returns
// with the record not certified, and another method can take over.
func Solve(ctx context.Context, held *problem.Held, record *problem.Record, start problem.Estimate) error {
	g := &generator{held: held, record: record, program: newProgram(held, start.Point), mostRows: start.Band.MostRows}
	if !held.Complete() {
		g.band = &pass.Band{Reference: start.Point, Share: 1, Width: start.Band.Width}
		if _, err := g.price(ctx, start.Point, nil); err != nil {
			return err
		}
	}
	for grown := true; grown && !record.Certified(); {
		x, theta, share, err := g.program.solve(ctx, g.rest)
		if errors.Is(err, simplex.ErrTooLarge) || errors.Is(err, simplex.ErrStalled) || errors.Is(err, simplex.ErrInfeasible) {
			return nil // θ = 0 is feasible, so even the last is a numerical failure
		} else if err != nil {
			return err
		}
		if g.band != nil {
			// Rows that came near the margin are the likeliest to cross it next.
			g.band.Share, g.band.Width = share, start.Band.Width/4
		}
		if grown, err = g.grow(ctx, x, theta); err != nil {
			return err
		}
	}
	return nil
}

type generator struct {
	held    *problem.Held
	record  *problem.Record
	program *program

	band     *pass.Band      // nil if all rows are held
	rest     *pass.SummedRow // of the rows that are not held
	mostRows int64
	// The last pass found so many rows on the wrong side, and so many in the band.
	crossed, near int64
}

// price makes the pass that checks a solution and fetches rows, and returns each
// feature's correlation with the dual point.
func (g *generator) price(ctx context.Context, x pass.Point, theta []float64) ([]float64, error) {
	if g.band != nil {
		g.band.Features = g.held.SortedFeatures()
		room := min(g.held.RoomForRows(), g.mostRows-int64(g.held.Rows()))
		g.band.Rate = float64(max(room, 0)) / float64(g.held.Problem().Rows)
	}
	prices, correlation, err := g.held.Price(ctx, g.record, x, theta, g.band)
	if err != nil {
		return nil, err
	}
	if g.band != nil {
		g.rest, g.crossed, g.near = &prices.Rest, prices.Crossed, prices.Near
	}
	return correlation, nil
}

// grow prices a solution of the restricted program, and adds what it violates.
// It reports whether that was anything.
func (g *generator) grow(ctx context.Context, x pass.Point, theta []float64) (bool, error) {
	rows := g.held.Rows()
	correlation, err := g.price(ctx, x, theta)
	if overflow := int64(rows)+g.near > g.mostRows; err != nil || g.record.Certified() || g.band != nil && overflow {
		return false, err
	}
	added, err := g.held.FetchViolated(ctx, g.record, correlation, len(x.Features))
	return added || g.crossed > 0 && g.held.Rows() > rows, err
}
