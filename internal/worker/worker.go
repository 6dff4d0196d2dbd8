// Package worker serves coordinators: it loads the shards that they assign,
// applies their requests and returns the merged results.
//
// A worker holds nothing that cannot be loaded again, so it may forget a job or
// stop at any time. That costs the coordinator time, and nothing else.
package worker

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"time"

	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/holder"
	"github.com/fewpass/fewpass/internal/memory"
	"github.com/fewpass/fewpass/internal/task"
	"github.com/fewpass/fewpass/internal/transport"
	"github.com/fewpass/fewpass/pkg/proto"
)

// stopGrace bounds the wait, at shutdown, for work that ignores cancellation.
const stopGrace = 3 * time.Second

// Config holds a worker's settings.
type Config struct {
	URL      string
	Security transport.Security
	Roots    []string       // the directories that jobs may read
	Memory   *memory.Budget // shared by all jobs; nil for no limit
	Timing   transport.Timing
	Log      func(string) // called for one notice at a time; may be nil
	Online   func(bool)   // told whether the server is reached, from any goroutine; may be nil
}

// Run serves jobs until ctx ends, and then returns nil. It waits for the server
// for as long as it takes. It returns an error only for settings that are wrong
// from the start: a bad URL, or credentials that the first server refuses.
func Run(ctx context.Context, c Config) error {
	address, err := transport.PublicURL(c.URL)
	if err != nil {
		return err
	}
	log := &notices{write: c.Log}
	online := func(reached bool) {
		if c.Online != nil {
			c.Online(reached)
		}
	}
	for first := true; ctx.Err() == nil; {
		w := newWorker(c, address, log)
		endpoint, err := transport.Dial(ctx, transport.Options{
			URL: c.URL, Security: c.Security, Retry: c.Timing.Retry,
			Connected:   func() { online(true); w.connected() },
			Unreachable: func(err error) { online(false); log.unreachable(err) },
		})
		pause := transport.RedialInterval
		if err == nil {
			online(true)
			err, pause = w.serve(ctx, endpoint), time.Second
			online(false)
		}
		if ctx.Err() != nil {
			break
		}
		if first && fault.IsInput(err) {
			return err
		}
		first = first && endpoint == nil
		log.unreachable(err)
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
	return nil
}

// A worker serves jobs over one endpoint.
type worker struct {
	Config
	name, address string
	log           *notices
	releases      sync.WaitGroup

	mu       sync.Mutex
	endpoint *transport.Endpoint // set before any message is handled
	jobs     map[proto.ID]*job   // by coordinator
	stopped  bool
}

func newWorker(c Config, address string, log *notices) *worker {
	host, _ := os.Hostname() // The name is only for people to read.
	return &worker{
		Config: c, address: address, log: log, jobs: map[proto.ID]*job{},
		name: fmt.Sprintf("%.100s/%d", host, os.Getpid()),
	}
}

// serve returns when ctx ends or the endpoint breaks.
func (w *worker) serve(ctx context.Context, endpoint *transport.Endpoint) error {
	w.mu.Lock()
	w.endpoint = endpoint
	w.mu.Unlock()
	defer w.stop()
	if err := endpoint.Listen(transport.Workers, w); err != nil {
		return err
	}
	w.connected()
	beats := time.NewTicker(w.Timing.Beat)
	defer beats.Stop()
	for {
		select {
		case <-beats.C:
			w.forgetSilent()
		case <-endpoint.Broken():
			return endpoint.Err()
		case <-ctx.Done():
			return nil
		}
	}
}

func (w *worker) connected() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.endpoint != nil && !w.stopped {
		w.log.connected(fmt.Sprintf("worker %s connected to %s", w.name, w.address))
		w.sayHere(transport.Coordinators)
	}
}

func (w *worker) sayHere(to transport.Subject) {
	w.endpoint.Send(to, proto.Message{Kind: proto.Here, Data: proto.Status{Name: w.name, Cores: runtime.GOMAXPROCS(0)}.Encode()})
}

// Handle implements transport.Handler.
func (w *worker) Handle(m proto.Message) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.stopped {
		return
	}
	j := w.jobs[m.From]
	if j != nil {
		j.silent = 0
	}
	switch m.Kind {
	case proto.Beat:
		w.sayHere(transport.Peer(m.From))
		if j != nil {
			j.endCallsBelow(m.Call)
		}
	case proto.Call:
		if j == nil {
			j = &job{endpoint: w.endpoint, shards: holder.New(&task.Host{Confined: true, Roots: w.Roots}, w.Memory)}
			w.jobs[m.From] = j
			w.log.printf("job %016x started", uint64(m.From))
		}
		j.accept(m)
	case proto.Bye:
		w.release(m.From, "ended", func() { w.endpoint.Send(transport.Peer(m.From), proto.Message{Kind: proto.Bye}) })
	}
}

// Mismatch implements transport.Handler. It answers, so that the coordinator
// can report the mismatch too.
func (w *worker) Mismatch(err *proto.VersionError) {
	w.log.mismatch(err)
	w.sayHere(transport.Peer(err.From))
}

func (w *worker) forgetSilent() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for id, j := range w.jobs {
		if j.silent++; j.silent > w.Timing.Forget {
			w.release(id, "dropped: its coordinator is silent", func() {})
		}
	}
}

// release forgets a job, if it is known, and calls then once its shards are
// closed. The caller holds w.mu.
func (w *worker) release(id proto.ID, why string, then func()) {
	j := w.jobs[id]
	if j == nil {
		then()
		return
	}
	delete(w.jobs, id)
	w.releases.Go(func() {
		if err := j.close(); err != nil {
			w.log.printf("job %016x: closing its shards: %v", uint64(id), err)
		}
		w.log.printf("job %016x %s", uint64(id), why)
		then()
		debug.FreeOSMemory() // An idle worker allocates nothing, so it would not collect.
	})
}

// stop tells the coordinators first, so that they need not wait for silence.
func (w *worker) stop() {
	w.mu.Lock()
	w.stopped = true
	w.endpoint.Send(transport.Coordinators, proto.Message{Kind: proto.Bye})
	for id := range w.jobs {
		w.release(id, "dropped: the worker is stopping", func() {})
	}
	w.mu.Unlock()
	w.endpoint.Close()

	released := make(chan struct{})
	go func() {
		w.releases.Wait()
		close(released)
	}()
	select {
	case <-released:
	case <-time.After(stopGrace):
	}
}
