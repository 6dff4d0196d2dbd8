package input

import (
	"context"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
)

// OnDemand is a data set whose features are numbered, but whose shards stay in their
// files until they are asked for. It is safe for concurrent use.
type OnDemand struct {
	*Data
	dataset task.Dataset
}

// NewOnDemand is [Load] in this process, with only a few shards in memory at a time.
func NewOnDemand(ctx context.Context, o Options) (*OnDemand, error) {
	host := &planningHost{}
	data, err := Load(ctx, host, o)
	if err != nil {
		return nil, err
	}
	return &OnDemand{data, host.dataset}, nil
}

// View decodes a shard, and calls use with the block that training would get.
func (d *OnDemand) View(ctx context.Context, number int, use func(*block.Block) error) error {
	if err := context.Cause(ctx); err != nil {
		return err
	}
	shard, err := d.dataset.Load(ctx, &task.Host{}, number, nil)
	if err != nil {
		return err
	}
	return shard.(*blockShard).View(use)
}

// A planningHost skips the last round of Load, which only has hosts encode the shards
// that they keep. It keeps none.
type planningHost struct{ passingHost }

func (h *planningHost) Run(ctx context.Context, request task.Request) (task.Partial, error) {
	if _, last := request.(*rowCount); last {
		return &rowCount{}, nil
	}
	return h.passingHost.Run(ctx, request)
}
