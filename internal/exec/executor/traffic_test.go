package executor

import (
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/fewpass/fewpass/internal/exec/transport"
	"github.com/fewpass/fewpass/pkg/reduce"
)

// A narrows is a link of a limited rate, which its connections share. It counts what it carries.
type narrows struct {
	perByte time.Duration
	bytes   atomic.Int64

	mu   sync.Mutex
	free time.Time // when all that was accepted has passed
}

func (n *narrows) carry(from, to net.Conn) {
	defer func() { _ = to.Close() }()
	_, _ = io.CopyBuffer(to, io.TeeReader(from, n), make([]byte, 4<<10)) // It ends with either side.
}

// Write waits for the turn of so many bytes.
func (n *narrows) Write(p []byte) (int, error) {
	n.bytes.Add(int64(len(p)))
	n.mu.Lock()
	if now := time.Now(); n.free.Before(now) {
		n.free = now
	}
	n.free = n.free.Add(time.Duration(len(p)) * n.perByte)
	wait := time.Until(n.free)
	n.mu.Unlock()
	time.Sleep(wait)
	return len(p), nil
}

// The chunks that the workers first ask for take the link longer than it takes to lose a
// worker, and so do their replies. Either would starve heartbeats that queued behind them.
func TestASlowLinkCarriesEachByteOnceAndLosesNoWorker(t *testing.T) {
	t.Parallel()
	const workers, size = 8, 600_000
	timing := transport.Timing{Beat: 100 * time.Millisecond, Retry: 100 * time.Millisecond, Lost: 10, Forget: 5000}
	for name, c := range map[string]struct{ call, reply int }{"calls": {call: size}, "replies": {reply: size}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, timing, server.Options{})
			for range workers {
				r.worker(r.url)
			}
			link := &narrows{perByte: time.Second / 2e6}
			s := r.connect(reduce.Cluster{MinWorkers: workers, URL: r.proxy(func(near, far net.Conn) {
				go link.carry(near, far)
				link.carry(far, near)
			})})
			check(t, s, r.use(s, toy{Count: workers, Padding: make([]byte, c.call)}), add{Factors: factors(3), Bulk: c.reply})
			if bytes := link.bytes.Load(); bytes < workers*size || bytes > workers*size*6/5 {
				t.Errorf("%d bytes travelled, where %d were needed", bytes, workers*size)
			}
			if lost := r.log.with("lost"); len(lost) > 0 {
				t.Errorf("healthy workers were lost: %v", lost)
			}
		})
	}
}

func TestParcelsShareTheFirstConnectionIfThereIsNoOther(t *testing.T) {
	t.Parallel()
	r := newRig(t, steady, server.Options{})
	var opened atomic.Int64
	seconds := make(chan net.Conn, 1)
	r.worker(r.proxy(func(near, far net.Conn) {
		switch opened.Add(1) {
		case 1:
		case 2:
			seconds <- near
		default:
			_ = near.Close()
		}
		link := &narrows{}
		go link.carry(near, far)
		link.carry(far, near)
	}))
	s := r.session(0)
	dataset, request := r.use(s, toy{Count: 2}), add{Factors: factors(3), Bulk: 1e6}
	check(t, s, dataset, request)
	if err := (<-seconds).Close(); err != nil {
		t.Fatal(err)
	}
	check(t, s, dataset, request)
}
