package dispatch

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/fewpass/fewpass/pkg/proto"
)

var (
	schedules = flag.Uint64("schedules", 200, "the number of schedules to simulate")
	firstSeed = flag.Uint64("first-seed", 0, "the seed of the first schedule")
	replay    = flag.Bool("replay", false, "run each schedule twice, and compare when and where each shard was loaded")
)

// schedule runs two jobs in turn while messages are lost, repeated and delayed,
// and while workers and the network fail. Worker 0 is spared, so a job can end.
func schedule(w *world, seed uint64) {
	random := rand.New(rand.NewPCG(seed, 0))
	upTo := func(d time.Duration) time.Duration { return time.Duration(random.Int64N(int64(d))) }
	w.seed, w.maxPayload = seed, []int64{512, 2048, 1 << 20}[random.IntN(3)]
	w.loss, w.echo, w.straying = 0.3*random.Float64(), 0.3*random.Float64(), 0.15*random.Float64()
	w.add(2 + random.IntN(4))

	var faults sync.WaitGroup
	defer faults.Wait()
	for range random.IntN(7) {
		at, length, m := upTo(15*time.Second), upTo(20*time.Second), w.machines[1+random.IntN(len(w.machines)-1)]
		during := func(set func(on bool)) func() {
			return func() { set(true); time.Sleep(length); set(false) }
		}
		fault := []func(){
			func() { w.crash(m) },
			m.stop,
			func() { w.add(1) },
			during(func(on bool) { w.set(&m.cut, on) }),
			during(func(on bool) { w.set(&w.down, on) }),
			func() { w.change(func() { m.slowness = 1000 }) },
			func() { w.change(func() { m.lacks = func(shard int) bool { return shard%2 == 0 } }) },
		}[random.IntN(7)]
		faults.Go(func() { time.Sleep(at); fault() })
	}

	d := &numbers{Count: 1 + random.IntN(24), Version: "1", Takes: upTo(200 * time.Millisecond), Padding: make([]byte, random.IntN(1500))}
	for job := range 2 {
		s := w.session(w.Context(), proto.ID(1+job), 1)
		for d.Seed = range uint64(2) {
			s.Use(d)
			w.checkDespiteFaults(s, d, sum{Width: random.IntN(2) * random.IntN(400), Takes: upTo(100 * time.Millisecond)})
		}
		w.finish(s)
	}
}

// checkDespiteFaults is check, but a pass may fail while the only workers that the
// session has heard of lack a shard. It must then work once the others are back.
func (w *world) checkDespiteFaults(s *Session, d *numbers, request sum) {
	for pass := 0; pass < 3; {
		got, err := s.Run(w.Context(), &request)
		if err != nil && strings.Contains(err.Error(), "does not exist") && time.Since(w.start) < time.Hour {
			time.Sleep(time.Second)
			continue
		}
		w.agree(got, err, d, request)
		request.Seed++
		pass++
	}
}

func TestSimulation(t *testing.T) {
	for seed := *firstSeed; seed < *firstSeed+*schedules; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			first := history(t, seed)
			// Go may preempt a goroutine within an instant of the virtual clock, so a
			// replay can differ once in a while. That is why it is not always demanded.
			if *replay {
				if second := history(t, seed); !slices.Equal(first, second) {
					t.Errorf("only in the first run: %q\nonly in the second: %q", only(first, second), only(second, first))
				}
			}
		})
	}
}

func history(t *testing.T, seed uint64) (lines []string) {
	simulate(t, func(w *world) {
		schedule(w, seed)
		w.change(func() { lines = slices.Sorted(slices.Values(w.lines)) })
	})
	return lines
}

// only returns the lines that the others lack.
func only(lines, others []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
}
