// Package route joins Newton's method and column generation, choosing the way by
// the shape of the data.
//
// Wide data: the coordinator holds the working features in every row, and solves
// there without a pass. Passes only price features and fetch them.
//
// Tall data: it solves on a sample, then takes Newton steps, one pass each, until
// few rows remain near the margin. Those go into a linear program. If many rows
// lie exactly on the margin, that band never gets small, and Newton's method goes
// on until its own dual point certifies it.
package route

import (
	"context"

	"github.com/fewpass/fewpass/internal/pass"
	"github.com/fewpass/fewpass/internal/problem"
	"github.com/fewpass/fewpass/pkg/colgen"
)

// A Method says which solver finishes the job.
type Method int

// The methods.
const (
	Auto   Method = iota // the linear program where it applies and is small
	Newton               // Newton's method alone
	Colgen               // the linear program, with as many rows as the budget allows
)

// sampleRows is the size of the sample that starts a tall problem. Data with no
// more rows than that counts as wide.
const sampleRows = 10_000

// firstSmoothing is the ε that Newton's method starts with, from the empty model.
const firstSmoothing = 0.5

// Survey returns the first pass for data of the given shape.
func Survey(frame pass.Frame, rows int64, budget int64) *pass.Survey {
	survey := &pass.Survey{Frame: frame}
	if !wide(rows, frame.Features) {
		survey.Rate, survey.BytesPerRow = sampleRows/float64(rows), float64(budget)/float64(rows)
	}
	return survey
}

// wide reports whether a sample would be all the data, or too small to tell
// which features matter.
func wide(rows int64, features int) bool { return rows <= sampleRows || int64(features) > rows/4 }

// Solve improves the record until it is certified or nothing helps. The record
// must hold the empty model, whose dual point has the given correlations. Sample
// is what Survey's pass returned.
func Solve(ctx context.Context, p *problem.Problem, record *problem.Record, method Method, correlation []float64, sample *pass.Excerpt) error {
	r := &router{Problem: p, record: record, method: method}
	r.estimate = problem.Estimate{Point: record.Best, Smoothing: firstSmoothing * p.Scale, Correlation: correlation}
	if record.Certified() {
		return nil
	}
	hold := wide(p.Rows, len(p.Columns)) || p.Lambda == 0 && p.Free() > problem.LargestHessian
	if !hold {
		if err := r.solveSample(ctx, sample); err != nil {
			return err
		}
		// With a support too large for a Hessian, passes are the last resort.
		hold = len(r.estimate.Point.Features) > problem.LargestHessian
	}
	sample.Pieces = nil
	if hold {
		if err := r.solveHeld(ctx); err != nil {
			return err
		}
	}
	if !record.Certified() {
		if err := r.solveByPasses(ctx); err != nil {
			return err
		}
	}
	return r.prune(ctx)
}

type router struct {
	*problem.Problem
	record   *problem.Record
	method   Method
	estimate problem.Estimate // the latest, which the next step starts from
	held     *problem.Held    // set if Newton's method gave the certificate from held data
	atVertex bool             // set if the linear program gave the certificate
}

// wantsVertex reports whether the linear program is to finish from the estimate.
func (r *router) wantsVertex(e *problem.Estimate) bool {
	return r.Linear() && r.method != Newton && len(e.Point.Features) < r.LargestBasis()
}

// findVertex runs column and row generation from the estimate.
func (r *router) findVertex(ctx context.Context, held *problem.Held) error {
	err := colgen.Solve(ctx, held, r.record, r.estimate)
	r.atVertex = r.record.Certified()
	return err
}

func none(int32) bool { return false }
