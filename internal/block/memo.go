package block

type memo struct {
	key    uint64
	values []float64
}

// Memo returns compute(), which must depend only on the block and on what key
// is a hash of. The block keeps the latest result, which callers must not change.
func (b *Block) Memo(key uint64, compute func() []float64) []float64 {
	if m, ok := b.memo.Load().(memo); ok && m.key == key {
		return m.values
	}
	values := compute()
	b.memo.Store(memo{key, values})
	return values
}
