package worker

import (
	"context"
	"errors"
	"fmt"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/exec/memory"
	"github.com/fewpass/fewpass/pkg/proto"
)

// allowance returns the most bytes that a request may take for one shard. Running
// out of memory cannot be recovered from, and would end the other jobs too.
func allowance(budget *memory.Budget) float64 {
	const least, most = 256 << 20, proto.MaxParcelSize / 2
	if budget == nil {
		return most
	}
	return min(max(float64(budget.Limit()), least), most)
}

// vet refuses a request that does not fit the dataset. The one that it returns in
// its place also refuses each shard for which it would exceed the allowance.
func vet(request task.Request, dataset task.Dataset, allowance float64) (task.Request, error) {
	if request == nil {
		return nil, errors.New("it is empty")
	}
	checked, ok := request.(task.Checked)
	if !ok {
		return request, nil
	}
	shaped, ok := dataset.(task.Shaped)
	if !ok {
		return nil, errors.New("the data is not ready for training")
	}
	demand, err := checked.Demand(shaped.Shape())
	if err != nil {
		return nil, err
	}
	v := &vetted{request, demand, allowance}
	return v, v.admit(0)
}

type vetted struct {
	request   task.Request
	demand    task.Demand
	allowance float64
}

func (v *vetted) admit(rows int) error {
	if bytes := 8 * (v.demand.Fixed + v.demand.PerRow*float64(rows)); bytes > v.allowance {
		return fmt.Errorf("the pass would take %.3g GiB for one shard, and this worker allows %.3g GiB: raise its --memory, "+
			"cut smaller shards with --shard-bytes, or fit fewer models at once", bytes/(1<<30), v.allowance/(1<<30))
	}
	return nil
}

func (v *vetted) Apply(ctx context.Context, number int, shard task.Shard) (partial task.Partial, err error) {
	rows, ok := shard.(task.BlockShard)
	if !ok {
		return v.request.Apply(ctx, number, shard)
	}
	err = rows.View(func(b *block.Block) (err error) { // One view serves both, so a shard on disk is mapped once.
		if err = v.admit(b.Rows); err == nil {
			partial, err = v.request.Apply(ctx, number, task.AtHand{Block: b})
		}
		return err
	})
	return partial, err
}

// Joins implements task.Joint. Rows that would be refused together take turns.
func (v *vetted) Joins(rows int) bool {
	joint, ok := v.request.(task.Joint)
	return ok && joint.Joins(rows) && v.admit(rows) == nil
}

// ApplyJointly implements task.Joint.
func (v *vetted) ApplyJointly(ctx context.Context, first int, blocks []*block.Block) (task.Partial, error) {
	return task.ApplyAll(ctx, v.request, first, blocks)
}
