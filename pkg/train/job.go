package train

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/fewpass/fewpass/internal/checkpoint"
	"github.com/fewpass/fewpass/internal/lockstep"
	"github.com/fewpass/fewpass/internal/pass"
	"github.com/fewpass/fewpass/internal/problem"
	"github.com/fewpass/fewpass/internal/resume"
	"github.com/fewpass/fewpass/internal/route"
	"github.com/fewpass/fewpass/internal/task"
	"github.com/fewpass/fewpass/pkg/shard"
)

// A job is one call of Fit. It is also the executor of its solvers, to count
// and report their passes.
type job struct {
	Options
	session   task.Session
	info      *shard.Info
	penalties penalties
	loading   time.Duration
	keeper    *checkpoint.Keeper // or nil
	digest    uint64             // of the rows, if there is a keeper

	// whole has one fit on all rows, or one for each class against the rest.
	whole     []*fit
	folds     *pass.Folds
	lambdaMax float64
	lambdas   []float64
	scores    []score // for each λ, once validation is done

	passes, reported int
}

// A fit is the path of one problem: on one view of the data.
type fit struct {
	view    pass.View
	problem *problem.Problem
	sample  *pass.Excerpt
	empty   *problem.Empty
	records []*problem.Record
}

// Run implements task.Executor. A pass is reported when the next is asked for: by
// then the solvers have made what they can of it, and none of them is running.
func (j *job) Run(ctx context.Context, request task.Request) (task.Partial, error) {
	j.report()
	partial, err := j.session.Run(ctx, request)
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
		if f.view.ID = 1 + k + (fold+1)*len(fits); fold >= 0 {
			f.view.Folds, f.view.Fold = j.folds, fold
		}
	}
	return fits
}

// width returns how many fits share a pass. Each holds data of its own, and has
// each shard return a few vectors over all features. The width changes no model.
func (j *job) width() int {
	coefficients := max(1, j.info.Features)
	if j.Multiclass == "multinomial" {
		coefficients *= len(j.info.Classes)
	}
	width := min(12, 2_000_000/coefficients)
	if j.Cluster == nil && j.Memory.Limit > 0 {
		width = min(width, int(j.Memory.Limit/2/j.Budget))
	}
	return max(1, width)
}

// begin fits the empty models on all rows, and sets the strengths.
func (j *job) begin(ctx context.Context) error {
	j.whole = j.newFits(-1)
	var jobs []lockstep.Job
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
	if err := lockstep.Run(ctx, j, j.width()+extra, jobs); err != nil {
		return err
	}
	for _, f := range j.whole {
		j.lambdaMax = max(j.lambdaMax, f.problem.LambdaMax(f.empty.Dual.Correlation))
	}
	j.lambdas = j.strengths()
	for _, f := range j.whole {
		f.records = route.Records(f.problem, f.empty, j.lambdas, j.Tolerance)
	}
	return nil
}

func (j *job) frame() pass.Frame {
	return pass.Frame{Loss: j.Loss, Parameter: j.parameter(), Features: j.info.Features}
}

// fitEmpty surveys a fit's view of the data, and fits its empty model.
func (j *job) fitEmpty(ctx context.Context, data task.Executor, f *fit) error {
	data = f.view.On(data)
	rows := j.info.Rows
	if f.view.Folds != nil {
		rows -= rows / int64(j.Folds)
	}
	first := &pass.Batch{Requests: []task.Request{route.Survey(j.frame(), rows, j.Budget)}}
	if j.Multiclass == "multinomial" {
		first.Requests = []task.Request{&pass.Survey{Frame: j.frame()}, &pass.Census{Classes: len(j.info.Classes)}}
	}
	results, err := task.Run[*pass.Results](ctx, data, first)
	if err != nil {
		return err
	}
	stats := results.Partials[0].(*pass.Statistics)
	if f.problem, err = problem.New(data, j.frame(), stats, !j.NoIntercept, !j.NoStandardize, j.info.Name); err != nil {
		return err
	}
	j.penalize(f.problem)
	f.sample = new(stats.Sample)
	if j.Multiclass == "multinomial" {
		f.problem, f.empty, err = route.FitEmptyMultinomial(ctx, f.problem, results.Partials[1].(*pass.Counts).Weight, j.Tolerance)
	} else {
		f.empty, err = route.FitEmpty(ctx, f.problem, stats, j.Tolerance)
	}
	return err
}

