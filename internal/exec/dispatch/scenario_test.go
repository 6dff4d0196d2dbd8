package dispatch

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/exec/worker"
	"github.com/fewpass/fewpass/pkg/proto"
)

const tick = 10 * time.Millisecond

// loaded starts workers and a session, and has them load four shards each.
func (w *world) loaded(workers int) (*Session, *numbers) {
	w.add(workers)
	s, d := w.session(w.Context(), 1, workers), &numbers{Count: 4 * workers, Version: "1", Takes: 10 * tick}
	s.Use(d)
	w.check(s, d, sum{}, 1)
	return s, d
}

func (w *world) within(limit time.Duration, do func()) {
	w.Helper()
	start := time.Now()
	do()
	if time.Since(start) > limit {
		w.Errorf("it took %v on the simulated clock, want at most %v", time.Since(start), limit)
	}
}

func TestADrainFinishesTheCallInHand(t *testing.T) {
	simulate(t, func(w *world) {
		s, d := w.loaded(3)
		time.AfterFunc(time.Second, w.machines[1].stop)
		w.within(11*time.Second, func() { w.check(s, d, sum{Takes: 2500 * time.Millisecond}, 1) })
		w.expect("load", 12)
		w.within(time.Second, func() { <-w.machines[1].stopped })
		w.check(s, d, sum{}, 1)
		w.expect("load", 16)
		w.expect("is draining", 1)
		w.expect("lost", 0)
	})
}

func TestADrainHasALimit(t *testing.T) {
	simulate(t, func(w *world) {
		s, d := w.loaded(2)
		time.AfterFunc(time.Second, func() {
			w.machines[0].stop()
			w.within(worker.DefaultDrain, func() { <-w.machines[0].stopped })
		})
		w.check(s, d, sum{Takes: time.Minute}, 1)
		w.expect("load", 12)
	})
}

func TestASlowWorkerRestsAndReturns(t *testing.T) {
	for name, c := range map[string]struct {
		slowness int
		passes   int
		limit    time.Duration
	}{"stuck": {1e6, 1, 6 * time.Second}, "slow in many short passes": {20, 200, 21 * time.Second}} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(w *world) {
				s, d := w.loaded(3)
				w.change(func() { w.machines[2].slowness = c.slowness })
				w.within(c.limit, func() { w.check(s, d, sum{Takes: tick}, c.passes) })
				w.expect("far slower", 1)
				w.expect("load", 16)

				w.change(func() { w.machines[2].slowness = 1 })
				time.Sleep(2 * time.Minute)
				w.within(5*tick, func() { w.check(s, d, sum{Takes: tick}, 1) })
				w.expect("load", 16) // It had kept its own.
			})
		})
	}
}

func TestShardsStayWhereMovingCannotHelp(t *testing.T) {
	simulate(t, func(w *world) {
		s, d := w.loaded(4)
		for pass := range 200 { // A loaded machine holds up each of them in turn, and then all.
			w.change(func() {
				for k, m := range w.machines {
					m.slowness = 1
					if pass > 150 || k == pass%4 {
						m.slowness = 10
					}
				}
			})
			w.check(s, d, sum{Takes: 5 * tick}, 1)
		}
		w.add(1) // Loading is not slowness.
		time.Sleep(time.Second)
		w.check(s, d, sum{Takes: tick}, 20)
		w.expect("far slower", 0)
	})
}

func TestAHeavyShardIsSoonLeftAlone(t *testing.T) {
	simulate(t, func(w *world) {
		s, d := w.loaded(4)
		w.within(360*time.Second, func() { w.check(s, d, sum{Takes: tick, Heavy: map[int]time.Duration{5: 30 * time.Second}}, 8) })
		if moves := w.count("far slower"); moves > 5 {
			t.Errorf("it was moved %d times", moves)
		}
	})
}

func TestShardsFindAWorkerThatHasThem(t *testing.T) {
	for name, c := range map[string]struct {
		lacks  func(worker, shard int) bool
		misses int // at the most
	}{
		"one lacks all":    {func(worker, _ int) bool { return worker == 1 }, 2},
		"only one has all": {func(worker, _ int) bool { return worker != 2 }, 6},
		"each has its own": {func(worker, shard int) bool { return shard%3 != worker }, 48},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(w *world) {
				for k := range 3 {
					m := w.add(1)
					w.change(func() { m.lacks = func(shard int) bool { return c.lacks(k, shard) } })
				}
				s, d := w.session(w.Context(), 1, 3), &numbers{Count: 12, Takes: tick}
				s.Use(d)
				w.check(s, d, sum{}, 3)
				misses := w.count("miss")
				w.check(s, d, sum{}, 5)
				w.expect("miss", misses)
				if misses > c.misses {
					t.Errorf("%d loads failed", misses)
				}
			})
		})
	}
}

