package pass

import (
	"context"
	"encoding/binary"
	"math"

	"github.com/cespare/xxhash/v2"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
)

// Digest asks for a hash of the data: its values and its cuts into shards, but not
// the way that blocks store them.
type Digest struct{}

// Hash is the result of Digest.
type Hash struct{ Sum uint64 }

// Apply implements task.Request.
func (*Digest) Apply(_ context.Context, number int, shard task.Shard) (task.Partial, error) {
	return view(shard, func(b *block.Block) task.Partial {
		out := &Hash{}
		var buffer []byte
		addColumn := func(id int32, rows []int32, values []float64) {
			buffer = binary.LittleEndian.AppendUint64(buffer[:0], uint64(number)<<32^uint64(uint32(id)))
			for e, row := range rows {
				buffer = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint32(buffer, uint32(row)), math.Float64bits(values[e]))
			}
			if len(rows) > 0 {
				out.Sum += xxhash.Sum64(buffer)
			}
		}
		rows := b.Counted()
		for k, values := range [][]float64{b.Label, b.Weight, b.Offset} {
			addColumn(int32(-1-k), rows[:len(values)], values)
		}
		// AppendTo asks for each column just before it fills it.
		var column block.Column
		b.AppendTo(func(feature int32) *block.Column {
			addColumn(column.Feature, column.Index, column.Values)
			column = block.Column{Feature: feature, Index: column.Index[:0], Values: column.Values[:0]}
			return &column
		}, rows)
		addColumn(column.Feature, column.Index, column.Values)
		return out
	})
}

// Merge implements task.Partial.
func (h *Hash) Merge(next task.Partial) { h.Sum += next.(*Hash).Sum }
