// Package route joins Newton's method and column generation, choosing the way by
// the shape of the data.
//
// Wide data: the coordinator holds the working features in every row, and solves
// there without a pass. Passes only price features and fetch them. With very many
// features in play it holds them by row, and forms no Hessian.
//
// Tall data: it solves on a sample, then takes Newton steps, one pass each. For a
// linear program, that goes on until few rows remain near the margin, and those
// are solved exactly. If many rows lie exactly on the margin, that band never gets
// small, and Newton's method goes on until its own dual point certifies it. The
// squared loss needs one pass only, for the Gram matrix.
package route

import (
	"cmp"
	"context"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/colgen"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// sampleRows is the size of the sample that starts a tall problem. Data with no
// more rows than that counts as wide.
const sampleRows = 10_000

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

// Records returns a record for each λ, which holds what the empty model proves.
func Records(p *problem.Problem, empty *problem.Empty, lambdas []float64, tolerance float64) []*problem.Record {
	lambdaMax := p.LambdaMax(empty.Dual.Correlation)
	// Feasibility is judged a hair above λmax, where rounding cannot decide it.
	atMax, _ := p.At(max(lambdaMax*(1+1e-15), 1e-300)).Bound(empty.Dual, empty.Point)
	if empty.Exact {
		atMax = empty.Objective
	}
	records := make([]*problem.Record, len(lambdas))
	for k, lambda := range lambdas {
		r := p.At(lambda).NewRecord(tolerance)
		r.Offer(empty.Point, empty.Objective)
		// The optimum is concave in λ, and not negative at 0.
		r.Bound = atMax
		if lambda < lambdaMax {
			r.Bound *= lambda / lambdaMax
		}
		r.Begun, records[k] = r.Certified(), r
	}
	return records
}

// Solve improves the records, in falling order of λ, until they are certified or
// nothing helps. Sample is what Survey's pass returned.
func Solve(ctx context.Context, p *problem.Problem, empty *problem.Empty, sample *pass.Excerpt, records []*problem.Record, o problem.Options) error {
	records = problem.Uncertified(records)
	if len(records) == 0 {
		return nil
	}
	r := &router{Problem: p.At(records[0].Lambda), empty: empty, options: o, records: records}
	if p.Frame.Classes > 0 {
		return r.solveMultinomial(ctx)
	}
	r.sample = p.Sampled(sample)
	var direct struct{ Records []problem.Record } // after the routes that come before passes
	ctx, frame, resumed, err := resume.Open(ctx, "route", &direct)
	if err != nil {
		return err
	}
	problem.Restore(records, direct.Records)
	if !resumed {
		if err := r.solveDirectly(ctx); err != nil {
			return err
		}
		direct.Records = problem.Copies(records)
		if err := frame.Save(ctx); err != nil {
			return err
		}
	}
	return r.solveByPasses(ctx)
}

// solveDirectly tries the routes that solve at the coordinator.
func (r *router) solveDirectly(ctx context.Context) error {
	if r.wantsGram() {
		if err := r.solveByGram(ctx); err != nil || len(r.open()) == 0 {
			return err
		}
	}
	if r.wantsFans() {
		return r.solveByFans(ctx)
	}
	if hold, err := r.wantsHeld(ctx); !hold {
		return err
	}
	if err := r.solveByRow(ctx); err != nil || len(r.open()) == 0 {
		return err
	}
	return r.solveHeld(ctx)
}

type router struct {
	*problem.Problem
	empty   *problem.Empty
	options problem.Options
	records []*problem.Record

	sample *problem.Problem // or nil
	// sampled is the solution on the sample at the only λ, if that was needed early.
	sampled *problem.Estimate
}

func (r *router) open() []*problem.Record { return problem.Uncertified(r.records) }

// fits reports whether the budget has room for every free feature in every row.
func (r *router) fits() bool {
	free, _ := r.Rank(r.empty.Dual.Correlation, len(r.Columns), none)
	return len(r.Hold(nil).Affordable(free, r.Rows)) == len(free)
}

// wantsHeld reports whether to hold the working features in all rows.
func (r *router) wantsHeld(ctx context.Context) (bool, error) {
	switch {
	case wide(r.Rows, len(r.Columns)) || r.MostHeld > 0:
		return true, nil
	case r.Lambda == 0 && r.Free() > problem.LargestHessian:
		return true, nil
	case len(r.records) > 1:
		// A linear program on all rows costs far more than passes and a band.
		return !r.Linear() && r.fits(), nil
	}
	// With a support too large for a Hessian, passes are the last resort.
	e, err := r.solveSample(ctx, r.Lambda)
	r.sampled = &e
	return err == nil && len(e.Point.Features) > problem.LargestHessian, err
}

// solveHeld starts from the features that correlate best with the label, unless the
// budget has no room for a useful number of them.
func (r *router) solveHeld(ctx context.Context) error {
	count := int(min(max(r.Rows/2, 256), 2000))
	if r.Lambda == 0 || len(r.records) > 1 && len(r.Columns) <= 4*count && r.fits() {
		count = len(r.Columns)
	}
	ranked, _ := r.Rank(r.empty.Dual.Correlation, count+len(r.empty.Point.Features), none)
	// The support is that of a start, or of a method that gave up.
	if support := cmp.Or(r.options.Start, &r.records[0].Best).Features; len(support) > 0 {
		support = slices.Concat(r.empty.Point.Features, slices.DeleteFunc(slices.Clone(support), r.Members(r.empty.Point.Features)))
		ranked = slices.Concat(support, slices.DeleteFunc(ranked, r.Members(support)))
	}
	features := r.Hold(nil).Affordable(ranked, r.Rows)
	needed := max(len(ranked)/4, len(r.empty.Point.Features))
	switch {
	case r.Lambda == 0:
		needed = len(ranked) // without L1, the solution has them all
	case r.MostHeld > 0:
		needed = max(1, len(r.empty.Point.Features))
	}
	if len(features) < needed {
		return nil
	}
	return colgen.Columns(ctx, r.Problem, features, r.empty, r.open(), r.options)
}

// solveMultinomial holds all the data if it fits, and runs Newton's method.
func (r *router) solveMultinomial(ctx context.Context) error {
	width := len(r.Columns) / r.Frame.Classes
	var entries int64
	for _, c := range r.Columns[1:width] {
		entries += c.Entries
	}
	if pass.HeldBytes(r.Rows, entries) <= r.Budget {
		all, err := task.Run[*pass.Excerpt](ctx, r.Data, &pass.Fetch{Features: problem.Sequence(width - 1), AllRows: true})
		if err != nil {
			return err
		}
		r.Problem = r.Sampled(all)
	}
	return r.solveInTurn(ctx, 0, r.Problem, r.records)
}

func none(int32) bool { return false }
