package input

import (
	"context"
	"runtime"
	"sync"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/table"
)

// Stream decodes the shards in this process, on all cores, and calls work with
// each. It then calls emit with the results, in order. Only a few shards are in
// memory at a time. The fields are as for [Plan.Read].
func Stream[T any](ctx context.Context, p *Plan, fields []table.Field, work func(*table.Builder) (T, error), emit func(T) error) error {
	return InOrder(len(p.Shards), func(shard int) (value T, err error) {
		b, err := p.Read(ctx, &task.Host{}, shard, fields)
		if err != nil {
			return value, err
		}
		defer b.Release()
		return work(b)
	}, emit)
}

// InOrder calls work for each shard, a few ahead on all cores, and emit with the
// results in order.
func InOrder[T any](shards int, work func(shard int) (T, error), emit func(T) error) error {
	type result struct {
		value T
		err   error
	}
	var running sync.WaitGroup
	defer running.Wait()
	var pending []chan result
	for next := 0; next < shards || len(pending) > 0; pending = pending[1:] {
		for ; next < shards && len(pending) < runtime.GOMAXPROCS(0); next++ {
			shard, done := next, make(chan result, 1)
			pending = append(pending, done)
			running.Go(func() {
				var r result
				r.err = fault.Guard(func() (err error) {
					r.value, err = work(shard)
					return err
				})
				done <- r
			})
		}
		r := <-pending[0]
		if r.err == nil {
			r.err = emit(r.value)
		}
		if r.err != nil {
			return r.err
		}
	}
	return nil
}
