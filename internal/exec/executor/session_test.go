package executor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/exec/holder"
	"github.com/fewpass/fewpass/internal/exec/transport"
	"github.com/fewpass/fewpass/pkg/reduce"
)

// onBoth holds both executors to one contract.
func onBoth(t *testing.T, test func(t *testing.T, r *rig, s task.Session)) {
	t.Parallel()
	t.Run("local", func(t *testing.T) { test(t, &rig{TB: t, probe: newProbe()}, NewLocal(reduce.Memory{})) })
	t.Run("cluster", func(t *testing.T) {
		r := newRig(t, steady, server.Options{})
		test(t, r, r.session(3))
	})
}

// Without this, equal bits would prove nothing about the order of merging.
func TestToySumsDependOnTheOrder(t *testing.T) {
	dataset, request := &toy{Probe: newProbe().name, Count: 13}, &add{Factors: factors(20)}
	inTurn := &sums{Sums: make([]float64, 20)}
	s := NewLocal(reduce.Memory{})
	s.Use(dataset)
	for number := range dataset.Count {
		partial, err := s.(*local).shards.Apply(t.Context(), number, request)
		if err != nil {
			t.Fatal(err)
		}
		inTurn.Merge(partial)
	}
	got, err := task.Run[*sums](t.Context(), s, request)
	if err != nil || !slices.Equal(got.Shards, inTurn.Shards) || slices.Equal(got.Sums, inTurn.Sums) {
		t.Errorf("got %v, %v; in turn %v", got, err, inTurn)
	}
}

func TestSameBitsOnAnyNumberOfWorkers(t *testing.T) {
	t.Parallel()
	for _, workers := range []int{1, 2, 3, 7} {
		r := newRig(t, steady, server.Options{})
		s := r.session(workers)
		for _, shards := range []int{1, 2, 3, 5, 13, 64, 100} {
			check(t, s, r.use(s, toy{Count: shards, Seed: uint64(shards)}), add{Factors: factors(20)})
		}
	}
}

func TestShardsAreLoadedOnceAndClosedOnce(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig, s task.Session) {
		dataset := r.use(s, toy{Count: 8})
		for n := range 5 {
			check(t, s, dataset, add{Factors: factors(n)})
		}
		if loads, closes := r.with("load "), r.with("close "); len(loads) != 8 || len(closes) != 0 {
			t.Errorf("%v, %v", loads, closes)
		}
		closeSession(t, s)
		r.await(t, "close ", 8)
		closeSession(t, s)
		if _, err := s.Run(t.Context(), &add{}); !errors.Is(err, holder.ErrClosed) || len(r.with("close ")) != 8 {
			t.Errorf("after Close: %v, %v", err, r.with("close "))
		}
	})
}

func TestLoadGetsTheShardOfThePreviousDatasetOnly(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig, s task.Session) {
		if _, err := s.Run(t.Context(), &add{}); !errors.Is(err, holder.ErrNoDataset) {
			t.Errorf("before Use: %v", err)
		}
		for seed := range uint64(4) {
			if dataset := r.use(s, toy{Count: 3, Seed: seed}); seed != 2 {
				check(t, s, dataset, add{Factors: factors(3)})
			}
		}
		if got, want := fmt.Sprint(r.with("reuse")), "[reuse 0 of seed 0 reuse 1 of seed 0 reuse 2 of seed 0]"; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		if closes := r.with("close "); len(closes) != 3 {
			t.Errorf("the shards of seed 1 should be closed: %v", closes)
		}
	})
}

func TestErrorsKeepTheirKindAndLeaveTheSessionUsable(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig, s task.Session) {
		r.use(s, toy{Count: 9, Broken: []int{4, 5, 8}})
		_, err := s.Run(t.Context(), &add{})
		wantError(t, err, true)
		if err.Error() != "toy.csv: row 4 is bad" {
			t.Errorf("got %v", err)
		}
		dataset := r.use(s, toy{Count: 9})
		_, err = s.Run(t.Context(), &add{Bad: []int{2, 3, 6}})
		wantError(t, err, true)
		if err.Error() != "reading: shard 2 is bad" {
			t.Errorf("got %v", err)
		}
		_, err = s.Run(t.Context(), &add{Fail: "error"})
		wantError(t, err, false, "the disk is on fire")
		_, err = s.Run(t.Context(), &add{Fail: "panic"})
		wantError(t, err, false, "shard 0: internal error: oops")
		check(t, s, dataset, add{Factors: factors(3)})
	})
}

