package pass

import (
	"context"

	"github.com/fewpass/fewpass/internal/core/task"
)

// A wrapper is an executor that puts each request inside another, which changes how it sees the data.
type wrapper struct {
	data task.Executor
	wrap func(task.Request) task.Request
}

func (w wrapper) Run(ctx context.Context, request task.Request) (task.Partial, error) {
	return w.data.Run(ctx, w.wrap(request))
}
