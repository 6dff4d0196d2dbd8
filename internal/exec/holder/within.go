package holder

import (
	"context"
	"errors"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/exec/memory/spill"
)

// worstGrowth is the most by which loading a shard is expected to exceed its
// least cost: a digit and its comma become a float64, which is then copied.
const worstGrowth = 10

// applyWithin is Apply under a memory limit.
//
// Every pass visits all shards in turn, so evicting one to make room for another
// would only have both read from disk. The shards that come first therefore
// stay, and the others never displace them. A shard only ever leaves memory in
// its own turn, so none is moved while it is in use.
func (h *Holder) applyWithin(ctx context.Context, dataset task.Sized, number int, request task.Request) (task.Partial, error) {
	h.mu.Lock()
	held, ok := h.loaded[number]
	h.mu.Unlock()
	if !ok || held.epoch != h.epoch {
		return h.loadWithin(ctx, dataset, number, request)
	}
	if spilled, ok := held.shard.(*spill.Shard); ok {
		done, err := h.budget.Stream(ctx, spilled.Bytes())
		if err != nil {
			return nil, err
		}
		defer done()
	}
	partial, err := request.Apply(ctx, number, held.shard)
	if err == nil {
		err = h.reclaim(number, held)
	}
	return partial, err
}

// reclaim ends a kept shard's turn, and evicts it if memory has run short.
func (h *Holder) reclaim(number int, held loaded) error {
	if held.bytes > 0 && h.budget.Reclaims(held.bytes) && !h.shelf.yield() {
		return h.evict(number, held.shard)
	}
	return nil
}

// loadWithin loads a shard in its turn, applies the request while the shard is
// at hand, and then keeps it only if it fits.
func (h *Holder) loadWithin(ctx context.Context, dataset task.Sized, number int, request task.Request) (task.Partial, error) {
	least := dataset.LeastBytes(number)
	if err := h.budget.Admit(least); err != nil {
		return nil, err
	}
	expected := h.notePeak(0)
	if expected == 0 {
		expected = worstGrowth * least
	}
	done, err := h.budget.Decode(ctx, max(expected, least))
	if err != nil {
		return nil, err
	}
	defer done()

	shard, err := h.load(ctx, number)
	if err != nil {
		return nil, err
	}
	bytes, peak := dataset.Bytes(number, shard)
	var partial task.Partial
	if err = h.budget.Admit(peak); err == nil {
		partial, err = request.Apply(ctx, number, shard)
	}
	peak = h.notePeak(peak)
	if h.budget.Hold(bytes, peak) || h.shelf.yield() && h.budget.Hold(bytes, peak) {
		h.put(number, shard, bytes)
	} else if evictErr := h.evict(number, shard); err == nil {
		err = evictErr
	}
	return partial, err
}

// notePeak records what a load took, and returns the most that any has.
func (h *Holder) notePeak(peak int64) int64 {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.peak = max(h.peak, peak)
	return h.peak
}

// evict moves a block to disk. Any other shard serves one round only, so it is
// dropped, and the next round reads it from its files again.
func (h *Holder) evict(number int, shard task.Shard) (err error) {
	h.mu.Lock()
	h.budget.Free(h.loaded[number].bytes)
	delete(h.loaded, number)
	h.mu.Unlock()
	if rows, ok := shard.(task.BlockShard); ok {
		err = rows.View(func(b *block.Block) error {
			spilled, err := h.disk.Put(b)
			if err == nil {
				h.put(number, spilled, 0)
			}
			return err
		})
	}
	return errors.Join(err, shard.Close())
}
