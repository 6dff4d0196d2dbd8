package input

import (
	"context"
	"slices"

	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/table"
)

// ReadVerbatim decodes some fields of a shard as text, the way they are written:
// no number is respelled, and no word stands for a gap. It is a reading of its
// own, since the same fields may also be wanted as numbers.
func (p *Plan) ReadVerbatim(ctx context.Context, host *task.Host, shard int, wanted []int) (*table.Builder, error) {
	plain := *p
	plain.Files, plain.Shards = nil, [][]Piece{nil}
	for k, piece := range p.Shards[shard] {
		file := p.Files[piece.File]
		file.Dialect.Decimal, file.Dialect.Missing = 0, nil
		plain.Files, plain.Shards[0] = append(plain.Files, file), append(plain.Shards[0], Piece{k, piece.Span})
	}
	fields := slices.Clone(p.Fields)
	for k := range fields {
		fields[k].Kind = table.Skip
	}
	for _, k := range wanted {
		fields[k].Kind = table.Text
	}
	return plain.Read(ctx, host, 0, fields)
}
