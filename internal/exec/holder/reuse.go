package holder

import (
	"bytes"
	"context"
	"encoding/gob"
	"slices"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/exec/memory/spill"
)

// applyReusing is Apply for a holder with a shelf.
func (h *Holder) applyReusing(ctx context.Context, dataset task.Reusable, number int, request task.Request) (task.Partial, error) {
	k := h.keyOf(dataset, number)
	resultKey := k
	recallable, recalls := request.(task.Recallable)
	recalls = recalls && k.stamp != ""
	if recalls {
		resultKey.request = fingerprintOf(recallable.Identity())
		if partial := h.recall(resultKey); partial != nil {
			return partial, nil
		}
	}
	absent := h.restore(k)
	partial, err := h.apply(ctx, number, request)
	if absent {
		h.shelf.displace(h.sizeOf(number), k)
	}
	if recalls && err == nil && partial != nil {
		h.remember(resultKey, partial)
	}
	return partial, err
}

// keyOf stamps a shard's files once for each dataset, before they are read. If
// they change afterwards, what was read is kept under a key that never recurs.
func (h *Holder) keyOf(dataset task.Reusable, number int) key {
	h.mu.Lock()
	k, ok := h.keys[number]
	h.mu.Unlock()
	if !ok {
		k = key{dataset: h.print, number: number, of: dataset.Shards(), stamp: dataset.Stamp(number)}
		h.mu.Lock()
		h.keys[number] = k
		h.mu.Unlock()
	}
	return k
}

// restore takes a shard from the shelf, unless it is loaded. It reports whether
// the holder is left without the shard in any form.
func (h *Holder) restore(k key) (absent bool) {
	held := h.get(k.number)
	if held.shard != nil && held.epoch == h.epoch {
		return false
	}
	it := h.shelf.take(k)
	if it != nil || held.shelvable() {
		h.release(k.number)
		held = loaded{}
	}
	if it != nil {
		h.put(k.number, it.shard, it.counted)
		h.reused.Add(1)
	}
	return it == nil && held.shard == nil
}

// shelvable holds for blocks only: Load converts other shards in place.
func (l loaded) shelvable() bool {
	_, ok := l.shard.(task.BlockShard)
	return ok && l.key.stamp != ""
}

func (h *Holder) shelve(held loaded) {
	if _, spilled := held.shard.(*spill.Shard); !spilled { // One on disk has no memo.
		_ = held.shard.(task.BlockShard).View(func(b *block.Block) error { b.Forget(); return nil }) // Memory cannot fail.
	}
	h.shelf.put(&item{key: held.key, shard: held.shard, size: blockBytes(held.shard), counted: held.bytes, lineage: slices.Clone(h.lineage)})
}

func blockBytes(shard task.Shard) (size int64) {
	switch s := shard.(type) {
	case *spill.Shard:
		return s.Bytes()
	case task.BlockShard:
		_ = s.View(func(b *block.Block) error { size = b.Bytes(); return nil }) // It is only an estimate.
	}
	return size
}

// sizeOf returns what a shard that has just been read takes.
func (h *Holder) sizeOf(number int) int64 {
	shard := h.get(number).shard
	if _, isBlock := shard.(task.BlockShard); isBlock || shard == nil {
		return blockBytes(shard)
	}
	if sized, ok := h.dataset.(task.Sized); ok {
		held, _ := sized.Bytes(number, shard)
		return held
	}
	return 0
}

// remember keeps a result in gob, since merging overwrites the result itself.
// Whatever goes wrong, a later job only has to read the shard again.
func (h *Holder) remember(k key, partial task.Partial) {
	var b bytes.Buffer
	if gob.NewEncoder(&b).Encode(&partial) != nil {
		return
	}
	it := &item{key: k, result: b.Bytes(), size: int64(b.Cap())}
	if h.budget != nil {
		it.counted = it.size
		if !h.budget.Hold(it.size, 0) {
			return
		}
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if old := h.results[k]; old != nil {
		h.budget.Free(old.counted)
	}
	h.results[k] = it
}

// recall returns a result of this job or an earlier one, or nil.
func (h *Holder) recall(k key) (partial task.Partial) {
	h.mu.Lock()
	it := h.results[k]
	if it == nil {
		it = h.shelf.take(k)
		if it != nil {
			h.results[k] = it
		}
	}
	h.mu.Unlock()
	if it == nil || gob.NewDecoder(bytes.NewReader(it.result)).Decode(&partial) != nil {
		return nil
	}
	return partial
}
