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

	"github.com/fewpass/fewpass/internal/holder"
	"github.com/fewpass/fewpass/internal/task"
	"github.com/fewpass/fewpass/internal/transport"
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
	endpoint *transport.Endpoint
	roster   *roster
	intake   *semaphore.Weighted // bytes of replies being fetched

	floor   atomic.Uint64 // calls below it are over; every beat says so
	beatNow chan struct{}
	open    context.Context // ends with Close
	close   context.CancelFunc
	beating sync.WaitGroup

	mu       sync.Mutex // held for a whole pass
	dataset  task.Dataset
	encoded  []byte // the dataset, once a pass needed it
	epoch    uint64
	informed map[proto.ID]bool // the workers believed to have the dataset
	layout   layout
	calls    uint64 // the number of the latest call
}

// Start waits for workers on an endpoint, which must outlive the session.
func Start(ctx context.Context, endpoint *transport.Endpoint, c Config) (*Session, error) {
	s := &Session{
		config:   c,
		endpoint: endpoint,
		roster:   newRoster(c.Log),
		intake:   semaphore.NewWeighted(intakeBytes),
		beatNow:  make(chan struct{}, 1),
	}
	if err := endpoint.Listen(transport.Coordinators, s.roster); err != nil {
		return nil, err
	}
	s.open, s.close = context.WithCancel(context.Background())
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
		s.endpoint.Send(transport.Workers, proto.Message{Kind: proto.Beat, Call: s.floor.Load()})
		select {
		case <-beats.C:
			s.roster.tick(s.config.Timing.Lost)
		case <-s.beatNow:
		case <-s.open.Done():
			return
		}
	}
}

// awaitWorkers returns once enough workers are alive. Its timed error starts
// with the prefix.
func (s *Session) awaitWorkers(ctx context.Context, wanted int, prefix string) error {
	deadline := time.After(s.config.Wait)
	for late := false; ; {
		members, mismatch := s.roster.live()
		if len(members) >= wanted {
			return nil
		}
		if late {
			return s.tooFew(prefix, len(members), wanted, mismatch)
		}
		select {
		case <-s.roster.changed:
		case <-deadline:
			late = true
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
	return fmt.Errorf("%s%s joined within %v: start one with `worker --nats %s --data-root DIR`, or raise --wait",
		prefix, who, s.config.Wait, s.config.URL)
}

// Use implements task.Session.
func (s *Session) Use(dataset task.Dataset) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.dataset, s.encoded, s.informed = dataset, nil, map[proto.ID]bool{}
	s.epoch++
	if shards := dataset.Shards(); shards != s.layout.shards {
		s.layout = layout{shards: shards}
	}
}

// Run implements task.Executor.
func (s *Session) Run(ctx context.Context, request task.Request) (_ task.Partial, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.open.Err() != nil:
		return nil, holder.ErrClosed
	case s.dataset == nil:
		return nil, holder.ErrNoDataset
	case s.layout.shards < 1:
		return nil, fmt.Errorf("internal error: a data set of %d shards", s.layout.shards)
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	}
	if s.encoded == nil {
		encoded, err := transport.Encode(&s.dataset)
		if err != nil {
			return nil, fmt.Errorf("encoding the dataset: %w", err)
		}
		s.encoded = encoded
	}
	encoded, err := transport.Encode(&request)
	if err != nil {
		return nil, fmt.Errorf("encoding a request: %w", err)
	}

	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(s.open, func() { cancel(holder.ErrClosed) })()
	partial, err := newPass(s, encoded).run(ctx)
	s.floor.Store(s.calls + 1)
	if err != nil { // Workers may still be busy with it.
		select {
		case s.beatNow <- struct{}{}:
		default:
		}
	}
	return partial, err
}

// Close implements task.Session. A worker that misses the farewell releases its
// shards when it notices that the beats have stopped.
func (s *Session) Close() error {
	s.close()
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
