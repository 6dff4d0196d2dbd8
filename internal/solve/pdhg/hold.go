package pdhg

import (
	"context"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// Hold returns the problem on a copy of its distinct rows, or else p if those exceed the budget.
func Hold(ctx context.Context, p *problem.Problem) (*problem.Problem, error) {
	var entries int64
	for j := range p.Columns {
		entries += p.Columns[j].Entries
	}
	if plan.PrimalDualBytes(p.Rows, entries) > p.Budget {
		least, err := task.Run[*pass.LeastHashes](ctx, p.Data, &pass.CountDistinct{Frame: p.Frame})
		if err != nil || plan.PrimalDualBytes(int64(least.Count()), int64(least.Count()*least.MeanLength())) > p.Budget {
			return p, err
		}
	}
	rows, err := task.Run[*pass.DistinctRows](ctx, p.Data, &pass.FetchDistinct{Frame: p.Frame})
	if err != nil {
		return nil, err
	}
	// Blocks let cores share a step. Their number must not depend on the machine, or the sums would.
	const mostBlocks, blockEntries = 8, 400_000
	blocks := make(pass.Blocks, max(1, min(len(rows.Entries.Index)/blockEntries, len(rows.Rows), mostBlocks)))
	_, err = task.Each(ctx, len(blocks), func(k int) error {
		blocks[k] = rows.Block(k*len(rows.Rows)/len(blocks), (k+1)*len(rows.Rows)/len(blocks), p.Frame.Features)
		return nil
	})
	held := *p
	held.Data, held.Local = blocks, true
	return &held, err
}
