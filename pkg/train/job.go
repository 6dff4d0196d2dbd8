package train

import (
	"context"
	"fmt"
	"time"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/exec/checkpoint"
	"github.com/fewpass/fewpass/internal/exec/loader"
	"github.com/fewpass/fewpass/internal/solve/pairs"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/route"
	"github.com/fewpass/fewpass/pkg/model"
)

// A job is one call of Fit. It is also the executor of its solvers, to count
// and report their passes.
type job struct {
	Options
	session   task.Session
	info      *loader.Info
	penalties penalties
	splines   *pass.Splines // or nil
	// labelShift is taken from the labels in every pass.
	labelShift float64
	connected  time.Time
	loading    time.Duration
	keeper     *checkpoint.Keeper // or nil
	digest     uint64             // of the rows, if there is a keeper

	// whole has one fit on all rows, or one for each class against the rest.
	whole     []*fit
	folds     *pass.Folds
	lambdaMax float64
	lambdas   []float64
	scores    []score // for each λ, once validation is done
	// separators are the features whose best coefficient is infinite without a penalty.
	separators []int32

	// sharers is the number of fits that may hold data at once, or 0 before that is settled.
	sharers int

	phase            Phase
	passes, reported int
	history          []model.Pass
	notedBudget      bool
	examined         bool
}

// A fit is the path of one problem: on one view of the data.
type fit struct {
	view    pass.View
	problem *problem.Problem
	sample  *pass.Excerpt
	empty   *problem.Empty
	// catalog is set with interactions. The records' models are then over its terms.
	catalog *pairs.Catalog
	// start is a point to start from, or nil.
	start     *pass.Point
	lambdaMax float64
	records   []*problem.Record
}

// Run implements task.Executor. A pass is reported when the next is asked for: by
// then the solvers have made what they can of it, and none of them is running.
func (j *job) Run(ctx context.Context, request task.Request) (task.Partial, error) {
	j.report()
	data := pass.View{ID: 1, LabelShift: j.labelShift}.On(j.session)
	if j.splines != nil {
		data = j.splines.On(data)
	}
	partial, err := data.Run(ctx, request)
	if err == nil {
		j.passes++
	}
	return partial, err
}

// newFits returns the fits that make up one model, on all rows if fold is −1.
func (j *job) newFits(fold int) []*fit {
	fits := []*fit{{}}
	if j.Multiclass == "ovr" {
		fits = nil
		for class := range j.info.Classes {
			fits = append(fits, &fit{view: pass.View{OneVsRest: true, Class: class}})
		}
	}
	for k, f := range fits {
		f.view.ID = 1 + k + (fold+1)*len(fits)
		if fold >= 0 {
			f.view.Folds, f.view.Fold = j.folds, fold
		}
	}
	return fits
}

// begin fits the empty models on all rows, and sets the strengths.
func (j *job) begin(ctx context.Context) error {
	if j.Splines {
		if err := j.chooseSplines(ctx); err != nil {
			return err
		}
	}
	j.whole, j.lambdas = j.newFits(-1), nil // new fits have no records for a pass to report on
	var jobs []pass.Job
	if j.Folds > 0 {
		jobs = append(jobs, func(ctx context.Context, data task.Executor) error {
			census, err := task.Run[*pass.Counts](ctx, data, &pass.Census{Classes: len(j.info.Classes)})
			if err == nil {
				j.folds = pass.NewFolds(j.Folds, j.Seed, len(j.info.Classes), census)
			}
			return err
		})
	}
	if j.keeper != nil {
		jobs = append(jobs, func(ctx context.Context, data task.Executor) error {
			hash, err := task.Run[*pass.Hash](ctx, data, &pass.Digest{})
			if err == nil {
				j.digest = hash.Sum
			}
			return err
		})
	}
	extra := len(jobs)
	for _, f := range j.whole {
		jobs = append(jobs, func(ctx context.Context, data task.Executor) error { return j.fitEmpty(ctx, data, f) })
	}
	if err := pass.Lockstep(ctx, j, j.width()+extra, jobs); err != nil {
		return err
	}
	for _, f := range j.whole {
		j.lambdaMax = max(j.lambdaMax, f.lambdaMax)
	}
	if j.searches() {
		j.planSearch()
		return nil
	}
	j.lambdas = j.strengths()
	for _, f := range j.whole {
		f.plan(j.lambdas, j.Tolerance)
	}
	return nil
}

// plan sets the records of a convex path.
func (f *fit) plan(lambdas []float64, tolerance float64) {
	if f.catalog != nil {
		f.records = f.catalog.Plan(f.empty, lambdas, f.lambdaMax, tolerance)
	} else {
		f.records = route.Records(f.problem, f.empty, lambdas, tolerance)
	}
}

func (j *job) frame() pass.Frame {
	return pass.Frame{Loss: j.Loss, Parameter: j.parameter(), Features: j.features()}
}

