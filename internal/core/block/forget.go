package block

// Forget empties the memo. View numbers and keys mean something only within one
// job, so a block must forget them before it serves another.
func (b *Block) Forget() { b.ownMemo().slots.Clear() }