func TestTheLowestFailureWinsOverAFasterOne(t *testing.T) {
	t.Parallel()
	r := newRig(t, steady, server.Options{})
	s := r.session(2)
	check(t, s, r.use(s, toy{Count: 2}), add{})
	first := r.with("load 0 on ")[0][len("load 0 on "):]
	wait := begin(t.Context(), s, add{Bad: []int{0, 1}, Block: []string{first}})
	r.await(t, "refuse 1", 1)
	close(r.gate)
	_, err := wait()
	wantError(t, err, true, "shard 0 is bad")
}

func TestCancellationReachesTheHosts(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig, s task.Session) {
		dataset, hosts := r.use(s, toy{Count: 1 + 2*min(r.workers, 1)}), max(r.workers, 1)
		ctx, cancel := context.WithCancelCause(t.Context())
		wait := begin(ctx, s, add{Block: []string{"local", "w0", "w1", "w2"}})
		r.await(t, "blocked", hosts)
		cause := errors.New("interrupted")
		cancel(cause)
		if _, err := wait(); !errors.Is(err, cause) {
			t.Errorf("got %v", err)
		}
		r.await(t, "cancelled", hosts)
		check(t, s, dataset, add{Factors: factors(3)})
	})
}

func TestJobsShareWorkers(t *testing.T) {
	t.Parallel()
	r := newRig(t, steady, server.Options{})
	slow, quick := r.session(2), r.session(0)
	slowData, request := r.use(slow, toy{Count: 6, Seed: 1}), add{Factors: factors(5), Block: []string{"w0", "w1"}}
	wait := begin(t.Context(), slow, request)
	r.await(t, "blocked", 2)
	check(t, quick, r.use(quick, toy{Count: 5, Seed: 2}), add{Factors: factors(5)})
	closeSession(t, quick)
	close(r.gate)
	got, err := wait()
	agree(t, got, err, slowData, request)
}

func TestTheDatasetTravelsOnce(t *testing.T) {
	t.Parallel()
	timing := steady
	timing.Retry *= 1000 // A repeated chunk would count as a second journey.
	r := newRig(t, timing, server.Options{})
	l := r.link(0, 0)
	r.worker(l.url)
	s := r.session(0)
	dataset := r.use(s, toy{Count: 4, Padding: make([]byte, 1<<20)})
	for range 5 {
		check(t, s, dataset, add{Factors: factors(3)})
	}
	if bytes := l.bytes.Load(); bytes < 1<<20 || bytes > 3<<19 {
		t.Errorf("%d bytes travelled for a dataset of 1 MiB", bytes)
	}
}

func TestLargeMessagesBothWays(t *testing.T) {
	for _, c := range []struct {
		maxPayload     int32
		workers, reply int
	}{{512, 3, 600_000}, {1 << 20, 4, 9e6}, {16 << 10, 2, 100e6}} {
		if testing.Short() {
			c.reply = min(c.reply, 1e6)
		}
		timing := steady
		timing.Retry *= 10
		r := newRig(t, timing, server.Options{MaxPayload: c.maxPayload})
		s := r.session(c.workers)
		check(t, s, r.use(s, toy{Count: c.workers, Padding: make([]byte, 300_000)}), add{Factors: factors(30_000), Bulk: c.reply})
		closeSession(t, s)
	}
}

func BenchmarkPass(b *testing.B) {
	for _, c := range []struct {
		name    string
		request add
	}{{"small", add{Factors: factors(50)}}, {"100MB", add{Bulk: 100e6}}} {
		b.Run(c.name, func(b *testing.B) {
			r := newRig(b, transport.DefaultTiming(), server.Options{})
			s := r.session(2)
			r.use(s, toy{Count: 2})
			for b.Loop() {
				if _, err := s.Run(b.Context(), &c.request); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
