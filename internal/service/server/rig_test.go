package server

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/exec/dispatch"
	"github.com/fewpass/fewpass/internal/service/jobs"
	"github.com/fewpass/fewpass/internal/service/replica"
	"github.com/fewpass/fewpass/internal/service/replica/replicatest"
)

// maxPayload is the least that the transport accepts, so all but the shortest calls take several frames.
const maxPayload = 512

// A rig is a NATS server, replicas whose jobs the test runs by hand, and a client.
type rig struct {
	Client
	t        *testing.T
	ctx      context.Context
	server   *server.Server
	configs  []replica.Config
	stops    []func()
	attempts chan *attempt
}

// An attempt waits until the test ends it. If its context ends first, it returns
// a stopped model, as training does.
type attempt struct {
	Attempt
	replica int
	end     chan func() (Result, error)
}

func (a *attempt) finish(model string) {
	a.end <- func() (Result, error) { return Result{Model: []byte(model), Certificate: "optimal"}, nil }
}

type puppet struct {
	replica  int
	attempts chan *attempt
}

func (puppet) Check(spec jobs.Spec) error {
	if len(spec.Flags) > 0 && spec.Flags[0].Name == "bad" {
		return fault.Inputf("a bad flag")
	}
	return nil
}

func (puppet) Workers(context.Context) ([]dispatch.Worker, error) {
	return []dispatch.Worker{{Name: "w"}}, nil
}

func (p puppet) Train(ctx context.Context, given Attempt) (Result, error) {
	a := &attempt{given, p.replica, make(chan func() (Result, error), 1)}
	p.attempts <- a
	select {
	case end := <-a.end:
		return end()
	case <-ctx.Done():
		return Result{Model: []byte("so far"), Certificate: "stopped", Stopped: true}, nil
	}
}

func newServer(t *testing.T) *server.Server {
	s, err := server.NewServer(&server.Options{DontListen: true, NoSigs: true, MaxPayload: maxPayload})
	if err != nil {
		t.Fatal(err)
	}
	s.Start()
	t.Cleanup(s.Shutdown)
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("the NATS server did not start")
	}
	return s
}

func newRig(t *testing.T, replicas int) *rig {
	t.Parallel()
	s := newServer(t)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	r := &rig{t: t, ctx: ctx, server: s, attempts: make(chan *attempt, 100), stops: make([]func(), replicas)}
	r.Conn = connect(t, s)
	var peers []string
	for k := range replicas {
		peers = append(peers, fmt.Sprintf("r%d=%s", k, replicatest.Address(t)))
	}
	for k := range replicas {
		r.configs = append(r.configs, replica.Config{
			Dir: t.TempDir(), ID: fmt.Sprint("r", k), Peers: peers, Log: slog.New(slog.DiscardHandler), CompactBytes: 16 << 10,
		})
		r.start(k)
	}
	return r
}

func connect(t *testing.T, s *server.Server) *nats.Conn {
	conn, err := nats.Connect("", nats.InProcessServer(s), nats.Timeout(time.Minute))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	return conn
}

func (r *rig) start(k int) {
	s := &Service{State: jobs.NewState(), Conn: connect(r.t, r.server), Trainer: puppet{k, r.attempts}, MaxJobs: 1, Log: r.configs[k].Log}
	var err error
	s.Replica, err = replica.Open(r.configs[k], s.State)
	r.must(err)
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- s.Run(ctx) }()
	r.stops[k] = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			r.t.Error(err)
		}
		s.Replica.Close()
	})
	r.t.Cleanup(r.stops[k])
}

func (r *rig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) submit(key string) string {
	r.t.Helper()
	job, err := r.Submit(r.ctx, key, "job "+key+" > *", jobs.Spec{})
	r.must(err)
	return job.ID
}

// next returns the next attempt, which must be at the job.
func (r *rig) next(id string) *attempt {
	r.t.Helper()
	select {
	case a := <-r.attempts:
		if a.Job != id {
			r.t.Fatalf("job %s started, and not %s", a.Job, id)
		}
		return a
	case <-r.ctx.Done():
		r.t.Fatal("no job started")
		return nil
	}
}

// ends checks the state and the model that a job ends with, and returns it with its log.
func (r *rig) ends(id string, state jobs.Phase, model string) (job jobs.Status, lines []string) {
	r.t.Helper()
	_, err := r.Logs(r.ctx, id, true, func(line jobs.Line) error {
		lines = append(lines, line.Text)
		return nil
	})
	r.must(err)
	job, content, err := r.Result(r.ctx, id)
	r.must(err)
	if job.State != state || string(content) != model {
		r.t.Fatalf("got %+v with the model %.40q; want %s with %.40q", job, content, state, model)
	}
	return job, lines
}
