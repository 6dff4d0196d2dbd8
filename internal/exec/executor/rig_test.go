package executor

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/exec/transport"
	"github.com/fewpass/fewpass/internal/exec/worker"
	"github.com/fewpass/fewpass/pkg/reduce"
)

var (
	// Under steady timing no peer is lost, however busy the machine.
	steady = transport.Timing{Beat: 20 * time.Millisecond, Retry: 20 * time.Millisecond, Lost: 5000, Forget: 5000}
	// Under hasty timing any may be, and tests must hold even so.
	hasty = transport.Timing{Beat: 10 * time.Millisecond, Retry: 10 * time.Millisecond, Lost: 30, Forget: 5000}
)

// A rig is a NATS server on loopback with workers, all inside the test.
type rig struct {
	testing.TB
	*probe
	server  *server.Server
	url     string
	token   string
	timing  transport.Timing
	log     journal // of coordinators
	workers int
}

func newRig(t testing.TB, timing transport.Timing, options server.Options) *rig {
	options.Host, options.Port, options.NoSigs = "127.0.0.1", server.RANDOM_PORT, true
	r := &rig{TB: t, probe: newProbe(), token: options.Authorization, timing: timing}
	r.serve(&options)
	t.Cleanup(func() { r.server.Shutdown() })
	return r
}

func (r *rig) serve(options *server.Options) {
	s, err := server.NewServer(options)
	if err != nil {
		r.Fatal(err)
	}
	s.Start()
	if s.Addr() == nil {
		r.Fatal("the server could not listen")
	}
	r.server, r.url = s, s.ClientURL()
}

// restart replaces the server by a plain one on the same port.
func (r *rig) restart(meanwhile func()) {
	port := r.server.Addr().(*net.TCPAddr).Port
	r.server.Shutdown()
	meanwhile()
	r.serve(&server.Options{Host: "127.0.0.1", Port: port, NoSigs: true})
}

// worker starts a worker, which toys know as w0, w1 and so on, and waits until
// it has either connected or failed to.
func (r *rig) worker(url string) (stop func()) {
	name := fmt.Sprintf("w%d", r.workers)
	r.workers++
	ctx, cancel := context.WithCancel(context.Background())
	var done sync.WaitGroup
	config := worker.Config{
		URL: url, Security: transport.Security{Token: r.token}, Roots: []string{name}, Timing: r.timing,
		Drain: -1, Log: slog.New(slog.NewTextHandler(logWriter{name, &r.journal}, nil)),
	}
	done.Go(func() {
		if err := worker.Run(ctx, config); err != nil {
			r.Errorf("%s: %v", name, err)
		}
	})
	stop = func() { cancel(); done.Wait() }
	r.Cleanup(stop)
	r.await(r, name+": ", 1)
	return stop
}

// A logWriter notes a worker's lines under its name.
type logWriter struct {
	name string
	to   *journal
}

func (w logWriter) Write(line []byte) (int, error) {
	_, message, _ := strings.Cut(string(line), "msg=")
	w.to.note(w.name + ": " + strings.ReplaceAll(message, `"`, ""))
	return len(line), nil
}

// session starts more workers, and connects a coordinator that waits for them all.
func (r *rig) session(workers int) task.Session {
	for range workers {
		r.worker(r.url)
	}
	return r.connect(reduce.Cluster{URL: r.url, MinWorkers: r.workers})
}

func (r *rig) connect(c reduce.Cluster) task.Session {
	c.Token, c.Log = r.token, r.log.note
	s, err := connect(r.Context(), c, r.timing)
	if err != nil {
		r.Fatal(err)
	}
	r.Cleanup(func() { closeSession(r, s) })
	return s
}

func closeSession(t testing.TB, s task.Session) {
	if err := s.Close(); err != nil {
		t.Error(err)
	}
}

func (r *rig) use(s task.Session, dataset toy) toy {
	dataset.Probe = r.name
	s.Use(&dataset)
	return dataset
}

func listen(t testing.TB) net.Listener {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = l.Close() })
	return l
}

func freeAddress(t testing.TB) string {
	l := listen(t)
	if err := l.Close(); err != nil {
		t.Fatal(err)
	}
	return l.Addr().String()
}

// A link is a proxy to the rig's server that mistreats whole messages, in both
// directions, and leaves the NATS protocol around them alone.
type link struct {
	url   string
	noise float64 // the chance of each of loss, repetition and delay
	seed  uint64
	cut   atomic.Bool
	bytes atomic.Int64
	limit atomic.Int64 // if not 0, the bytes after which the link is cut
}

func (r *rig) link(noise float64, seed uint64) *link {
	l := &link{noise: noise, seed: seed}
	l.url = r.proxy(func(near, far net.Conn) {
		go l.carry(near, far, 0)
		l.carry(far, near, 1)
	})
	return l
}

// proxy returns a URL at which carry joins each connection to one with the rig's server.
func (r *rig) proxy(carry func(near, far net.Conn)) string {
	listener, target := listen(r), r.server.Addr().String()
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			far, err := net.Dial("tcp", target)
			if err != nil {
				_ = near.Close()
				continue
			}
			go carry(near, far)
		}
	}()
	return "nats://" + listener.Addr().String()
}

func (l *link) carry(from, to net.Conn, direction uint64) {
	defer func() { _ = to.Close() }()
	random, in := rand.New(rand.NewPCG(l.seed, direction)), bufio.NewReader(from)
	var delayed []byte
	for {
		frame, err := in.ReadBytes('\n')
		if err != nil {
			return
		}
		if words := strings.Fields(string(frame)); words[0] == "PUB" || words[0] == "MSG" {
			size, _ := strconv.Atoi(words[len(words)-1])
			payload := make([]byte, size+len("\r\n"))
			if _, err := io.ReadFull(in, payload); err != nil {
				return
			}
			frame = append(frame, payload...)
			if limit := l.limit.Load(); l.bytes.Add(int64(size)) > limit && limit > 0 {
				l.cut.Store(true)
			}
			switch chance := random.Float64(); {
			case l.cut.Load() || chance < l.noise:
				continue
			case chance < 2*l.noise:
				frame = append(frame, frame...)
			case chance < 3*l.noise:
				frame, delayed = delayed, frame
			}
		}
		if _, err := to.Write(frame); err != nil {
			return
		}
	}
}
