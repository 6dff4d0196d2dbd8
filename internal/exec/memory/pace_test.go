package memory

import (
	"context"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"testing"
	"time"
)

func TestTheCollectorTightensAsTheHeapGrows(t *testing.T) {
	t.Setenv("GOGC", "")
	defer debug.SetGCPercent(debug.SetGCPercent(100))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	await := func(want uint64) {
		t.Helper()
		sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(time.Millisecond) {
			runtime.GC()
			metrics.Read(sample)
			if sample[0].Value.Uint64() == want {
				return
			}
			if time.Now().After(deadline) {
				t.Fatalf("the GC percent is %d, want %d", sample[0].Value.Uint64(), want)
			}
		}
	}
	Pace(ctx)
	await(maxGCPercent)
	shard := make([]byte, 640<<20) // never touched, so it takes no memory
	await(minGCPercent)
	runtime.KeepAlive(shard)
	await(maxGCPercent)
}
