package executor

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/pkg/reduce"
)

func init() {
	gob.RegisterName("test.Toy", &toy{})
	gob.RegisterName("test.Add", &add{})
	gob.RegisterName("test.Sums", &sums{})
}

// A journal is a list of lines that tests can wait for.
type journal struct {
	mu    sync.Mutex
	lines []string
}

func (j *journal) note(line string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.lines = append(j.lines, line)
}

// with returns the lines that contain the text, sorted.
func (j *journal) with(text string) []string {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.DeleteFunc(slices.Sorted(slices.Values(j.lines)), func(line string) bool { return !strings.Contains(line, text) })
}

func (j *journal) await(t testing.TB, text string, count int) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); len(j.with(text)) < count; time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited for %d of %q in vain:\n%s", count, text, strings.Join(j.with(""), "\n"))
		}
	}
}

// A probe sees what hosts do with a toy, which finds it again by name after
// crossing the wire.
type probe struct {
	journal
	name string
	gate chan struct{} // requests that block wait until it is closed
}

var (
	probes     sync.Map
	probeCount atomic.Int64
)

func newProbe() *probe {
	p := &probe{name: fmt.Sprint(probeCount.Add(1)), gate: make(chan struct{})}
	probes.Store(p.name, p)
	return p
}

// A toy's shards hold numbers of very different sizes, so that their sum depends
// on the order of addition. Every fifth shard is empty.
type toy struct {
	Probe   string
	Count   int
	Seed    uint64
	Padding []byte
	Broken  []int // shards that fail to load
}

type toyShard struct {
	probe  *probe
	host   string
	number int
	seed   uint64
	values []float64
}

func (d *toy) Shards() int { return d.Count }

func (d *toy) Load(_ context.Context, host *task.Host, number int, earlier task.Shard) (task.Shard, error) {
	p, _ := probes.Load(d.Probe)
	s := &toyShard{probe: p.(*probe), host: "local", number: number, seed: d.Seed}
	if host.Confined {
		s.host = host.Roots[0]
	}
	if earlier != nil {
		s.probe.note(fmt.Sprintf("reuse %d of seed %d", number, earlier.(*toyShard).seed))
	}
	if slices.Contains(d.Broken, number) {
		return nil, fault.Inputf("toy.csv: row %d is bad", number)
	}
	s.probe.note(fmt.Sprintf("load %d on %s", number, s.host))
	random := rand.New(rand.NewPCG(d.Seed, uint64(number)))
	for range 3 * (number % 5) {
		s.values = append(s.values, math.Ldexp(random.NormFloat64(), random.IntN(8)))
	}
	return s, nil
}

func (s *toyShard) Close() error {
	s.probe.note(fmt.Sprintf("close %d on %s", s.number, s.host))
	return nil
}

// add sums the shards' values, times each of the factors.
type add struct {
	Factors []float64
	Bulk    int      // bytes of filling in each shard's result
	Block   []string // hosts that wait at the gate
	Bad     []int    // shards with bad input
	Fail    string   // "error" or "panic"
}

type sums struct {
	Sums   []float64
	Shards []int
	Bulk   []byte
}

func (a *add) Apply(ctx context.Context, number int, shard task.Shard) (task.Partial, error) {
	s := shard.(*toyShard)
	if slices.Contains(a.Block, s.host) {
		s.probe.note("blocked on " + s.host)
		select {
		case <-s.probe.gate:
		case <-ctx.Done():
			s.probe.note("cancelled on " + s.host)
			return nil, ctx.Err()
		}
	}
	switch {
	case slices.Contains(a.Bad, number):
		s.probe.note(fmt.Sprintf("refuse %d", number))
		return nil, fmt.Errorf("reading: %w", fault.Inputf("shard %d is bad", number))
	case a.Fail == "error":
		return nil, errors.New("the disk is on fire")
	case a.Fail == "panic":
		panic("oops")
	}
	out := &sums{Sums: make([]float64, len(a.Factors)), Shards: []int{number}, Bulk: make([]byte, a.Bulk)}
	for k, factor := range a.Factors {
		for _, value := range s.values {
			out.Sums[k] += factor * value
		}
	}
	_, err := rand.NewChaCha8([32]byte{byte(number)}).Read(out.Bulk)
	return out, err
}

func (s *sums) Merge(partial task.Partial) {
	next := partial.(*sums)
	for k := range s.Sums {
		s.Sums[k] += next.Sums[k]
	}
	for k := range s.Bulk {
		s.Bulk[k] = 3*s.Bulk[k] + next.Bulk[k]
	}
	s.Shards = append(s.Shards, next.Shards...)
}

func factors(n int) []float64 {
	f := make([]float64, n)
	for k := range f {
		f[k] = math.Sqrt(float64(k + 2))
	}
	return f
}

// agree fails the test unless got has the bits that the in-process executor gives.
func agree(t testing.TB, got task.Partial, err error, dataset toy, request add) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	dataset.Probe, request.Block = newProbe().name, nil
	local := NewLocal(reduce.Memory{})
	local.Use(&dataset)
	want, err := task.Run[*sums](t.Context(), local, &request)
	if err != nil {
		t.Fatal(err)
	}
	s := got.(*sums)
	if !slices.Equal(s.Shards, want.Shards) {
		t.Fatalf("merged the shards %v, want %v", s.Shards, want.Shards)
	}
	if !slices.Equal(s.Sums, want.Sums) || string(s.Bulk) != string(want.Bulk) {
		t.Fatal("the sums differ from those in process")
	}
}

// check runs a pass on a session that uses the dataset, and compares it.
func check(t testing.TB, s task.Session, dataset toy, request add) {
	t.Helper()
	got, err := s.Run(t.Context(), &request)
	agree(t, got, err, dataset, request)
}

// begin starts a pass, and returns a function that waits for it.
func begin(ctx context.Context, s task.Session, request add) func() (task.Partial, error) {
	wait := sync.OnceValues(func() (task.Partial, error) { return s.Run(ctx, &request) })
	go func() { _, _ = wait() }()
	return wait
}

func wantError(t testing.TB, err error, input bool, texts ...string) {
	t.Helper()
	if err == nil || fault.IsInput(err) != input {
		t.Fatalf("got %v, want an error with IsInput = %v", err, input)
	}
	for _, text := range texts {
		if !strings.Contains(err.Error(), text) {
			t.Errorf("%q lacks %q", err, text)
		}
	}
}
