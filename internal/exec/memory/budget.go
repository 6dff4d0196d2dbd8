// Package memory keeps a process within a limit on its resident memory.
//
// Of a limit L, the program's own code takes a fixed part and the Go heap the
// rest of 7L/8. The heap holds the shards that are kept, the scratch space of
// those being decoded, and garbage. Spilled shards are mapped outside of it, at
// most L/4 at a time, so the sum stays below 5L/4 with room for a poor estimate.
package memory

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"

	"github.com/dustin/go-humanize"
	"golang.org/x/sync/semaphore"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/exec/memory/spill"
)

// programBytes is what is resident of the executable, which Go does not count.
const programBytes = 20 << 20

// heapBytes returns the share of a limit that the Go heap may take.
func heapBytes(limit int64) int64 { return max(limit-limit/8-programBytes, 4) }

// Confine has the collector keep the heap within its share of the limit, until
// ctx ends. If there is no limit, or the user set GOMEMLIMIT, it does nothing.
func Confine(ctx context.Context, limit int64) {
	if limit <= 0 || os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	before := debug.SetMemoryLimit(heapBytes(limit))
	context.AfterFunc(ctx, func() { debug.SetMemoryLimit(before) })
}

// A Budget shares out a limit among the shards of all jobs of a process. It is
// safe for concurrent use.
type Budget struct {
	Dir string // for the shards that do not fit

	limit, heap         int64
	decoding, streaming gate

	mu    sync.Mutex
	held  int64  // by the shards that are kept, and what was set aside
	cycle uint64 // the collection that excess was measured by
	// excess is by how much the live heap was too large then, less the shards
	// that have left since.
	excess int64
}

// NewBudget returns a budget, or nil if the limit is not positive. An empty dir
// stands for the default.
func NewBudget(limit int64, dir string) *Budget {
	if limit <= 0 {
		return nil
	}
	if dir == "" {
		dir = spill.DefaultDir()
	}
	heap := heapBytes(limit)
	return &Budget{Dir: dir, limit: limit, heap: heap, decoding: newGate(heap / 4), streaming: newGate(limit / 4)}
}

// Limit returns the limit, or 0 for a nil budget.
func (b *Budget) Limit() int64 {
	if b == nil {
		return 0
	}
	return b.limit
}

// SetAside keeps some bytes free of shards, for good.
func (b *Budget) SetAside(bytes int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.held += bytes
}

// Least returns the lowest limit under which a shard loads, given what that takes.
func Least(peak int64) int64 { return max(leastLimit, (peak+programBytes)*8/9) }

// Admit fails if loading a shard takes so many bytes that it would break the
// limit, and its allowance, even with nothing else in memory.
func (b *Budget) Admit(peak int64) error {
	if Least(peak) <= b.limit {
		return nil
	}
	return fault.Inputf("--memory %s is too little to load one shard, which needs %s or more; raise it, or cut smaller shards with --shard-bytes "+
		"(a compressed Arrow batch is one shard whatever its size: split it with coordinator convert)",
		humanize.IBytes(uint64(b.limit)), humanize.IBytes(uint64(Least(peak))))
}

// Decode waits until there is room to load a shard, which takes so many bytes.
// The caller calls done once the shard is kept or gone.
func (b *Budget) Decode(ctx context.Context, peak int64) (done func(), err error) {
	leave, err := b.decoding.enter(ctx, peak)
	if err != nil {
		return nil, err
	}
	return func() {
		// Readers pool their scratch space by core, and there is no room for one
		// on each. A pool is emptied by the second collection; with few pointers
		// in the heap, both cost far less than the load did.
		if peak*int64(runtime.GOMAXPROCS(0)) > b.decoding.size {
			runtime.GC()
			runtime.GC()
		}
		leave()
	}, nil
}

// Stream waits until there is room to map a spilled shard.
func (b *Budget) Stream(ctx context.Context, bytes int64) (done func(), err error) {
	return b.streaming.enter(ctx, bytes)
}

// Hold counts a shard as kept and returns true, if that leaves room to load
// others, each of which takes peak bytes.
func (b *Budget) Hold(bytes, peak int64) bool {
	scratch := max(peak, min(peak*int64(runtime.GOMAXPROCS(0)), b.decoding.size))
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.held+bytes+scratch > b.heap-b.heap/8 { // the last eighth is for garbage
		return false
	}
	b.held += bytes
	return true
}

// Free undoes Hold. On a nil budget it does nothing.
func (b *Budget) Free(bytes int64) {
	if b != nil {
		b.SetAside(-bytes)
	}
}

// Reclaims reports whether a kept shard of this size must leave memory after
// all. That happens when the heap has filled with what no budget counts, such as
// long results and the solver's own rows.
func (b *Budget) Reclaims(bytes int64) bool {
	samples := []metrics.Sample{{Name: "/gc/cycles/total:gc-cycles"}, {Name: "/gc/heap/live:bytes"}}
	b.mu.Lock()
	defer b.mu.Unlock()
	metrics.Read(samples)
	if cycle := samples[0].Value.Uint64(); cycle != b.cycle {
		b.cycle, b.excess = cycle, int64(samples[1].Value.Uint64())-(b.heap-b.heap/16)
	}
	if b.excess <= 0 {
		return false
	}
	b.excess -= bytes
	return true
}

// A gate lets work through up to a total size. What is larger passes alone.
type gate struct {
	size int64
	used *semaphore.Weighted
}

func newGate(size int64) gate { return gate{size, semaphore.NewWeighted(size)} }

func (g gate) enter(ctx context.Context, bytes int64) (leave func(), err error) {
	bytes = min(bytes, g.size)
	if g.used.Acquire(ctx, bytes) != nil {
		return nil, context.Cause(ctx)
	}
	return func() { g.used.Release(bytes) }, nil
}
