package block

// EachNonzero calls visit with every value that is not 0, column by column.
func (b *Block) EachNonzero(visit func(row, feature int32, value float64)) {
	for i := range b.Parts {
		p := &b.Parts[i]
		for column, feature := range p.Features {
			from, to := int64(column*b.Rows), int64((column+1)*b.Rows)
			if !p.dense() {
				from, to = p.Start[column], p.Start[column+1]
			}
			for e := from; e < to; e++ {
				row := int32(e - from)
				if !p.dense() {
					row = p.Index[e]
				}
				if value := p.value(e); value != 0 {
					visit(row, feature, value)
				}
			}
		}
	}
}