// strengths returns the λ values to fit, from the largest down.
func (j *job) strengths() []float64 {
	count := j.Path
	switch {
	case j.LambdaRatio != nil:
		return []float64{*j.LambdaRatio * j.lambdaMax}
	case count == 0 && j.hasStrength():
		return []float64{valueOf(j.Lambda)}
	case count == 0:
		// Each strength of a linear program costs several times that of a smooth loss.
		if count = 50; j.whole[0].problem.Kinked() || j.Multiclass != "" {
			count = 20
		}
		j.Notice(fmt.Sprintf("no strength given: choosing among %d by how they predict held-out rows", count))
	}
	ratio := 1e-3
	if j.info.Rows < int64(j.info.Features) {
		ratio = 1e-2
	}
	ratio = cmp.Or(j.PathRatio, ratio)
	lambdas := []float64{j.lambdaMax}
	for k := 1; k < count; k++ {
		lambdas = append(lambdas, j.lambdaMax*math.Pow(ratio, float64(k)/float64(count-1)))
	}
	return lambdas
}

// solve fits the path on all rows and on each fold's complement, sharing passes,
// and then scores it on the held-out rows.
func (j *job) solve(ctx context.Context) error {
	var jobs []lockstep.Job
	for _, f := range j.whole {
		jobs = append(jobs, func(ctx context.Context, data task.Executor) error { return j.fitPath(ctx, data, f) })
	}
	byFold := make([][]*heldOut, j.Folds)
	for fold := range byFold {
		for _, f := range j.newFits(fold) {
			result := &heldOut{}
			byFold[fold] = append(byFold[fold], result)
			jobs = append(jobs, func(ctx context.Context, data task.Executor) error { return j.fitFold(ctx, data, *f, result) })
		}
	}
	err := lockstep.Run(ctx, j, j.width(), jobs)
	switch {
	case err == nil && j.Folds > 0:
		return j.crossValidate(ctx, byFold)
	case err == nil && j.Validation != "":
		return j.validate(ctx)
	}
	return err
}

func (j *job) fitPath(ctx context.Context, data task.Executor, f *fit) error {
	f.problem.Data = f.view.On(data)
	defer func() { f.sample = nil }()
	var done struct{ Records []problem.Record }
	ctx, frame, resumed, err := resume.Open(ctx, fmt.Sprint("fit ", f.view.ID), &done)
	if err != nil || resumed {
		problem.Restore(f.records, done.Records)
		return err
	}
	if err := route.Solve(ctx, f.problem, f.empty, f.sample, f.records, problem.Options{Method: methods[j.Solver], Screen: !j.NoScreen}); err != nil {
		return err
	}
	done.Records = problem.Copies(f.records)
	return frame.Save(ctx)
}

// report tells Progress of the last pass, unless it knows of it.
func (j *job) report() {
	if j.Progress == nil || j.reported == j.passes {
		return
	}
	j.reported = j.passes
	progress := Progress{Pass: j.passes, Strengths: len(j.lambdas)}
	for k := range j.lambdas {
		r := j.summed(k)
		progress.Strength, progress.Objective, progress.Gap, progress.Band = k+1, r.Objective+r.Constant, r.Gap(), r.Band
		if progress.Features = len(r.Best.Features); !r.Certified() {
			break
		}
	}
	j.Progress(progress)
}

// summed returns the record of the whole model at strength k. One class against
// the rest has the mean of the classes' objectives, and all their features.
func (j *job) summed(k int) *problem.Record {
	if len(j.whole) == 1 {
		return j.whole[0].records[k]
	}
	sum := &problem.Record{Lambda: j.lambdas[k], Tolerance: j.Tolerance}
	for _, f := range j.whole {
		r := f.records[k]
		sum.Objective += r.Objective / float64(len(j.whole))
		sum.Bound += min(r.Bound, r.Objective) / float64(len(j.whole))
		sum.Best.Features = append(sum.Best.Features, r.Best.Features...)
		sum.Begun, sum.Band = sum.Begun || r.Begun, max(sum.Band, r.Band)
		sum.ScreenedFeatures += r.ScreenedFeatures
		sum.ScreenedRows += r.ScreenedRows
	}
	return sum
}
