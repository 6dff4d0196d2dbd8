package route

import (
	"context"
	"slices"

	"github.com/fewpass/fewpass/internal/pass"
	"github.com/fewpass/fewpass/internal/problem"
	"github.com/fewpass/fewpass/pkg/newton"
)

const (
	// sampleSmoothing is the ε at which the sample hands over to the whole data.
	sampleSmoothing = 0.1
	// bandWidth is the distance from the margin, in units of ε, beyond which a row
	// of a settled smoothed solution is unlikely to change sides.
	bandWidth = 1
)

// solveSample sets the estimate from a rough solution on the sample.
func (r *router) solveSample(ctx context.Context, sample *pass.Excerpt) error {
	sub := r.Sampled(sample)
	if sub == nil {
		return nil
	}
	e, err := newton.Solve(ctx, sub, problem.NewRecord(1e-3), r.estimate, func(e *problem.Estimate) bool {
		return e.Settled && e.Smoothing <= sampleSmoothing*r.Scale || len(e.Point.Features) > problem.LargestHessian
	})
	if err == nil {
		r.estimate = e
		r.estimate.Smoothing, r.estimate.Theta = max(e.Smoothing, sampleSmoothing*r.Scale), nil
	}
	return err
}

// solveByPasses runs Newton's method over all the data, and tries the linear
// program once the band is small enough. If that fails, Newton's method goes on.
func (r *router) solveByPasses(ctx context.Context) error {
	var held *problem.Held
	var err error
	r.estimate, err = newton.Solve(ctx, r.Problem, r.record, r.estimate, func(e *problem.Estimate) bool {
		held = r.holdBand(e)
		return held != nil
	})
	if err != nil || held == nil || r.record.Certified() {
		return err
	}
	if err := r.findVertex(ctx, held); err != nil || r.record.Certified() {
		return err
	}
	r.estimate, err = newton.Solve(ctx, r.Problem, r.record, r.estimate, nil)
	return err
}

// holdBand returns the features for a linear program and sets the estimate's
// band, or returns nil if the rows that may yet change sides are too many.
func (r *router) holdBand(e *problem.Estimate) *problem.Held {
	if !e.Settled || !r.wantsVertex(e) {
		return nil
	}
	support := len(e.Point.Features)
	near, rows := e.Distances.Within(bandWidth*e.Smoothing), problem.BandRows(r.Rows, support)
	most := 4 * rows
	// A band that is still large at a fine smoothing will not shrink: its rows lie
	// on the margin. It is worth solving if that costs less than dozens of passes.
	if e.Smoothing < 1e-2*r.Scale && near > rows {
		rows = near + near/4
		most = min(4*rows, r.Rows/int64(10+support/20))
	}
	if r.method == Colgen {
		most = r.Rows
	}
	rows = min(rows, most)
	if near > rows {
		return nil
	}
	others, _ := r.Rank(e.Correlation, max(64, support/2), r.Members(e.Point.Features))
	held := r.Hold(slices.Concat(e.Point.Features, others))
	room := held.RoomForRows()
	if rows = min(rows, room*3/4); near > rows {
		return nil
	}
	e.Band = problem.Band{Width: min(e.Distances.Width(rows), 20*e.Smoothing), MostRows: min(most, room)}
	return held
}
