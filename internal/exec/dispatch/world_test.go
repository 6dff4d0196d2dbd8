package dispatch

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/exec/transport"
	"github.com/fewpass/fewpass/internal/exec/worker"
	"github.com/fewpass/fewpass/pkg/proto"
)

func init() {
	gob.RegisterName("test.Numbers", &numbers{})
	gob.RegisterName("test.Sum", &sum{})
	gob.RegisterName("test.Total", &total{})
}

// A world has real sessions and workers, with the default timing, on a simulated
// network and clock. There is one at a time, so that datasets can find it.
type world struct {
	*testing.T
	network
	start time.Time

	lock     sync.Mutex
	machines []*machine
	lines    []string // notices and loads
}

var current *world

// A machine is a worker with its troubles, which world.lock guards.
type machine struct {
	*port
	stop     context.CancelFunc
	stopped  chan struct{}
	slowness int                  // a factor
	lacks    func(shard int) bool // may be nil
}

func simulate(t *testing.T, test func(w *world)) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // A worker's cores would race for its shards.
	synctest.Test(t, func(t *testing.T) {
		w := &world{T: t, start: time.Now()}
		w.maxPayload, current = 1<<20, w
		t.Cleanup(func() {
			for _, m := range w.machines {
				m.stop()
				<-m.stopped
			}
			if t.Failed() {
				t.Log(strings.Join(w.lines, "\n"))
			}
		})
		test(w)
	})
}

func (w *world) note(line string) {
	w.change(func() { w.lines = append(w.lines, fmt.Sprint(time.Since(w.start), " ", line)) })
}

func (w *world) change(do func()) {
	w.lock.Lock()
	defer w.lock.Unlock()
	do()
}

func (w *world) count(text string) (n int) {
	w.change(func() {
		for _, line := range w.lines {
			if strings.Contains(line, text) {
				n++
			}
		}
	})
	return n
}

func (w *world) expect(text string, want int) {
	w.Helper()
	if got := w.count(text); got != want {
		w.Errorf("%q came %d times, want %d", text, got, want)
	}
}

// add starts workers, and returns the last. A worker's number is its one root.
func (w *world) add(count int) (m *machine) {
	for range count {
		time.Sleep(time.Millisecond) // Its beats are out of step with the others'.
		ctx, stop := context.WithCancel(context.Background())
		number, started := 0, &machine{stop: stop, stopped: make(chan struct{}), slowness: 1}
		var endpoint *transport.Endpoint
		w.change(func() {
			number, w.machines = len(w.machines), append(w.machines, started)
			started.port, endpoint = w.attach(proto.ID(100 + number))
		})
		go func() {
			defer close(started.stopped)
			config := worker.Config{Roots: []string{fmt.Sprint(number)}, Timing: transport.DefaultTiming()}
			if err := worker.Serve(ctx, config, endpoint); err != nil {
				w.Error(err)
			}
		}()
		m = started
	}
	return m
}

func (w *world) crash(m *machine) {
	m.Close()
	m.stop()
}

func (w *world) session(ctx context.Context, id proto.ID, workers int) *Session {
	_, endpoint := w.attach(id)
	s, err := Start(ctx, endpoint, Config{MinWorkers: workers, Wait: time.Hour, Timing: transport.DefaultTiming(), Log: w.note})
	if err != nil {
		w.Fatal(err)
	}
	w.Cleanup(func() { w.finish(s) })
	return s
}

func (w *world) finish(s *Session) {
	if err := s.Close(); err != nil {
		w.Error(err)
	}
}

// check runs passes, and has each agree.
func (w *world) check(s *Session, d *numbers, request sum, passes int) {
	w.Helper()
	for range passes {
		request.Seed++
		got, err := s.Run(w.Context(), &request)
		w.agree(got, err, d, request)
	}
}

// agree holds a result to the bits of a fold without any network.
func (w *world) agree(got task.Partial, err error, d *numbers, request sum) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
	want, err := task.FoldAll(w.Context(), d.Count, func(number int) (task.Partial, error) { return request.of(d.shard(number)), nil })
	if err != nil || !reflect.DeepEqual(got, want) {
		w.Fatalf("got %v, want %v (%v)", got, want, err)
	}
}

// numbers is a reusable dataset of values so unlike in size that their sum
// depends on the order of addition.
type numbers struct {
	Count   int
	Seed    uint64
	Version string // of its files
	Takes   time.Duration
	Padding []byte
}

type numbersShard struct {
	block.Block
	number  int
	machine *machine
}

func (s *numbersShard) View(use func(*block.Block) error) error { return use(&s.Block) }
func (*numbersShard) Close() error                              { return nil }

func (d *numbers) Shards() int      { return d.Count }
func (d *numbers) Identity() any    { return d.Seed }
func (d *numbers) Stamp(int) string { return d.Version }

func (d *numbers) shard(number int) *numbersShard {
	s, random := &numbersShard{number: number}, rand.New(rand.NewPCG(d.Seed, uint64(number)))
	for range 4 {
		s.Label = append(s.Label, math.Ldexp(random.NormFloat64(), random.IntN(8)))
	}
	return s
}

func (d *numbers) Load(ctx context.Context, host *task.Host, number int, _ task.Shard) (task.Shard, error) {
	s, index, lacks := d.shard(number), 0, false
	if _, err := fmt.Sscan(host.Roots[0], &index); err != nil {
		return nil, err
	}
	current.change(func() {
		s.machine = current.machines[index]
		lacks = s.machine.lacks != nil && s.machine.lacks(number)
	})
	if lacks {
		current.note(fmt.Sprintf("miss %d on %d", number, index))
		return nil, fault.Inputf("part-%d does not exist", number)
	}
	current.note(fmt.Sprintf("load %d on %d", number, index))
	return s, s.machine.work(ctx, d.Takes)
}

func (m *machine) work(ctx context.Context, takes time.Duration) error {
	current.change(func() { takes *= time.Duration(m.slowness) })
	select {
	case <-time.After(takes):
		return nil
	case <-ctx.Done():
		return errors.New("cancelled")
	}
}

type sum struct {
	Seed  uint64
	Width int
	Takes time.Duration
	Heavy map[int]time.Duration // further time, by shard
}

type total struct {
	Sums   []float64
	Shards []int
}

func (r *sum) Apply(ctx context.Context, number int, shard task.Shard) (task.Partial, error) {
	s := shard.(*numbersShard)
	return r.of(s), s.machine.work(ctx, r.Takes+r.Heavy[number])
}

func (r *sum) of(s *numbersShard) *total {
	out := &total{make([]float64, 1+r.Width), []int{s.number}}
	for k := range out.Sums {
		for _, value := range s.Label {
			out.Sums[k] += value * math.Sqrt(float64(r.Seed)+float64(k))
		}
	}
	return out
}

func (t *total) Merge(partial task.Partial) {
	next := partial.(*total)
	for k := range t.Sums {
		t.Sums[k] += next.Sums[k]
	}
	t.Shards = append(t.Shards, next.Shards...)
}
