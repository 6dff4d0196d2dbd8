package block

// A stashSlot is a place in the memo for state that passes hand on to each other.
type stashSlot struct{ view, slot int }

// Stash leaves a value with the block, in place of the slot's last one. It is lost whenever
// the block is spilled or loaded elsewhere, so the caller must be able to do without it.
func (b *Block) Stash(slot int, value any) {
	m := b.ownMemo()
	m.slots.Store(stashSlot{m.view, slot}, value)
}

// Unstash empties a slot and returns its value, or nil. No other pass has that value
// then, so the caller may change it.
func (b *Block) Unstash(slot int) any {
	m := b.ownMemo()
	value, _ := m.slots.LoadAndDelete(stashSlot{m.view, slot})
	return value
}
