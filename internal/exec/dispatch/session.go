// Package dispatch is the coordinator's side of the cluster: it finds workers,
// assigns them shards, and runs passes on them whichever of them fail.
package dispatch

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/exec/holder"
	"github.com/fewpass/fewpass/internal/exec/memory"
	"github.com/fewpass/fewpass/internal/exec/transport"
	"github.com/fewpass/fewpass/internal/sys/observe"
	"github.com/fewpass/fewpass/pkg/proto"
)

const (
	// settle gives workers that were already waiting time to connect, so that
	// the first to answer does not load shards which it must then hand over.
	settle = 2 * transport.RedialInterval
	// farewell bounds the wait for workers to confirm the end of the job.
	farewell = time.Second
)

// Config holds a session's settings.
type Config struct {
	URL        string // without credentials, for messages
	MinWorkers int
	Wait       time.Duration
	Timing     transport.Timing
	Log        func(string) // called for one notice at a time; may be nil
}

// A Session is a task.Session on workers.
type Session struct {
	config   Config
	reign    proto.Reign
	endpoint *transport.Endpoint
	roster   *roster
	intake   *semaphore.Weighted // bytes of replies being fetched

	floor   atomic.Uint64 // calls below it are over; every beat says so
	beatNow chan struct{}
	beats   atomic.Int64    // the session's clock, which stands still while the process does
	ticked  chan struct{}   // holds a signal if it has advanced
	open    context.Context // ends with Close, or when the workers refuse the reign
	close   context.CancelCauseFunc
	beating sync.WaitGroup

	reserved sync.Once // the heap, at the first pass of training

	mu        sync.Mutex // held for a whole pass
	dataset   task.Dataset
	encoded   *encoding // the dataset, once a pass needed it
	epoch     uint64
	informed  map[proto.ID]bool // the workers believed to have the dataset
	layout    layout
	standings standings
	calls     uint64 // the number of the latest call
}

// Start waits for workers on an endpoint, which must outlive the session.
func Start(ctx context.Context, endpoint *transport.Endpoint, c Config) (*Session, error) {
	s := &Session{
		config:    c,
		endpoint:  endpoint,
		roster:    newRoster(c.Log),
		intake:    semaphore.NewWeighted(intakeBytes),
		beatNow:   make(chan struct{}, 1),
		ticked:    make(chan struct{}, 1),
		reign:     reignOf(ctx),
		standings: newStandings(c.Timing),
	}
	s.open, s.close = context.WithCancelCause(context.Background())
	s.roster.fenced = s.fenced
	s.roster.dismiss = func(id proto.ID) { endpoint.Send(transport.Peer(id), proto.Message{Kind: proto.Bye}) }
	if err := endpoint.Listen(transport.Coordinators, s.roster); err != nil {
		return nil, err
	}
	s.beating.Go(s.beat)
	settled := time.After(settle)
	err := s.awaitWorkers(ctx, c.MinWorkers, "")
	if err == nil {
		select {
		case <-settled:
			return s, nil
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
	}
	_ = s.Close() // It has no error to report.
	return nil, err
}

func (s *Session) beat() {
	beats := time.NewTicker(s.config.Timing.Beat)
	defer beats.Stop()
	for {
		s.endpoint.Send(transport.Workers, proto.Message{Kind: proto.Beat, Call: s.floor.Load(), Reign: s.reign})
		select {
		case <-beats.C:
			s.roster.tick(s.config.Timing.Lost)
			s.beats.Add(1)
			signal(s.ticked)
		case <-s.beatNow:
		case <-s.open.Done():
			return
		}
	}
}

// signal leaves a signal in a channel of capacity one, unless it has one.
func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// awaitWorkers returns once enough workers are alive. Its timed error starts
// with the prefix.
func (s *Session) awaitWorkers(ctx context.Context, wanted int, prefix string) error {
	deadline := time.After(s.config.Wait)
	for late := false; ; {
		members := s.roster.available()
		if len(members) >= wanted {
			return nil
		}
		if late {
			_, mismatch := s.roster.live()
			return s.tooFew(prefix, len(members), wanted, mismatch)
		}
		select {
		case <-s.roster.changed:
		case <-deadline:
			late = true
		case <-s.open.Done():
			return context.Cause(s.open)
		case <-s.endpoint.Broken():
			return s.endpoint.Err()
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

func (s *Session) tooFew(prefix string, joined, wanted int, mismatch error) error {
	who := "no worker"
	if joined > 0 {
		who = fmt.Sprintf("only %d of %d workers", joined, wanted)
	}
	if mismatch != nil {
		return fmt.Errorf("%s%s joined within %v, and another was ignored: %w", prefix, who, s.config.Wait, mismatch)
	}
	return fmt.Errorf("%s%s joined within %v: start one with `worker --nats %s --data-root DIR`, or raise --worker-wait",
		prefix, who, s.config.Wait, s.config.URL)
}

// Use implements task.Session.
func (s *Session) Use(dataset task.Dataset) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.dataset, s.encoded, s.informed = dataset, nil, map[proto.ID]bool{}
	s.epoch++
	if shards := dataset.Shards(); shards != s.layout.shards {
		s.layout = layout{shards: shards, pinned: map[int]proto.ID{}}
	}
	s.layout.loadedOn = map[int]proto.ID{}
}

// Run implements task.Executor.
func (s *Session) Run(ctx context.Context, request task.Request) (_ task.Partial, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.open.Err() != nil:
		return nil, context.Cause(s.open)
	case s.dataset == nil:
		return nil, holder.ErrNoDataset
	case s.layout.shards < 1:
		return nil, fault.Bugf("a data set of %d shards", s.layout.shards)
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	}
	if s.encoded == nil {
		encoded, err := encode(&s.dataset)
		if err != nil {
			return nil, fmt.Errorf("encoding the dataset: %w", err)
		}
		s.encoded = encoded
	}
	if _, training := request.(task.Checked); training {
		s.reserved.Do(memory.Reserve)
	}
	encoded, err := encode(&request)
	if err != nil {
		return nil, fmt.Errorf("encoding a request: %w", err)
	}

	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(s.open, func() { cancel(context.Cause(s.open)) })()
	start := time.Now()
	partial, err := newPass(s, request, encoded).run(ctx)
	observe.PassSeconds.Observe(time.Since(start).Seconds())
	s.floor.Store(s.calls + 1)
	if err != nil { // Workers may still be busy with it.
		signal(s.beatNow)
	}
	return partial, err
}

// Close implements task.Session. A worker that misses the farewell releases its
// shards when it notices that the beats have stopped.
func (s *Session) Close() error {
	s.close(holder.ErrClosed)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.beating.Wait()
	if !s.roster.close() {
		return nil
	}
	deadline := time.After(farewell)
	repeat := time.NewTicker(s.config.Timing.Retry)
	defer repeat.Stop()
	s.endpoint.Send(transport.Workers, proto.Message{Kind: proto.Bye})
	for {
		if members, _ := s.roster.live(); len(members) == 0 {
			return nil
		}
		select {
		case <-s.roster.changed:
		case <-repeat.C:
			s.endpoint.Send(transport.Workers, proto.Message{Kind: proto.Bye})
		case <-deadline:
			return nil
		}
	}
}
