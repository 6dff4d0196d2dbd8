package task

import (
	"context"
	"sync/atomic"
)

// A Meter counts the shards of the request that is running, for a display. It changes
// no result. A nil Meter counts nothing.
type Meter struct{ done, total atomic.Int64 }

type meterKey struct{}

// WithMeter returns a context under which executors count on m.
func WithMeter(ctx context.Context, m *Meter) context.Context {
	return context.WithValue(ctx, meterKey{}, m)
}

// MeterOf returns the context's meter, or nil.
func MeterOf(ctx context.Context) *Meter {
	m, _ := ctx.Value(meterKey{}).(*Meter)
	return m
}

// Begin starts the count of a request.
func (m *Meter) Begin(shards int) {
	if m != nil {
		m.done.Store(0)
		m.total.Store(int64(shards))
	}
}

// Add counts shards as done.
func (m *Meter) Add(shards int) {
	if m != nil {
		m.done.Add(int64(shards))
	}
}

// Read returns the count, which is 0 of 0 before the first request.
func (m *Meter) Read() (done, total int) { return int(m.done.Load()), int(m.total.Load()) }