// fitEmpty surveys a fit's view of the data, and fits its empty model.
func (j *job) fitEmpty(ctx context.Context, data task.Executor, f *fit) error {
	data = f.view.On(data)
	rows := j.info.Rows
	if f.view.Folds != nil {
		rows -= rows / int64(j.Folds)
	}
	first := &pass.Batch{Requests: []task.Request{route.Survey(j.frame(), rows, j.Budget/int64(min(j.fits(), mostSharers)))}}
	if j.searches() || j.Interactions { // those start from no sample
		first.Requests[0] = &pass.Survey{Frame: j.frame()}
	}
	if j.Multiclass == "multinomial" {
		first.Requests = []task.Request{&pass.Survey{Frame: j.frame()}, &pass.Census{Classes: len(j.info.Classes)}}
	}
	results, err := task.Run[*pass.Results](ctx, data, first)
	if err == nil && f == j.whole[0] && j.shiftLabels(results.Partials[0].(*pass.Statistics)) {
		results, err = task.Run[*pass.Results](ctx, data, first)
	}
	if err != nil {
		return err
	}
	stats := results.Partials[0].(*pass.Statistics)
	if f.problem, err = problem.New(data, j.frame(), stats, !j.NoIntercept, !j.NoStandardize, j.name); err != nil {
		return err
	}
	if f == j.whole[0] {
		j.noteOffsets(stats)
	}
	f.problem.LabelShift = j.labelShift
	j.penalize(f.problem)
	f.sample = new(stats.Sample)
	if j.Multiclass == "multinomial" {
		f.problem, f.empty, err = route.FitEmptyMultinomial(ctx, f.problem, results.Partials[1].(*pass.Counts).Weight, j.Tolerance)
	} else {
		f.empty, err = route.FitEmpty(ctx, f.problem, stats, j.emptyTolerance())
	}
	if err != nil {
		return err
	}
	f.lambdaMax = f.problem.LambdaMax(f.empty.Dual.Correlation)
	if j.Interactions {
		return j.openCatalog(ctx, f)
	}
	return nil
}

// emptyTolerance returns the gap for the empty model. That of a best subset is about which
// features are in, not about the digits of a model.
func (j *job) emptyTolerance() float64 {
	if j.searches() {
		return min(j.Tolerance, defaultTolerance)
	}
	return j.Tolerance
}

// solve fits the path on all rows and on each fold's complement, sharing passes,
// and then scores it on the held-out rows.
func (j *job) solve(ctx context.Context) error {
	j.shareBudget(ctx, false)
	if j.Folds > 0 {
		j.phase = CrossValidating
	}
	if j.stepsTogether(ctx) {
		return j.validateTogether(ctx)
	}
	var jobs []pass.Job
	for _, f := range j.whole {
		jobs = append(jobs, func(ctx context.Context, data task.Executor) error { return j.fitPath(ctx, data, f) })
	}
	if j.searches() { // the folds take their strengths from these
		if err := pass.Lockstep(ctx, j, j.width(), jobs); err != nil {
			return err
		}
		jobs = nil
		j.trimPath()
	}
	if j.Folds > 0 {
		return j.validateApart(ctx, jobs)
	}
	err := pass.Lockstep(ctx, j, j.width(), jobs)
	if err == nil && j.Validation != "" {
		return j.validate(ctx)
	}
	return err
}

// fitFrame starts the name under which a checkpoint keeps a path that is solved by itself.
const fitFrame = "fit "

func (j *job) fitPath(ctx context.Context, data task.Executor, f *fit) error {
	return j.fitRecords(ctx, fmt.Sprint(fitFrame, f.view.ID), data, f)
}

// fitRecords solves a fit's records, under a name in the checkpoint.
func (j *job) fitRecords(ctx context.Context, name string, data task.Executor, f *fit) error {
	f.problem.Data = f.view.On(data)
	var done struct{ Records []problem.Record }
	ctx, frame, resumed, err := resume.Open(ctx, name, &done)
	if err != nil || resumed {
		problem.Restore(f.records, done.Records)
		return err
	}
	switch {
	case j.searches():
		problem.Enter(f.records, plan.LocalSearch)
		if j.Exact {
			problem.Enter(f.records, plan.BranchAndBound)
		}
		err = j.search(ctx, f)
	case j.Interactions:
		problem.Enter(f.records, plan.PairGeneration)
		err = f.catalog.Solve(ctx, f.empty, f.start, f.records, j.pairStrength(), j.ticker(f))
	default:
		options := problem.Options{Method: methods[j.Solver], Screen: !j.NoScreen, Start: f.start}
		err = route.Solve(ctx, f.problem, f.empty, f.sample, f.records, options)
	}
	if err != nil {
		return err
	}
	done.Records = problem.Copies(f.records)
	return frame.Save(ctx)
}
