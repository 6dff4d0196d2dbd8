// Package train fits a sparse linear model to sharded data, and proves how near
// it is to the best possible one. It is the library behind `coordinator train`.
package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/exec/executor"
	"github.com/fewpass/fewpass/pkg/model"
)

// Fit reads the data and trains a model.
//
// If the context ends or the time limit passes after the empty model was fitted,
// Fit returns the best model so far and no error. Its certificate is valid, and
// has the status [model.Stopped]. If the context ends sooner, the error wraps its cause.
// Errors that other options or other data would cure match [model.ErrInput].
// If a solver panics, Fit returns that as an error, together with the best model so far.
//
// Fit uses all cores. Several calls may run at once, also on the same data.
func Fit(ctx context.Context, o Options) (m *model.Model, err error) {
	err = o.run(ctx, func(ctx context.Context, j *job) (err error) {
		m, err = j.train(ctx)
		return err
	})
	return m, err
}

// run loads the data, fits the empty models, and then does the work within the time limit.
// It returns a panic as an error.
func (o *Options) run(ctx context.Context, work func(context.Context, *job) error) error {
	return fault.Guard(func() error { return o.runUnguarded(ctx, work) })
}

func (o *Options) runUnguarded(ctx context.Context, work func(context.Context, *job) error) error {
	called := time.Now()
	if err := o.complete(); err != nil {
		return err
	}
	keeper, err := o.openCheckpoint(ctx)
	if err != nil {
		return err
	}
	session, err := o.connect(ctx)
	if err != nil {
		return err
	}
	defer func() {
		if err := session.Close(); err != nil {
			o.Notice("could not release the shards: " + err.Error())
		}
	}()

	j := &job{Options: *o, session: session, keeper: keeper, connected: time.Now()}
	if err := j.load(ctx); err != nil {
		return err
	}
	if err := j.begin(ctx); err != nil {
		return err
	}
	if o.TimeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadlineCause(ctx, called.Add(o.TimeLimit), errors.New("the time limit has passed"))
		defer cancel()
	}
	return work(ctx, j)
}

// train returns the best model that it found. Only after a bug does that come with an error.
func (j *job) train(ctx context.Context) (*model.Model, error) {
	stop := fault.Guard(func() error { return j.solveAndExamine(ctx) })
	j.report()
	var bug error
	switch {
	case stop == nil:
	case fault.IsBug(stop):
		bug = stop
	case ctx.Err() == nil || fault.IsInput(stop):
		return nil, stop
	default:
		j.Notice(fmt.Sprint("stopped: ", context.Cause(ctx)))
	}
	m, err := j.model(stop != nil)
	if err != nil {
		return nil, cmp.Or(bug, err)
	}
	m.Seconds = model.Seconds{Load: j.loading.Seconds(), Solve: (time.Since(j.connected) - j.loading).Seconds()}
	return m, bug
}

func (j *job) solveAndExamine(ctx context.Context) error {
	err := j.warm(ctx)
	if err == nil {
		err = j.solveResuming(ctx)
	}
	if err == nil || ctx.Err() != nil {
		err = cmp.Or(err, j.examine(ctx))
	}
	return err
}

func (o *Options) connect(ctx context.Context) (task.Session, error) {
	if o.Cluster == nil {
		return executor.NewLocal(o.Memory), nil
	}
	return executor.Connect(ctx, *o.Cluster)
}
