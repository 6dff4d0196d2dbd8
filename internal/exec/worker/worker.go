// Package worker serves coordinators: it loads the shards that they assign,
// applies their requests and returns the merged results.
//
// A worker holds nothing that cannot be loaded again, so it may forget a job or
// stop at any time. That costs the coordinator time, and nothing else.
package worker

import (
	"cmp"
	"context"
	"log/slog"
	"time"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/exec/holder"
	"github.com/fewpass/fewpass/internal/exec/memory"
	"github.com/fewpass/fewpass/internal/exec/transport"
)

// The defaults of a Config.
const (
	DefaultDrain = 20 * time.Second // Kubernetes allows 30 s
	DefaultKeep  = 10 * time.Minute
)

// Config holds a worker's settings.
type Config struct {
	URL      string
	Security transport.Security
	Roots    []string       // the directories that jobs may read
	Memory   *memory.Budget // shared by all jobs; nil for no limit
	Timing   transport.Timing
	// Drain is the longest wait, at the end, for the calls in hand. Keep is how long
	// shards stay for a later job. Either is its default if 0, and none if negative.
	Drain, Keep time.Duration
	Log         *slog.Logger // may be nil
	Online      func(bool)   // told whether the server is reached, from any goroutine; may be nil
}

// newShelf returns nil if nothing is to be kept. The caller closes it.
func (c Config) newShelf() *holder.Shelf {
	if c.Keep < 0 {
		return nil
	}
	return holder.NewShelf(c.Memory, cmp.Or(c.Keep, DefaultKeep))
}

// Serve is Run on one endpoint that is connected already, and which it closes.
// It returns early if the endpoint breaks.
func Serve(ctx context.Context, c Config, endpoint *transport.Endpoint) error {
	shelf := c.newShelf()
	defer shelf.Close()
	return newWorker(c, "its network", newNotices(c.Log), shelf, fences{}).serve(ctx, endpoint)
}

// Run serves jobs until ctx ends, drains, and then returns nil. It waits for the
// server for as long as it takes. It returns an error only for settings that are
// wrong from the start: a bad URL, or credentials that the first server refuses.
func Run(ctx context.Context, c Config) error {
	address, err := transport.PublicURL(c.URL)
	if err != nil {
		return err
	}
	log, shelf, terms := newNotices(c.Log), c.newShelf(), fences{} // These outlast a connection.
	defer shelf.Close()
	online := func(reached bool) {
		if c.Online != nil {
			c.Online(reached)
		}
	}
	for first := true; ctx.Err() == nil; {
		w := newWorker(c, address, log, shelf, terms)
		endpoint, err := transport.Dial(ctx, transport.Options{
			URL: c.URL, Security: c.Security, Retry: c.Timing.Retry,
			Connected:   func() { online(true); w.connected() },
			Unreachable: func(err error) { online(false); log.unreachable(err) },
		})
		pause := transport.RedialInterval
		if err == nil {
			online(true)
			err, pause = w.serve(ctx, endpoint), time.Second
			online(false)
		}
		if ctx.Err() != nil {
			break
		}
		if first && fault.IsInput(err) {
			return err
		}
		first = first && endpoint == nil
		log.unreachable(err)
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
	return nil
}
