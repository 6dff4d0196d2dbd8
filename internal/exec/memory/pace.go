package memory

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// A host's heap is mostly shards: large slices without pointers, which live
// for the whole job and cost the collector almost nothing to mark. Go's default
// would let garbage grow as large as they are. So the heap may grow by a small
// share only, but by enough bytes that a small heap is not collected all the time.
// What does have pointers, such as the names of very many columns, costs each
// collection its time, and buys headroom to match.
const (
	minGCPercent = 8
	maxGCPercent = 400
	gcHeadroom   = 32 << 20
)

func gcPercent(live, scanned uint64) int {
	return int(min(max(100*max(gcHeadroom, scanned)/max(live, 1), minGCPercent), maxGCPercent))
}

// Pace sets the collector's pace after each collection, until ctx ends.
// If the user set GOGC, it does nothing.
func Pace(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}}
	current := 0
	var adjust func(struct{})
	adjust = func(struct{}) {
		if ctx.Err() != nil {
			return
		}
		metrics.Read(live)
		if percent := gcPercent(live[0].Value.Uint64(), live[1].Value.Uint64()); percent != current {
			current = percent
			debug.SetGCPercent(percent)
		}
		// Nothing refers to this object, so the next collection runs its cleanup.
		runtime.AddCleanup(new([32]byte), adjust, struct{}{})
	}
	adjust(struct{}{})
}
