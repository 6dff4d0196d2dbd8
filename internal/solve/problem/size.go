package problem

import (
	"context"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/plan"
)

// Features returns the data's own columns, which a multinomial problem repeats for each class.
func (p *Problem) Features() []Column {
	if p.Frame.Classes > 0 {
		return p.Columns[1:p.Frame.Width()]
	}
	return p.Columns
}

// Size returns what the plan needs to know of the data.
func (p *Problem) Size() plan.Data {
	columns := p.Features()
	data := plan.Data{Rows: p.Rows, Features: len(columns), Classes: p.Frame.Classes}
	for j := range columns {
		if c := &columns[j]; c.Spread > 0 {
			data.Free++
			data.Entries += c.Entries
		}
	}
	return data
}

// CopyIfSmall returns an executor on a copy of the data in this process, if the plan calls it
// small, and else nil. The copy has the same shards, and so gives the same folds.
func (p *Problem) CopyIfSmall(ctx context.Context, data task.Executor) (task.Executor, error) {
	size := p.Size()
	if !size.Small(p.Budget) {
		return nil, nil
	}
	all, err := task.Run[*pass.Excerpt](ctx, data, &pass.Fetch{Features: Sequence(size.Features), AllRows: true})
	if err != nil {
		return nil, err
	}
	var blocks pass.Blocks
	for _, piece := range all.Pieces {
		for len(blocks) < piece.Shard {
			blocks = append(blocks, &block.Block{})
		}
		blocks = append(blocks, piece.Block)
	}
	return blocks, nil
}
