package executor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/exec/dispatch"
	"github.com/fewpass/fewpass/internal/exec/transport"
)

const (
	defaultWait = time.Minute
	// dialPatience lets an external server start a moment after the coordinator,
	// and still reports a mistyped address soon.
	dialPatience = 2 * time.Second
)

// Cluster mirrors reduce.Cluster, which documents it. Being unnamed, it takes one by assignment.
type Cluster = struct {
	Listen, URL, Token                         string
	CredentialsFile, CAFile, CertFile, KeyFile string
	MinWorkers                                 int
	Wait                                       time.Duration
	Log                                        func(string)
}

// Connect returns an executor that works the shards on workers, once enough of
// them have joined. Closing it releases their shards and stops the embedded
// server. The context governs the connecting only.
func Connect(ctx context.Context, c Cluster) (task.Session, error) {
	return connect(ctx, c, transport.DefaultTiming())
}

func connect(ctx context.Context, c Cluster, timing transport.Timing) (task.Session, error) {
	switch {
	case (c.Listen == "") == (c.URL == ""):
		return nil, fault.Inputf("give either --listen, to embed a NATS server, or --nats, to use an existing one")
	case c.MinWorkers < 0:
		return nil, fault.Inputf("--min-workers must not be negative")
	case c.Wait < 0:
		return nil, fault.Inputf("--worker-wait must not be negative")
	}
	c.MinWorkers, c.Wait = max(c.MinWorkers, 1), cmp.Or(c.Wait, defaultWait)
	r := &remote{}
	if err := r.start(ctx, c, timing); err != nil {
		r.disconnect()
		return nil, err
	}
	return r, nil
}

// A remote is a session together with the connection and the server under it.
type remote struct {
	*dispatch.Session
	endpoint *transport.Endpoint
	server   *transport.Server
	once     sync.Once
}

func (r *remote) start(ctx context.Context, c Cluster, timing transport.Timing) (err error) {
	security := transport.Security{Token: c.Token, CredentialsFile: c.CredentialsFile, CAFile: c.CAFile, CertFile: c.CertFile, KeyFile: c.KeyFile}
	address, state := "", "connected to"
	if c.Listen != "" {
		if r.server, err = transport.Listen(c.Listen, security); err != nil {
			return err
		}
		address, state = r.server.URL(), "listening on"
	} else if address, err = transport.PublicURL(c.URL); err != nil {
		return err
	}
	options := transport.Options{URL: c.URL, Embedded: r.server, Security: security, Retry: timing.Retry}
	for deadline := time.Now().Add(min(c.Wait, dialPatience)); ; time.Sleep(transport.RedialInterval) {
		if r.endpoint, err = transport.Dial(ctx, options); err == nil {
			break
		}
		if !errors.Is(err, transport.ErrUnreachable) || time.Now().After(deadline) {
			return err
		}
	}
	if c.Log != nil {
		workers := "a worker"
		if c.MinWorkers > 1 {
			workers = fmt.Sprintf("%d workers", c.MinWorkers)
		}
		c.Log(fmt.Sprintf("%s %s, waiting for %s", state, address, workers))
	}
	r.Session, err = dispatch.Start(ctx, r.endpoint, dispatch.Config{
		URL: address, MinWorkers: c.MinWorkers, Wait: c.Wait, Timing: timing, Log: c.Log,
	})
	return err
}

func (r *remote) Close() error {
	defer r.once.Do(r.disconnect)
	return r.Session.Close()
}

func (r *remote) disconnect() {
	if r.endpoint != nil {
		r.endpoint.Close()
	}
	if r.server != nil {
		r.server.Close()
	}
}
