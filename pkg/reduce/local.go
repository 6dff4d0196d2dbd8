// Package reduce runs passes over all shards of a data set and merges their
// results, in this process or on workers over NATS.
//
// Partial results are merged along one tree that depends only on the number of
// shards, so both executors return the same bits, on any number of workers.
package reduce

import (
	"context"
	"sync"

	"github.com/fewpass/fewpass/internal/holder"
	"github.com/fewpass/fewpass/internal/task"
)

// NewLocal returns an executor that works all shards in this process, on all
// cores. It may read any file, and serialises nothing.
func NewLocal() task.Session {
	return &local{shards: holder.New(&task.Host{})}
}

type local struct {
	mu     sync.Mutex // held for a whole pass, so no shard is closed while in use
	shards *holder.Holder
	closed bool
}

func (l *local) Use(dataset task.Dataset) {
	l.mu.Lock()
	defer l.mu.Unlock()
	_, epoch := l.shards.Dataset()
	l.shards.Use(dataset, epoch+1)
}

func (l *local) Run(ctx context.Context, request task.Request) (task.Partial, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	dataset, _ := l.shards.Dataset()
	switch {
	case l.closed:
		return nil, holder.ErrClosed
	case dataset == nil:
		return nil, holder.ErrNoDataset
	}
	partial, err := task.FoldAll(ctx, dataset.Shards(), func(number int) (task.Partial, error) {
		return l.shards.Apply(ctx, number, request)
	})
	if err != nil && ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	return partial, err
}

func (l *local) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	return l.shards.Close()
}
