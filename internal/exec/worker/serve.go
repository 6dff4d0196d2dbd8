package worker

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"time"

	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/exec/holder"
	"github.com/fewpass/fewpass/internal/exec/memory"
	"github.com/fewpass/fewpass/internal/exec/transport"
	"github.com/fewpass/fewpass/pkg/proto"
)

// stopGrace bounds the wait, at shutdown, for work that ignores cancellation.
const stopGrace = 3 * time.Second

// A worker serves jobs over one endpoint.
type worker struct {
	Config
	name, address string
	log           *notices
	shelf         *holder.Shelf // may be nil
	releases      sync.WaitGroup

	mu       sync.Mutex
	endpoint *transport.Endpoint // set before any message is handled
	jobs     map[proto.ID]*job   // by coordinator
	closing  map[proto.ID]int    // jobs whose shards are being let go of
	fences   fences
	draining bool // jobs only end
	stopped  bool
}

func newWorker(c Config, address string, log *notices, shelf *holder.Shelf, terms fences) *worker {
	host, _ := os.Hostname() // The name is only for people to read.
	return &worker{
		Config: c, address: address, log: log, shelf: shelf, fences: terms,
		jobs: map[proto.ID]*job{}, closing: map[proto.ID]int{},
		name: fmt.Sprintf("%.100s/%d", host, os.Getpid()),
	}
}

// serve returns when the endpoint breaks, or once ctx has ended and the worker
// has drained: each coordinator ends its job here as soon as it has the results
// of the call in hand, and gives the shards to other workers.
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
	var deadline <-chan time.Time
	for ending := ctx.Done(); !w.drained(); {
		select {
		case <-beats.C:
			w.forgetSilent()
		case <-endpoint.Broken():
			return endpoint.Err()
		case <-ending:
			if w.Drain < 0 {
				return nil
			}
			ending, deadline = nil, time.After(cmp.Or(w.Drain, DefaultDrain))
			w.drain()
		case <-deadline:
			return nil
		}
	}
	return nil
}

func (w *worker) drain() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.draining = true
	w.log.Info("draining", "jobs", len(w.jobs))
	w.sayHere(transport.Coordinators)
}

func (w *worker) drained() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.draining && len(w.jobs) == 0
}

func (w *worker) connected() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.endpoint != nil && !w.stopped {
		w.log.connected(w.name, w.address)
		w.sayHere(transport.Coordinators)
	}
}

// sayHere sends the worker's status. The caller holds w.mu.
func (w *worker) sayHere(to transport.Subject) {
	status := proto.Status{
		Name: w.name, Cores: runtime.GOMAXPROCS(0), Memory: w.Memory.Limit(),
		Jobs: len(w.jobs), Draining: w.draining, Runs: w.shelf.Runs(),
	}
	for _, j := range w.jobs {
		loaded, _ := j.shards.Counts()
		status.Shards += loaded
	}
	for _, run := range status.Runs {
		status.Kept += run[2]
	}
	w.endpoint.Send(to, proto.Message{Kind: proto.Here, Data: status.Encode()})
}

// Handle implements transport.Handler.
func (w *worker) Handle(m proto.Message) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.stopped || (m.Kind == proto.Beat || m.Kind == proto.Call) && w.fence(m) {
		return
	}
	j, sender := w.jobs[m.From], transport.Peer(m.From)
	if j != nil {
		j.silent = 0
	}
	switch {
	case m.Kind == proto.Beat:
		w.sayHere(sender)
		if j != nil {
			j.endCallsBelow(m.Call)
		}
	case m.Kind == proto.Call && j != nil:
		j.accept(m)
	case m.Kind == proto.Call && !w.draining:
		w.admit(m).accept(m)
	case m.Kind == proto.Bye && j != nil:
		w.release(m.From, "job ended", func() { w.endpoint.Send(sender, proto.Message{Kind: proto.Bye}) })
	case m.Kind == proto.Call, m.Kind == proto.Bye && w.closing[m.From] == 0:
		w.endpoint.Send(sender, proto.Message{Kind: proto.Bye})
	}
}

// fence refuses a message of a deposed leader, and reports whether it did. The
// first message of a new one drops its predecessors' jobs, whose shards it then
// finds on the shelf.
func (w *worker) fence(m proto.Message) (refused bool) {
	latest, advanced := w.fences.hear(m.Reign)
	if latest != m.Reign {
		w.endpoint.Send(transport.Peer(m.From), proto.Message{Kind: proto.Fence, Reign: latest})
		return true
	}
	for id, j := range w.jobs {
		if advanced && j.reign.Term > 0 && j.reign.Service == latest.Service {
			w.release(id, "job dropped: its leader was deposed", func() {})
		}
	}
	return false
}

func (w *worker) admit(m proto.Message) *job {
	j := &job{
		endpoint: w.endpoint, reign: m.Reign, allowance: allowance(w.Memory),
		shards: holder.NewReusing(&task.Host{Confined: true, Roots: w.Roots}, w.Memory, w.shelf),
	}
	j.reserve = sync.OnceFunc(func() {
		if w.Memory == nil { // A limit has no room for a reserve.
			memory.Reserve()
		}
	})
	w.jobs[m.From] = j
	w.log.Info("job started", jobAttr(m.From))
	return j
}

// Mismatch implements transport.Handler. It answers, so that the coordinator
// can report the mismatch too.
func (w *worker) Mismatch(err *proto.VersionError) {
	w.log.mismatch(err)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.sayHere(transport.Peer(err.From))
}

func (w *worker) forgetSilent() {
	w.mu.Lock()
	defer w.mu.Unlock()
	limit := w.Timing.Forget
	if w.draining { // By then the coordinator, if it lives, has given this worker up.
		limit = min(limit, w.Timing.Lost)
	}
	for id, j := range w.jobs {
		j.silent++
		if j.silent > limit {
			w.release(id, "job dropped: its coordinator is silent", func() {})
		}
	}
}

// release forgets a job, and calls then once it has let go of its shards. The
// caller holds w.mu.
func (w *worker) release(id proto.ID, event string, then func()) {
	j := w.jobs[id]
	delete(w.jobs, id)
	w.closing[id]++
	w.releases.Go(func() {
		loaded, reused := j.shards.Counts()
		large, err := j.close()
		if err != nil {
			w.log.Warn("cannot close a job's shards", jobAttr(id), "error", err)
		}
		w.log.Info(event, jobAttr(id), "shards", loaded, "reused", reused)
		w.mu.Lock()
		w.closing[id]--
		if w.closing[id] == 0 {
			delete(w.closing, id)
		}
		stopped := w.stopped
		w.mu.Unlock()
		then()
		if large && !stopped {
			debug.FreeOSMemory() // An idle worker allocates nothing, so it would not collect.
		}
	})
}

// stop tells the coordinators first, so that they need not wait for silence.
func (w *worker) stop() {
	w.mu.Lock()
	w.stopped = true
	w.endpoint.Send(transport.Coordinators, proto.Message{Kind: proto.Bye})
	for id := range w.jobs {
		w.release(id, "job dropped: the worker is stopping", func() {})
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
