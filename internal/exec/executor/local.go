// Package executor runs passes over all shards of a data set and merges their
// results, in this process or on workers over NATS.
//
// Partial results are merged along one tree that depends only on the number of
// shards, so both executors return the same bits, on any number of workers.
package executor

import (
	"cmp"
	"context"
	"sync"

	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/exec/holder"
	"github.com/fewpass/fewpass/internal/exec/memory"
)

// solverBytes is left free for the solver, which shares the process.
const solverBytes = 256 << 20

// Memory mirrors reduce.Memory, which documents it. Being unnamed, it takes one by assignment.
type Memory = struct {
	Limit int64
	Dir   string
}

// NewLocal returns an executor that works all shards in this process, on all
// cores. It may read any file, and serialises nothing.
func NewLocal(m Memory) task.Session {
	budget := memory.NewBudget(m.Limit, m.Dir)
	if budget != nil {
		budget.SetAside(min(solverBytes, m.Limit/2))
	}
	return &local{shards: holder.New(&task.Host{}, budget)}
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
	numbers, err := task.AllShards(dataset.Shards())
	if err != nil {
		return nil, err
	}
	subtrees, err := l.shards.Fold(ctx, numbers, request)
	if err != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	return subtrees[0].Partial, nil
}

func (l *local) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	return l.shards.Close()
}
