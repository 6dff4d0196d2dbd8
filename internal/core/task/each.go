package task

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/fewpass/fewpass/internal/base/fault"
)

// Each calls work on all cores for each number below count, starting them in
// order. It returns the first number that fails and its error: all before it
// succeeded. A panic in work is returned as an error.
func Each(ctx context.Context, count int, work func(k int) error) (int, error) {
	errs := make([]error, count)
	var next atomic.Int64
	var failed atomic.Bool
	loop := func() {
		for !failed.Load() {
			k := int(next.Add(1)) - 1
			if k >= count {
				return
			}
			errs[k] = guarded(ctx, k, work)
			if errs[k] != nil {
				failed.Store(true)
			}
		}
	}
	var helpers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), count) - 1 {
		helpers.Go(loop)
	}
	loop()
	helpers.Wait()
	for k, err := range errs {
		if err != nil {
			return k, err
		}
	}
	return count, nil
}

func guarded(ctx context.Context, k int, work func(int) error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return fault.Guard(func() error { return work(k) })
}
