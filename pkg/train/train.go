// Package train fits a sparse linear model to sharded data, and proves how near
// it is to the best possible one. It is the library behind `coordinator train`.
package train

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/fewpass/fewpass/internal/pass"
	"github.com/fewpass/fewpass/internal/problem"
	"github.com/fewpass/fewpass/internal/route"
	"github.com/fewpass/fewpass/internal/task"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/reduce"
	"github.com/fewpass/fewpass/pkg/shard"
)

// Fit reads the data and trains a model.
//
// If the context ends or the time limit passes after the first pass, Fit returns
// the best model so far and no error. Its certificate is valid, and has the
// status model.Stopped.
func Fit(ctx context.Context, o Options) (m *model.Model, err error) {
	called := time.Now()
	if err := o.complete(); err != nil {
		return nil, err
	}
	session, err := connect(ctx, o.Cluster)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err := session.Close(); err != nil {
			o.Notice("could not release the shards: " + err.Error())
		}
	}()

	connected := time.Now()
	info, err := shard.Open(ctx, session, o.Data)
	if err != nil {
		return nil, err
	}
	loaded := time.Now()
	o.Notice(fmt.Sprintf("read %d rows and %d features in %d shards (%.2f s)", info.Rows, info.Features, info.Shards, loaded.Sub(connected).Seconds()))
	for _, notice := range info.Notices {
		o.Notice(notice)
	}

	j := &job{Options: o, info: info, data: &counter{Executor: session}}
	if o.TimeLimit > 0 {
		j.deadline = called.Add(o.TimeLimit)
	}
	if m, err = j.fit(ctx); err != nil {
		return nil, err
	}
	m.Seconds = model.Seconds{Load: loaded.Sub(connected).Seconds(), Solve: time.Since(loaded).Seconds()}
	return m, nil
}

func connect(ctx context.Context, cluster *reduce.Cluster) (task.Session, error) {
	if cluster == nil {
		return reduce.NewLocal(), nil
	}
	return reduce.Connect(ctx, *cluster)
}

// A counter counts the passes that an executor completes.
type counter struct {
	task.Executor
	passes int
}

func (c *counter) Run(ctx context.Context, request task.Request) (task.Partial, error) {
	partial, err := c.Executor.Run(ctx, request)
	if err == nil {
		c.passes++
	}
	return partial, err
}

// A job is the training of one model on loaded data.
type job struct {
	Options
	info     *shard.Info
	data     *counter
	deadline time.Time
}

var errTimeLimit = errors.New("the time limit has passed")

func (j *job) fit(ctx context.Context) (*model.Model, error) {
	frame := pass.Frame{Loss: j.Loss, Features: j.info.Features}
	stats, err := task.Run[*pass.Statistics](ctx, j.data, route.Survey(frame, j.info.Rows, j.Budget))
	if err != nil {
		return nil, err
	}
	p, err := problem.New(j.data, frame, stats, !j.NoIntercept, !j.NoStandardize, j.info.Name)
	if err != nil {
		return nil, err
	}
	empty, err := route.FitEmpty(ctx, p, stats, j.Tolerance)
	if err != nil {
		return nil, err
	}
	lambdaMax := p.LambdaMax(empty.Dual)
	p.Lambda, p.L2, p.Budget = j.lambda(lambdaMax), valueOf(j.L2), j.Budget

	record := j.newRecord()
	record.Constant = p.Least
	record.Offer(empty.Point, empty.Objective)
	bound, correlation := p.Bound(empty.Dual, empty.Point)
	if record.Objective-bound <= 1e-14*record.Objective {
		bound = record.Objective // they differ by rounding alone
	}
	record.Raise(bound)
	record.Passed(0)

	if !j.deadline.IsZero() {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadlineCause(ctx, j.deadline, errTimeLimit)
		defer cancel()
	}
	err = route.Solve(ctx, p, record, methods[j.Solver], correlation, &stats.Sample)
	switch {
	case err != nil && ctx.Err() == nil:
		return nil, err
	case record.Certified():
	case err != nil:
		j.Notice("stopped: " + context.Cause(ctx).Error())
	default:
		j.Notice(fmt.Sprintf("stopped: the gap no longer shrinks, at %.1e; allow that with --tol, or use a stronger penalty", record.Gap()))
	}
	return j.model(p, record, lambdaMax)
}

func (j *job) newRecord() *problem.Record {
	record := problem.NewRecord(j.Tolerance)
	if j.Progress != nil {
		record.Observe = func(band int64) {
			j.Progress(Progress{Pass: j.data.passes, Objective: record.Objective, Gap: record.Gap(), Features: len(record.Best.Features), Band: band})
		}
	}
	return record
}

// model returns the record's best model, on the data's own scale.
func (j *job) model(p *problem.Problem, record *problem.Record, lambdaMax float64) (*model.Model, error) {
	// The two can cross by rounding alone. Any more would be a fault in the proof.
	if record.Bound-record.Objective > 1e-9*math.Abs(record.Objective)+1e-14 {
		return nil, fmt.Errorf("internal error: the lower bound %.15g exceeds the objective %.15g; please report this", record.Bound, record.Objective)
	}
	m := &model.Model{
		Format:       model.Format,
		Loss:         j.Loss,
		Classes:      j.info.Classes,
		Rows:         j.info.Rows,
		Penalty:      j.Penalty,
		Lambda:       p.Lambda,
		LambdaMax:    lambdaMax,
		L2:           p.L2,
		Standardize:  !j.NoStandardize,
		FitIntercept: p.Intercept,
		Intercept:    p.RawIntercept(record.Best),
		Coefficients: make(map[string]float64, len(record.Best.Features)),
		Certificate: model.Certificate{
			Status:     model.Stopped,
			Objective:  record.Objective + p.Least,
			LowerBound: min(record.Bound, record.Objective) + p.Least,
			Gap:        record.Gap(),
		},
		Passes: j.data.passes,
		Input:  j.info.Schema,
	}
	if record.Certified() {
		m.Certificate.Status = model.Optimal
	}
	for k, feature := range record.Best.Features {
		m.Coefficients[j.info.Name(int(feature))] = record.Best.Values[k]
	}
	return m, nil
}
