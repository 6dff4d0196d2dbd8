package route

import (
	"context"

	"github.com/fewpass/fewpass/internal/ascent"
	"github.com/fewpass/fewpass/internal/problem"
	"github.com/fewpass/fewpass/pkg/newton"
	"github.com/fewpass/fewpass/pkg/objective"
)

// vertexSmoothing is the ε from which the simplex method takes over on held data.
const vertexSmoothing = 0.1

// ascentFeatures is the number of held features from which coordinate ascent is
// tried before Newton's method, whose steps cost the cube of that number.
const ascentFeatures = 400

// solveHeld holds the working features in all rows and solves there, adding
// features until none is violated or the budget is spent.
func (r *router) solveHeld(ctx context.Context) error {
	held := r.screen()
	if held == nil {
		return nil
	}
	if err := held.FetchRows(ctx); err != nil {
		return err
	}
	r.record.Passed(r.Rows)
	if r.Linear() && r.method != Newton {
		if err := r.solveRestricted(ctx, held, r.record.Tolerance, r.readyForVertex); err != nil {
			return err
		}
		if r.wantsVertex(&r.estimate) {
			if err := r.findVertex(ctx, held); err != nil || r.record.Certified() {
				return err
			}
		}
	}
	err := r.generateFeatures(ctx, held)
	if r.record.Certified() {
		r.held = held
	}
	return err
}

func (r *router) readyForVertex(e *problem.Estimate) bool {
	return e.Settled && e.Smoothing <= vertexSmoothing*r.Scale
}

// screen chooses the first features by their correlation with the label. It
// returns nil if the budget has no room for a useful number of them.
func (r *router) screen() *problem.Held {
	count := int(min(max(r.Rows/2, 256), 2000))
	if r.Lambda == 0 {
		count = len(r.Columns) // without L1, the solution needs them all
	}
	ranked, _ := r.Rank(r.estimate.Correlation, count, none)
	features := r.Hold(nil).Affordable(ranked, r.Rows)
	if len(features) < len(ranked) && (r.Lambda == 0 || len(features) < len(ranked)/4) {
		return nil
	}
	return r.Hold(features)
}

// solveRestricted moves the estimate towards the optimum over the held features.
func (r *router) solveRestricted(ctx context.Context, held *problem.Held, tolerance float64, enough func(*problem.Estimate) bool) error {
	sub, local, e := held.Restricted(), problem.NewRecord(tolerance), held.NarrowEstimate(r.estimate)
	var err error
	if _, kinked := r.Loss.(objective.Kinked); kinked && r.L2 > 0 && len(held.Features) > ascentFeatures {
		e, err = ascent.Solve(ctx, held, sub, local, e.Theta)
		e.Smoothing = min(local.Gap(), vertexSmoothing) * r.Scale
	}
	if err == nil && !local.Certified() {
		e, err = newton.Solve(ctx, sub, local, e, enough)
	}
	// All rows are held, so the objective holds for the whole problem; the bound does not.
	r.record.Offer(held.Widen(local.Best), local.Objective)
	if err == nil {
		r.estimate = held.WidenEstimate(e)
	}
	return err
}

// generateFeatures is column generation with Newton's method as the restricted
// solver. While features are missing, a rough solution finds them as well as an
// exact one.
func (r *router) generateFeatures(ctx context.Context, held *problem.Held) error {
	final := r.record.Tolerance / 2
	tolerance := max(final, 1e-2)
	for {
		if len(held.Features) == r.Free() {
			tolerance = final
		}
		if err := r.solveRestricted(ctx, held, tolerance, nil); err != nil {
			return err
		}
		_, correlation, err := held.Price(ctx, r.record, r.estimate.Point, r.estimate.Theta, nil)
		if err != nil || r.record.Certified() {
			return err
		}
		r.estimate.Correlation = correlation
		added, err := held.FetchViolated(ctx, r.record, correlation, len(r.estimate.Point.Features))
		switch {
		case err != nil || !added && tolerance == final:
			return err
		case added:
			// New features move the solution by about the gap, which the smoothing must span.
			r.estimate.Smoothing = max(r.estimate.Smoothing, min(r.estimate.Smoothing*r.record.Gap()/tolerance/5, vertexSmoothing*r.Scale))
			tolerance = max(final, min(tolerance, r.record.Gap()/30))
		default:
			tolerance = final
		}
	}
}