func TestAShardThatFailsEverywhereFailsThePass(t *testing.T) {
	simulate(t, func(w *world) {
		for range 30 { // more than maxAttempts
			m := w.add(1)
			w.change(func() { m.lacks = func(shard int) bool { return shard == 7 || shard == 40 } })
		}
		s := w.session(w.Context(), 1, 30)
		s.Use(&numbers{Count: 60})
		if _, err := s.Run(w.Context(), &sum{}); !fault.IsInput(err) || err.Error() != "part-7 does not exist" {
			t.Errorf("got %v", err)
		}
		w.expect("miss 7 ", 30)
		w.expect("go to the others", 0)
	})
}

func TestTheCauseIsTheCommonestError(t *testing.T) {
	bad, absent := fault.Inputf("row 3 is bad"), errors.New("no disk")
	err := trouble{{&member{name: "a"}, absent}, {&member{name: "b"}, bad}, {&member{name: "c"}, bad}}.cause()
	if !fault.IsInput(err) || err.Error() != "worker c: row 3 is bad; and worker a: no disk" {
		t.Errorf("got %v", err)
	}
}

func TestAnOutageOfAnyLengthReloadsNothing(t *testing.T) {
	simulate(t, func(w *world) {
		s, d := w.loaded(5)
		for _, length := range []time.Duration{time.Second, 3 * time.Second, 5 * time.Second, time.Minute} {
			time.AfterFunc(5*tick, func() { w.set(&w.down, true) })
			time.AfterFunc(5*tick+length, func() { w.set(&w.down, false) })
			w.check(s, d, sum{Takes: 10 * tick}, 2)
		}
		w.expect("load", 20)
	})
}

func TestALaterJobReusesShardsForALimitedTime(t *testing.T) {
	simulate(t, func(w *world) {
		s, d := w.loaded(3)
		w.crash(w.machines[0]) // The layout is now one that no fresh deal gives.
		w.add(2)
		w.check(s, d, sum{}, 2)
		w.finish(s)
		for job, c := range []struct {
			pause   time.Duration
			version string
			loads   int
		}{{0, "1", 0}, {worker.DefaultKeep - time.Minute, "1", 0}, {0, "2", 12}, {worker.DefaultKeep, "2", 12}, {0, "", 12}, {0, "", 12}} {
			time.Sleep(c.pause)
			before := w.count("load")
			s, d.Version = w.session(w.Context(), 2+proto.ID(job), 4), c.version
			s.Use(d)
			w.check(s, d, sum{}, 1)
			w.expect("load", before+c.loads)
			w.finish(s)
		}
	})
}

func TestWorkersFenceOffADeposedLeader(t *testing.T) {
	simulate(t, func(w *world) {
		w.add(2)
		d := &numbers{Count: 6, Version: "1"}
		old, other, plain := w.session(WithTerm(w.Context(), 9, 4), 1, 2), w.session(WithTerm(w.Context(), 8, 1), 2, 2), w.session(w.Context(), 3, 2)
		old.Use(d)
		w.check(old, d, sum{}, 1)
		refused := make(chan error, 1)
		go func() {
			_, err := old.Run(w.Context(), &sum{Takes: time.Hour})
			refused <- err
		}()
		time.Sleep(time.Second)
		next := w.session(WithTerm(w.Context(), 9, 5), 4, 2)
		w.within(time.Second, func() {
			if err := <-refused; !errors.Is(err, ErrDeposed) {
				t.Errorf("got %v", err)
			}
		})
		next.Use(d)
		w.check(next, d, sum{}, 1)
		w.expect("load", 6) // The new leader has the old one's shards.
		for _, s := range []*Session{other, plain} {
			s.Use(d)
			w.check(s, d, sum{}, 1)
		}
		_, endpoint := w.attach(5)
		if _, err := Start(WithTerm(w.Context(), 9, 3), endpoint, old.config); !errors.Is(err, ErrDeposed) {
			t.Errorf("got %v", err)
		}
	})
}

func TestCensus(t *testing.T) {
	simulate(t, func(w *world) {
		s, d := w.loaded(2)
		_, endpoint := w.attach(2)
		describe := func() (text string) {
			workers, err := census(w.Context(), endpoint, 10*tick)
			for _, k := range workers {
				text += fmt.Sprintln(k.ID[14:], k.Cores, k.Jobs, k.Shards, k.Kept, k.Draining)
			}
			return text + fmt.Sprint(err)
		}
		time.AfterFunc(tick, w.machines[1].stop)
		time.AfterFunc(2*tick, func() {
			if got, want := describe(), "64 1 1 4 0 false\n65 1 1 4 0 true\n<nil>"; got != want {
				t.Errorf("got %q, want %q", got, want)
			}
		})
		w.check(s, d, sum{Takes: time.Second}, 1)
		w.finish(s)
		if got, want := describe(), "64 1 0 0 4 false\n<nil>"; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
