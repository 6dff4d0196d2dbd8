package dispatch

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/fewpass/fewpass/internal/exec/transport"
	"github.com/fewpass/fewpass/pkg/proto"
)

// censusBeats is how often a census asks, since any one message may be lost.
const censusBeats = 4

// A Worker describes a worker that answered.
type Worker struct {
	ID       string `json:"id"`
	Name     string `json:"name"` // HOST/PID
	Cores    int    `json:"cores"`
	Memory   int64  `json:"memory"` // its limit in bytes, or 0 for none
	Jobs     int    `json:"jobs"`
	Shards   int    `json:"shards"` // loaded for those jobs
	Kept     int    `json:"kept"`   // shards kept for jobs to come
	Draining bool   `json:"draining"`
}

// Census lists the workers that answer within a few beats, sorted by name. It
// starts no job on them, and uses a connection of its own.
func Census(ctx context.Context, o transport.Options) ([]Worker, error) {
	endpoint, err := transport.Dial(ctx, o)
	if err != nil {
		return nil, err
	}
	defer endpoint.Close()
	return census(ctx, endpoint, transport.DefaultTiming().Beat)
}

func census(ctx context.Context, endpoint *transport.Endpoint, beat time.Duration) ([]Worker, error) {
	r := newRoster(nil)
	if err := endpoint.Listen(transport.Coordinators, r); err != nil {
		return nil, err
	}
	for range censusBeats {
		endpoint.Send(transport.Workers, proto.Message{Kind: proto.Beat, Reign: reignOf(ctx)})
		select {
		case <-time.After(beat):
		case <-endpoint.Broken():
			return nil, endpoint.Err()
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
	members, _ := r.live()
	workers := make([]Worker, len(members))
	for k, w := range members {
		s := w.status.Load()
		workers[k] = Worker{fmt.Sprintf("%016x", uint64(w.id)), w.name, s.Cores, s.Memory, s.Jobs, s.Shards, s.Kept, s.Draining}
	}
	slices.SortFunc(workers, func(a, b Worker) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.ID, b.ID)) })
	return workers, nil
}
