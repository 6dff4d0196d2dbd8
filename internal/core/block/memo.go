package block

import "sync"

// A memo is where a block keeps vectors between passes, one in each slot.
type memo struct {
	slots *sync.Map
	view  int
}

type memoEntry struct {
	key    uint64
	values []float64
}

func (b *Block) ownMemo() memo {
	if b.memo.Load() == nil {
		b.memo.CompareAndSwap(nil, memo{slots: new(sync.Map)})
	}
	return b.memo.Load().(memo)
}

// Memo returns compute(), which must depend only on the block and on what key
// is a hash of. Each slot keeps its latest result, which callers must not change.
func (b *Block) Memo(slot int, key uint64, compute func() []float64) []float64 {
	m := b.ownMemo()
	if kept, ok := m.slots.Load([2]int{m.view, slot}); ok && kept.(memoEntry).key == key {
		return kept.(memoEntry).values
	}
	values := compute()
	m.slots.Store([2]int{m.view, slot}, memoEntry{key, values})
	return values
}

// Relabel returns a block with the same columns, and other labels and weights.
// Those may be zero, for rows that are to count for nothing. Blocks with the
// same positive view number share their memo.
func (b *Block) Relabel(view int, label, weight []float64) *Block {
	out := &Block{Rows: b.Rows, Label: label, Weight: weight, Offset: b.Offset, Parts: b.Parts}
	out.memo.Store(memo{b.ownMemo().slots, view})
	return out
}

// Counted returns the rows of positive weight.
func (b *Block) Counted() []int32 {
	rows := make([]int32, 0, b.Rows)
	for i := range b.Rows {
		if b.RowWeight(i) > 0 {
			rows = append(rows, int32(i))
		}
	}
	return rows
}
