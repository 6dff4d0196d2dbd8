// Package server is the job service. Its leader answers clients over NATS and
// runs the jobs, and every change goes through the replicated log first.
package server

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/fewpass/fewpass/internal/exec/checkpoint"
	"github.com/fewpass/fewpass/internal/exec/dispatch"
	"github.com/fewpass/fewpass/internal/service/jobs"
	"github.com/fewpass/fewpass/internal/service/replica"
)

// A Trainer is the service's way to the solvers and the workers.
type Trainer interface {
	// Check refuses a job that can never run. It reads no data.
	Check(jobs.Spec) error
	// Train runs a job, going on from its checkpoint if it has one. If the
	// context ends, it may still return the best model so far.
	Train(context.Context, Attempt) (Result, error)
	// Workers lists the workers that answer.
	Workers(context.Context) ([]dispatch.Worker, error)
}

// An Attempt is one leader's run of a job.
type Attempt struct {
	Job  string
	Spec jobs.Spec
	// Service and Term let workers tell this leader from a deposed one.
	Service, Term uint64
	Resumed       bool // there is a checkpoint
	Store         checkpoint.Store
	// Log and Progress never block, and may be called from any goroutine.
	Log      func(string)
	Progress func(jobs.Progress)
}

// A Result is a trained model.
type Result struct {
	Model       []byte // the model file
	Certificate string // its status
	Stopped     bool   // it is only the best so far
	Progress    jobs.Progress
}

// A Service is one replica of the job service.
type Service struct {
	Replica *replica.Replica // over State
	State   *jobs.State
	Conn    *nats.Conn
	Trainer Trainer
	MaxJobs int // that run at once
	Log     *slog.Logger
	// Leading, if not nil, is told when a term of leadership begins and ends.
	Leading func(term uint64, leading bool)
}

// Run serves until the context ends, or the replica cannot go on. Jobs that are
// running then stay so in the log, for the next leader to resume.
func (s *Service) Run(parent context.Context) error {
	ctx, fail := context.WithCancelCause(parent)
	defer fail(nil)
	err := s.Replica.Run(ctx, func(ctx context.Context, term uint64) {
		if err := (&leader{s, term}).lead(ctx); err != nil && !errors.Is(err, replica.ErrNotLeader) && !errors.Is(err, jobs.ErrStale) {
			fail(err)
		}
	})
	if err == nil && parent.Err() == nil {
		err = context.Cause(ctx)
	}
	return err
}

// A leader is the service during one term that its replica leads.
type leader struct {
	*Service
	term uint64
}

func (l *leader) lead(ctx context.Context) error {
	if l.State.Service() == 0 {
		if err := l.propose(ctx, jobs.Command{Op: jobs.Found, Service: rand.Uint64() | 1}); err != nil {
			return err
		}
	}
	l.Log.Info("leading", "term", l.term)
	defer l.Log.Info("no longer leading", "term", l.term)
	if l.Leading != nil {
		l.Leading(l.term, true)
		defer l.Leading(l.term, false)
	}
	ctx, cancel := context.WithCancel(ctx)
	var scheduling sync.WaitGroup
	defer scheduling.Wait()
	defer cancel()
	scheduling.Go(func() { l.schedule(ctx) })
	return (&desk{conn: l.Conn, handle: l.handle}).serve(ctx)
}

func (l *leader) propose(ctx context.Context, c jobs.Command) error {
	c.Term, c.Time = l.term, now()
	entry, err := c.Encode()
	if err != nil {
		return err
	}
	return l.Replica.Propose(ctx, entry)
}

func now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }

// schedule runs the open jobs in the order of submission. Those that an earlier
// leader had started therefore come first.
func (l *leader) schedule(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	cancels, ended := map[string]context.CancelCauseFunc{}, make(chan string)
	for {
		changed := l.State.Changed()
		for _, job := range l.State.List(true) {
			cancel := cancels[job.ID]
			if cancel == nil && (len(cancels) < l.MaxJobs || job.Cancelling) {
				var work context.Context
				work, cancel = context.WithCancelCause(ctx)
				cancels[job.ID] = cancel
				running.Go(func() {
					defer cancel(nil)
					// A job whose run could not be recorded keeps its place, as the term is ending.
					if l.run(ctx, work, job.ID) {
						select {
						case ended <- job.ID:
						case <-ctx.Done():
						}
					}
				})
			}
			if job.Cancelling {
				cancel(errCancelled)
			}
		}
		select {
		case <-changed:
		case id := <-ended:
			delete(cancels, id)
		case <-ctx.Done():
			return
		}
	}
}
