package route

import (
	"context"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/solve/newton"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// A tall path of a smooth loss is solved at all its strengths at once. The gap after a Newton
// step d is about (dᵀHd)², so one exact quadratic model, at an anchor, certifies a whole fan of
// nearby strengths. One pass makes the models of all anchors, and the next judges all steps.
//
// The anchors must be near the path. They come from the sample's path, corrected by steps that
// take the gradient from all rows and the Hessian from the sample.

// Points in a pass are limited, since each returns a vector and each anchor a Hessian.
const mostJudged, mostAnchors = 240, 64

// solveByBatchPath certifies what it can, at the coordinator if the data fits.
func (r *router) solveByBatchPath(ctx context.Context) error {
	if r.sample == nil {
		return nil
	}
	problem.Enter(r.records, plan.BatchPath)
	ctx = resume.Record(ctx, nil)
	b := &batchPath{router: r, data: r.Problem}
	if r.fits() {
		all, err := task.Run[*pass.Excerpt](ctx, r.Data, &pass.Fetch{Features: problem.Sequence(len(r.Columns)), AllRows: true})
		if err != nil {
			return err
		}
		b.data = r.Sampled(all)
	}
	for records := range slices.Chunk(r.open(), mostJudged) {
		if err := b.solve(ctx, records); err != nil {
			return err
		}
	}
	handOn(r.Problem, r.records)
	if !b.data.Local {
		return nil
	}
	return r.solveInTurn(ctx, 0, b.data, r.open())
}

// A batchPath solves the strengths of a path together.
type batchPath struct {
	*router
	data *problem.Problem
	// sides are the sums of some dual point, with which others are balanced.
	sides *pass.DualSums
	// irlsShare is the Caution of each anchor's pass.Stage. It fades from round to round.
	irlsShare float64
}

// A guess is where the solution at one strength is thought to be.
type guess struct {
	record *problem.Record
	x      pass.Point
	// wanted are features that its quadratic model should have beside x's.
	wanted []int32
	// metric is the sample's Hessian nearby.
	metric []float64
}

func (b *batchPath) solve(ctx context.Context, records []*problem.Record) error {
	// A round takes two passes for a step, so the last few strengths are left to Newton's method.
	const mostRounds = 4
	b.irlsShare = 0.05
	guesses := make([]*guess, len(records))
	for k, record := range records {
		guesses[k] = &guess{record: record}
	}
	if err := b.sketch(ctx, guesses); err != nil {
		return err
	}
	for _, pivots := range []int{1, 2} {
		if err := b.correct(ctx, guesses, pivots*kernel.CrossMultiple); err != nil {
			return err
		}
	}
	for round := 0; round < mostRounds && len(guesses) > 0; round++ {
		var err error
		if guesses, err = b.round(ctx, guesses, math.Pow(0.5, float64(round))); err != nil {
			return err
		}
		b.irlsShare /= 10
		if !b.data.Local && len(guesses) <= mostStretches {
			break
		}
	}
	return nil
}

// runs cuts the guesses into at most count runs. The middle of each is its pivot.
func runs(guesses []*guess, count int) [][]*guess {
	return slices.Collect(slices.Chunk(guesses, (len(guesses)+count-1)/count))
}

func pivot(run []*guess) *guess { return run[len(run)/2] }

// sketch solves roughly on the sample, at the first pivots.
func (b *batchPath) sketch(ctx context.Context, guesses []*guess) (err error) {
	e := b.empty.Estimate(b.sample)
	for _, run := range runs(guesses, kernel.CrossMultiple) {
		sub := b.sample.At(pivot(run).record.Lambda)
		record := sub.NewRecord(1e-3)
		if e, err = newton.Solve(ctx, sub, record, e, func(e *problem.Estimate) bool { return e.Settled }); err != nil {
			return err
		}
		pivot(run).x = e.Point
	}
	return nil
}

// correct moves every guess to the minimum of a model at its run's pivot.
func (b *batchPath) correct(ctx context.Context, guesses []*guess, pivots int) error {
	all, judge := runs(guesses, pivots), &pass.Judge{Frame: b.Frame}
	for _, run := range all {
		judge.Fans = append(judge.Fans, pass.Fan{Anchor: pivot(run).x})
	}
	batch := &pass.Batch{Requests: []task.Request{judge}}
	if b.sides == nil {
		batch.Requests = append(batch.Requests, b.derive(b.empty.Point, nil, false))
	}
	results, err := task.Run[*pass.Results](ctx, b.data.Data, batch)
	if err != nil {
		return err
	}
	if b.sides == nil {
		b.sides = &results.Partials[1].(*pass.Derivatives).Dual
	}
	verdicts, features := results.Partials[0].(*pass.Verdicts), problem.Sequence(len(b.Columns))
	_, err = task.Each(ctx, len(all), func(k int) error {
		run, sums := all[k], &verdicts.Dual[k]
		anchor, record := pivot(run).x, pivot(run).record
		hessian, err := b.sampleHessian(ctx, anchor)
		if err != nil {
			return err
		}
		// A step that did harm is taken back: the next would be no better.
		if objective := b.At(record.Lambda).Objective(anchor, verdicts.Loss[k]); !(objective <= record.Objective) && record.Begun {
			for _, g := range run {
				g.x, g.metric = record.Best, hessian
			}
			return nil
		}
		model := &pass.Derivatives{Descent: sums.Correlation[0], InterceptDescent: sums.Mass[0] + sums.Mass[1], Hessian: hessian}
		beyond, err := newton.Step(ctx, b.At(0.6*run[len(run)-1].record.Lambda), anchor, features, model)
		for _, g := range run {
			g.record.Offer(anchor, b.At(g.record.Lambda).Objective(anchor, verdicts.Loss[k]))
			g.record.Begun, g.wanted, g.metric = true, beyond.Features, hessian
			if err == nil {
				g.x, err = newton.Step(ctx, b.At(g.record.Lambda), anchor, features, model)
			}
		}
		return err
	})
	return err
}

func (b *batchPath) derive(x pass.Point, working []int32, lean bool) *pass.Derive {
	return &pass.Derive{Frame: b.Frame, Iterate: pass.Iterate{Points: []pass.Point{x}, At: pass.Stage{Caution: b.irlsShare}}, Working: working, Lean: lean}
}

// sampleHessian estimates that of all rows and features. A feature that the sample has seldom
// seen gains curvature, which keeps its steps short.
func (b *batchPath) sampleHessian(ctx context.Context, x pass.Point) ([]float64, error) {
	d, err := task.Run[*pass.Derivatives](ctx, b.sample.Data, b.derive(x, problem.Sequence(len(b.Columns)), true))
	if err != nil {
		return nil, err
	}
	h := d.Hessian
	kernel.Combine(h, h, h, b.Weight/b.sample.Weight, 0, 0)
	for j, c := range b.Columns {
		seen := float64(c.Entries) * float64(b.sample.Rows) / float64(b.Rows)
		h[block.Triangle(j+2)-1] += h[0] * c.Spread * c.Spread * 3 / (3 + seen)
	}
	return h, nil
}

// distance returns dᵀHd for the step between two guesses.
func (b *batchPath) distance(from, to *guess) (sum float64) {
	features := problem.Sequence(len(b.Columns))
	d := append([]float64{from.x.Intercept - to.x.Intercept}, problem.Coefficients(from.x, features)...)
	kernel.Axpy(-1, problem.Coefficients(to.x, features), d[1:])
	for j, v := range d {
		line := from.metric[block.Triangle(j):][:j+1]
		sum += v * (2*kernel.Dot(line, d) - v*line[j])
	}
	return sum / b.Weight
}

// fans groups the guesses about anchors, each within a share of the distance that it may certify.
// If those are too many, it allows more.
func (b *batchPath) fans(guesses []*guess, share float64) (anchors []*guess, fans [][]*guess) {
	near := func(from, to *guess) bool {
		return b.distance(from, to) <= share*math.Sqrt(from.record.Tolerance*math.Abs(from.record.Objective+from.record.Constant))/2
	}
	for rest := guesses; len(rest) > 0; {
		anchor := 0
		for anchor+1 < len(rest) && near(rest[anchor+1], rest[0]) {
			anchor++
		}
		end := anchor + 1
		for end < len(rest) && near(rest[anchor], rest[end]) {
			end++
		}
		anchors, fans, rest = append(anchors, rest[anchor]), append(fans, rest[:end]), rest[end:]
	}
	if len(fans) <= mostAnchors {
		return anchors, fans
	}
	anchors, fans = nil, runs(guesses, mostAnchors)
	for _, fan := range fans {
		anchors = append(anchors, pivot(fan))
	}
	return anchors, fans
}

// round makes the models and judges the steps. It returns the guesses that are worth another.
func (b *batchPath) round(ctx context.Context, guesses []*guess, share float64) (open []*guess, err error) {
	anchors, fans := b.fans(guesses, share)
	batch := &pass.Batch{}
	for k, fan := range fans {
		var working []int32
		for _, g := range fan {
			working = slices.Concat(working, g.x.Features, g.wanted)
		}
		slices.Sort(working)
		working = slices.Compact(working)
		if 3*len(working) > 2*len(b.Columns) { // a miss would cost more
			working = problem.Sequence(len(b.Columns))
		}
		batch.Requests = append(batch.Requests, b.derive(anchors[k].x, working, true))
	}
	models, err := task.Run[*pass.Results](ctx, b.data.Data, batch)
	if err != nil {
		return nil, err
	}
	judge := &pass.Judge{Frame: b.Frame, Fans: make([]pass.Fan, len(fans)), Caution: b.irlsShare}
	if _, err = task.Each(ctx, len(fans), func(k int) (err error) {
		anchor, working := anchors[k].x, batch.Requests[k].(*pass.Derive).Working
		judge.Fans[k] = pass.Fan{Anchor: anchor, Points: make([]pass.Point, len(fans[k]))}
		for at := 0; at < len(fans[k]) && err == nil; at++ {
			judge.Fans[k].Points[at], err = newton.Step(ctx, b.At(fans[k][at].record.Lambda), anchor, working, models.Partials[k].(*pass.Derivatives))
		}
		return err
	}); err != nil {
		return nil, err
	}
	verdicts, err := task.Run[*pass.Verdicts](ctx, b.data.Data, judge)
	if err != nil {
		return nil, err
	}
	for k, fan := range fans {
		for at, g := range fan {
			if b.enter(g, judge.Fans[k].Points[at], verdicts.Loss[0], &verdicts.Dual[0]) {
				open = append(open, g)
			}
			verdicts.Loss, verdicts.Dual = verdicts.Loss[1:], verdicts.Dual[1:]
		}
	}
	return open, nil
}

// enter puts a verdict in the guess's record, and reports whether another step is likely to help.
func (b *batchPath) enter(g *guess, x pass.Point, loss float64, sums *pass.DualSums) bool {
	p, before := b.At(g.record.Lambda), g.record.Gap()
	g.record.Offer(x, p.Objective(x, loss))
	dual := p.BalanceWith(sums, b.sides)
	bound, _ := p.Bound(dual, x)
	g.record.Raise(bound)
	g.x = g.record.Best
	_, violated := p.Rank(dual.Correlation, 0, p.Members(x.Features))
	g.wanted, _ = p.Rank(dual.Correlation, 2*violated+4, p.Members(g.x.Features))
	return !g.record.Certified() && g.record.Gap() < 0.9*before
}
