// Package holder keeps the shards that one process has loaded for one job.
// The in-process executor and the workers share it, so they load alike.
package holder

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/exec/memory"
	"github.com/fewpass/fewpass/internal/exec/memory/spill"
	"github.com/fewpass/fewpass/internal/sys/observe"
)

// A Holder loads shards on demand and keeps them. Apply may run at once for
// different shards; every other method but Counts needs the holder to itself.
type Holder struct {
	host    *task.Host
	dataset task.Dataset
	epoch   uint64 // counts the job's datasets, including any this holder never saw

	budget *memory.Budget // nil if there is no limit
	disk   *spill.Store

	shelf   *Shelf        // nil if shards serve this job only
	print   fingerprint   // of the dataset, if it is reusable
	lineage []fingerprint // of all that were
	reused  atomic.Int64

	mu      sync.Mutex
	keys    map[int]key   // of the dataset's shards
	results map[key]*item // for the shelf, when the job ends
	loaded  map[int]loaded
	peak    int64 // the most that loading one of the job's shards took
	err     error // the first failure to close a shard
}

type loaded struct {
	shard task.Shard
	epoch uint64
	bytes int64 // what the budget counts for it
	key   key
}

// New returns a holder without a dataset. The budget is nil for no limit.
func New(host *task.Host, budget *memory.Budget) *Holder {
	h := &Holder{host: host, budget: budget, loaded: map[int]loaded{}}
	if budget != nil {
		h.disk = spill.NewStore(budget.Dir)
	}
	return h
}

// NewReusing is New for a holder that looks on the shelf before it reads a
// shard, and puts there those that it lets go of. The shelf may be nil.
func NewReusing(host *task.Host, budget *memory.Budget, shelf *Shelf) *Holder {
	h := New(host, budget)
	h.shelf, h.results = shelf, map[key]*item{}
	return h
}

// Use makes dataset the current one. Shards of the epoch just before stay, to
// be handed to Load; older ones, and those past the last shard, are closed.
func (h *Holder) Use(dataset task.Dataset, epoch uint64) {
	if h.dataset != nil && epoch == h.epoch {
		return // It was sent again.
	}
	h.dataset, h.epoch, h.keys = dataset, epoch, map[int]key{}
	if reusable, ok := dataset.(task.Reusable); ok && h.shelf != nil {
		h.print = fingerprintOf(reusable.Identity())
		// Only now: what the job lets go of below has nothing to do with this dataset.
		defer func() { h.lineage = append(h.lineage, h.print) }()
	}
	shards := dataset.Shards()
	h.Keep(func(number int) bool { return number < shards && epoch-h.loaded[number].epoch <= 1 })
}

// Dataset returns the current dataset and its epoch, or nil and 0.
func (h *Holder) Dataset() (task.Dataset, uint64) { return h.dataset, h.epoch }

// Apply applies a request to a shard of the current dataset.
func (h *Holder) Apply(ctx context.Context, number int, request task.Request) (task.Partial, error) {
	defer func(start time.Time) { observe.ShardSeconds.Observe(time.Since(start).Seconds()) }(time.Now())
	if reusable, ok := h.dataset.(task.Reusable); ok && h.shelf != nil {
		return h.applyReusing(ctx, reusable, number, request)
	}
	return h.apply(ctx, number, request)
}

func (h *Holder) apply(ctx context.Context, number int, request task.Request) (task.Partial, error) {
	if sized, ok := h.dataset.(task.Sized); ok && h.budget != nil {
		return h.applyWithin(ctx, sized, number, request)
	}
	shard, err := h.load(ctx, number)
	if err != nil {
		return nil, err
	}
	return request.Apply(ctx, number, shard)
}

func (h *Holder) load(ctx context.Context, number int) (task.Shard, error) {
	h.mu.Lock()
	held, ok := h.loaded[number]
	if ok && held.epoch == h.epoch {
		h.mu.Unlock()
		return held.shard, nil
	}
	delete(h.loaded, number) // Load owns the earlier shard now, even if it fails.
	h.mu.Unlock()
	h.budget.Free(held.bytes)

	shard, err := h.dataset.Load(ctx, h.host, number, held.shard)
	if err != nil {
		return nil, err
	}
	h.put(number, shard, 0)
	return shard, nil
}

func (h *Holder) put(number int, shard task.Shard, bytes int64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.loaded[number] = loaded{shard, h.epoch, bytes, h.keys[number]}
}

func (h *Holder) get(number int) loaded {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.loaded[number]
}

// Counts returns the number of shards that are loaded, and how many have come
// from the shelf. It may be called at any time.
func (h *Holder) Counts() (loaded, reused int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return len(h.loaded), int(h.reused.Load())
}

// Keep lets go of every shard that is not wanted. It does so in order, so that the
// shelf gives up runs of shards.
func (h *Holder) Keep(wanted func(number int) bool) {
	for _, number := range slices.Sorted(maps.Keys(h.loaded)) {
		if !wanted(number) {
			h.release(number)
		}
	}
}

// release puts a shard on the shelf, or else closes it.
func (h *Holder) release(number int) {
	h.mu.Lock()
	held := h.loaded[number]
	delete(h.loaded, number)
	h.mu.Unlock()
	if held.shelvable() {
		h.shelve(held)
		return
	}
	h.budget.Free(held.bytes)
	if held.shard == nil {
		return
	}
	err := held.shard.Close()
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.err == nil {
		h.err = err
	}
}

// Close lets go of all shards, and returns the first error that closing any gave.
func (h *Holder) Close() error {
	h.Keep(func(int) bool { return false })
	for _, it := range h.results {
		it.lineage = h.lineage
		h.shelf.put(it)
	}
	clear(h.results)
	err := h.err
	h.dataset, h.epoch, h.peak, h.err = nil, 0, 0, nil
	return err
}

// Errors that an executor returns when it is used out of order.
var (
	ErrNoDataset = errors.New("the executor has no dataset")
	ErrClosed    = errors.New("the executor is closed")
)
