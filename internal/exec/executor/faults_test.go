package executor

import (
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/fewpass/fewpass/pkg/reduce"
)

func TestLostRepeatedAndLateMessages(t *testing.T) {
	t.Parallel()
	for seed := range uint64(3) {
		r := newRig(t, hasty, server.Options{MaxPayload: 1024})
		for k := range uint64(3) {
			r.worker(r.link(0.08, 10*seed+k).url)
		}
		s := r.session(0)
		for _, size := range []int{1, 2000, 10, 500, 1, 1} {
			dataset := r.use(s, toy{Count: 11, Seed: uint64(size), Padding: make([]byte, size)})
			check(t, s, dataset, add{Factors: factors(size)})
		}
		closeSession(t, s)
	}
}

func TestASilentWorkerIsReplacedAndMayComeBack(t *testing.T) {
	t.Parallel()
	r := newRig(t, hasty, server.Options{})
	l := r.link(0, 0)
	r.worker(l.url)
	stopOther := r.worker(r.url)
	s := r.session(0)
	dataset, request := r.use(s, toy{Count: 9}), add{Factors: factors(9), Block: []string{"w0"}}
	wait := begin(t.Context(), s, request)
	r.await(t, "blocked on w0", 1)
	l.cut.Store(true)
	got, err := wait()
	agree(t, got, err, dataset, request)
	r.log.await(t, "lost: no heartbeat", 1)

	close(r.gate) // Its reply to the old call must not count.
	l.cut.Store(false)
	r.log.await(t, "joined (2 connected)", 2)
	check(t, s, dataset, add{Factors: factors(4)})
	stopOther()
	check(t, s, dataset, add{Factors: factors(5)})
}

func TestABusyWorkerIsNotLost(t *testing.T) {
	t.Parallel()
	timing := hasty
	timing.Lost = 100
	r := newRig(t, timing, server.Options{})
	s := r.session(1)
	dataset, request := r.use(s, toy{Count: 1}), add{Block: []string{"w0"}}
	wait := begin(t.Context(), s, request)
	time.Sleep(time.Duration(timing.Lost) * timing.Beat * 3 / 2)
	close(r.gate)
	got, err := wait()
	agree(t, got, err, dataset, request)
	if lost, started := r.log.with("lost"), r.with("blocked"); len(lost) != 0 || len(started) != 1 {
		t.Errorf("%v, %v", lost, started)
	}
}

func TestAWorkerIsLostInTheMiddleOfItsReply(t *testing.T) {
	t.Parallel()
	r := newRig(t, hasty, server.Options{MaxPayload: 1024})
	l := r.link(0, 0)
	l.limit.Store(1_500_000) // within the second of its subtrees
	r.worker(l.url)
	r.worker(r.url)
	s := r.session(0)
	check(t, s, r.use(s, toy{Count: 14}), add{Factors: factors(9), Bulk: 800_000})
	r.log.await(t, "lost: no heartbeat", 1)
}

func TestANewWorkerTakesOverFromTheLast(t *testing.T) {
	t.Parallel()
	r := newRig(t, steady, server.Options{})
	stop := r.worker(r.url)
	s := r.session(0)
	dataset, request := r.use(s, toy{Count: 5}), add{Factors: factors(9), Block: []string{"w0"}}
	wait := begin(t.Context(), s, request)
	r.await(t, "blocked on w0", 1)
	stop()
	r.log.await(t, "left (0 connected)", 1)
	r.worker(r.url)
	got, err := wait()
	agree(t, got, err, dataset, request)
}

func TestALateWorkerGetsItsShare(t *testing.T) {
	t.Parallel()
	r := newRig(t, steady, server.Options{})
	s := r.session(1)
	dataset := r.use(s, toy{Count: 4})
	check(t, s, dataset, add{Factors: factors(9)})
	r.worker(r.url)
	r.log.await(t, "joined", 2)
	check(t, s, dataset, add{Factors: factors(9)})
	got := strings.Join(append(r.with("close "), r.with("on w1")...), ", ")
	if want := "close 2 on w0, close 3 on w0, load 2 on w1, load 3 on w1"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestLosingAllWorkersGivesATimedError(t *testing.T) {
	t.Parallel()
	r := newRig(t, steady, server.Options{})
	stop := r.worker(r.url)
	s := r.connect(reduce.Cluster{URL: r.url, Wait: time.Second})
	r.use(s, toy{Count: 2})
	stop()
	_, err := s.Run(t.Context(), &add{})
	wantError(t, err, false, "all workers were lost, and no worker joined within 1s", "worker --nats "+r.url)
}

func TestAWorkerForgetsASilentCoordinatorAndLearnsAgain(t *testing.T) {
	t.Parallel()
	r := newRig(t, steady, server.Options{})
	r.timing.Forget = 10
	r.worker(r.url)
	l := r.link(0, 0)
	s := r.connect(reduce.Cluster{URL: l.url})
	dataset := r.use(s, toy{Count: 3})
	check(t, s, dataset, add{Factors: factors(9)})
	l.cut.Store(true)
	r.await(t, "its coordinator is silent", 1)
	r.await(t, "close ", 3)
	l.cut.Store(false)
	check(t, s, dataset, add{Factors: factors(9)})
	r.await(t, "load ", 6)
}

func TestARestartOfTheServerOnlyDelaysAPass(t *testing.T) {
	t.Parallel()
	r := newRig(t, steady, server.Options{})
	s := r.session(2)
	dataset, request := r.use(s, toy{Count: 5}), add{Factors: factors(9), Block: []string{"w0", "w1"}}
	wait := begin(t.Context(), s, request)
	r.await(t, "blocked", 1)
	r.restart(func() { close(r.gate) })
	got, err := wait()
	agree(t, got, err, dataset, request)
	if loads := r.with("load "); len(loads) != 5 {
		t.Errorf("shards were loaded again: %v", loads)
	}
}
