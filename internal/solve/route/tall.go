package route

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/colgen"
	"github.com/fewpass/fewpass/internal/solve/newton"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/screen"
)

// solveSample returns a rough solution on the sample, unless there is none or a start is given.
func (r *router) solveSample(ctx context.Context, lambda float64) (problem.Estimate, error) {
	if r.sample == nil || r.options.Start != nil {
		return r.options.First(r.Problem, r.empty), nil
	}
	sub := r.sample.At(lambda)
	e, err := newton.Solve(ctx, sub, sub.NewRecord(1e-3), r.empty.Estimate(sub), func(e *problem.Estimate) bool {
		return e.Settled && !sub.Kinked() || e.Near(sub) || len(e.Point.Features) > plan.LargestHessian
	})
	e.Loosen(sub, math.Inf(1))
	return e, err
}

const mostStretches = 12

// solveByPasses solves the open records over all the data. A long path is cut into
// stretches that share their passes, unless each would return a large Hessian.
func (r *router) solveByPasses(ctx context.Context) error {
	open, stretches := r.open(), 1
	if len(r.Columns) <= 500 {
		stretches = max(1, min(len(open)/4, mostStretches))
		if len(open) < len(r.records) && !r.Kinked() { // each has a start of its own
			stretches = max(1, min(len(open), mostStretches))
		}
	}
	var jobs []pass.Job
	for records := range slices.Chunk(open, max(1, (len(open)+stretches-1)/stretches)) {
		stretch := len(jobs)
		jobs = append(jobs, func(ctx context.Context, data task.Executor) error {
			p := *r.Problem
			p.Data = data
			return r.solveInTurn(ctx, stretch, &p, records)
		})
	}
	return pass.Lockstep(ctx, r.Data, len(jobs), jobs)
}

// A turn is the place in a stretch of the path, as a checkpoint keeps it.
type turn struct {
	Records []problem.Record
	Next    int // the record that is being solved
	// estimate is where its solution stands, or else that of the one before. Estimate is its copy.
	estimate problem.Estimate
	Estimate problem.SavedEstimate
	// Tried is the most rows that a linear program was allowed for it, in vain.
	Tried int64
}

// solveInTurn solves each record's problem, starting from the one before.
func (r *router) solveInTurn(ctx context.Context, stretch int, whole *problem.Problem, records []*problem.Record) error {
	var t turn
	ctx, path, err := problem.OpenPath(ctx, fmt.Sprint("stretch ", stretch), records, &t, &t.Records)
	if err != nil {
		return err
	}
	t.estimate = t.Estimate.Restore()
	return path.Follow(ctx, func(ctx context.Context) (ended bool, err error) {
		if t.Next == len(records) {
			return true, nil
		}
		record := records[t.Next]
		p := whole.At(record.Lambda)
		if record.Begun && t.Next > 0 {
			handOn(whole, records[t.Next-1:][:2])
		}
		if t.Tried == 0 {
			if t.estimate, err = r.start(ctx, p, record, t); err != nil {
				return false, err
			}
		}
		record.Begun = true
		if r.options.Screen && r.empty.Exact && screen.Applies(p) {
			p.Removed = make([]bool, len(p.Columns))
			record.ScreenedFeatures = max(record.ScreenedFeatures, screen.Remove(p, screen.SAFE(p, r.empty, record.Bound), nil, p.Removed))
		}
		err = r.attempt(ctx, p, record, &t)
		t.Estimate = t.estimate.Save()
		return false, err
	})
}

// handOn offers each open record the model of the one before.
func handOn(p *problem.Problem, records []*problem.Record) {
	for k, record := range records[1:] {
		if last := records[k]; !record.Certified() {
			loss := last.Objective - p.At(last.Lambda).Objective(last.Best, 0)
			record.Offer(last.Best, loss+p.At(record.Lambda).Objective(last.Best, 0))
		}
	}
}

// start returns the estimate to begin a record with.
func (r *router) start(ctx context.Context, p *problem.Problem, record *problem.Record, t turn) (problem.Estimate, error) {
	switch {
	case record.Begun: // by a route that gave up
		e := r.empty.Estimate(p)
		e.Point = record.Best
		return e, nil
	case t.Next > 0:
		return t.estimate.ForNextStrength(p), nil
	case r.sampled != nil:
		return *r.sampled, nil
	}
	return r.solveSample(ctx, record.Lambda)
}

// attempt runs Newton's method, and then the linear program if the band gets small
// enough and may be larger than at the last try. It moves the turn on to the next
// record, unless that program fails.
func (r *router) attempt(ctx context.Context, p *problem.Problem, record *problem.Record, t *turn) (err error) {
	linear := r.options.Method != problem.Newton && p.Linear()
	var held *problem.Held
	t.estimate, err = newton.Solve(ctx, p, record, t.estimate, func(e *problem.Estimate) bool {
		if linear {
			held = r.holdBand(p, e, 2*t.Tried)
		}
		return held != nil
	})
	switch {
	case err != nil:
		return err
	case held == nil:
		err = newton.Prune(ctx, p, record, t.estimate)
	default:
		record.Methods.Add(plan.RowGeneration)
		err = colgen.Rows(ctx, held, record, t.estimate)
		if !record.Certified() {
			t.Tried = t.estimate.Band.MostRows
			return err
		}
	}
	t.Next, t.Tried, t.estimate.Point, t.estimate.Theta = t.Next+1, 0, record.Best, nil
	return err
}

// holdBand returns the features for a linear program and sets the estimate's band.
// It returns nil if the rows that may yet change sides are too many, or if the
// program could not be allowed more than the given number.
func (r *router) holdBand(p *problem.Problem, e *problem.Estimate, atLeast int64) *problem.Held {
	support := len(e.Point.Features)
	if !e.Settled || support >= p.LargestBasis() {
		return nil
	}
	// Slope needs so many cuts that Newton's method is faster, unless the support is small.
	if p.Sorted() && support > 40 && r.options.Method != problem.Colgen {
		return nil
	}
	// A row of a settled solution that is more than ε from the margin seldom crosses it.
	near, rows := e.Distances.Within(e.Smoothing), problem.BandRows(p.Rows, support)
	most := 4 * rows
	// A band that is still large at a fine smoothing will not shrink: its rows lie
	// on the margin. It is worth solving if that costs less than dozens of passes.
	if e.Smoothing < 1e-2*p.Scale && near > rows {
		rows = near + near/4
		most = min(8*rows, p.Rows/int64(10+support/20))
	}
	if r.options.Method == problem.Colgen {
		most = p.Rows
	}
	if near > min(rows, most) || most <= atLeast {
		return nil
	}
	others, _ := p.Rank(e.Correlation(p), max(64, support/2), p.Members(e.Point.Features))
	held := p.Hold(slices.Concat(e.Point.Features, others))
	room := held.RoomForRows()
	rows, most = min(rows, most, room*3/4), min(most, room)
	if near > rows || most <= atLeast {
		return nil
	}
	e.Band = problem.Band{Width: min(e.Distances.Width(rows), 20*e.Smoothing), MostRows: most}
	return held
}
