package cli

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/exec/transport"
	"github.com/fewpass/fewpass/internal/service/server"
)

// clientFlags say how to reach the service, and how to print its answers.
type clientFlags struct {
	url      string
	security transport.SecurityFlags
	timeout  time.Duration
	json     bool
}

func (f *clientFlags) add(c *cobra.Command) {
	flags := c.Flags()
	flags.BoolVar(&f.json, "json", false, jsonUsage)
	flags.DurationVar(&f.timeout, "timeout", 30*time.Second, "give up when no leader has answered for this long; 0 never does")
	flags.StringVar(&f.url, "nats", "", "`URL` of the service's NATS server")
	f.security.Add(flags)
}

// with connects, and does some work with the client. A NATS server that is down
// is waited for like a leader, since either may be restarting.
func (f *clientFlags) with(c *cobra.Command, work func(server.Client) error) error {
	if err := require(c, "nats"); err != nil {
		return err
	}
	if f.timeout < 0 {
		return fault.Inputf("--timeout must not be negative")
	}
	security, err := f.security.Read()
	if err != nil {
		return err
	}
	var outage atomic.Pointer[error]
	endpoint, err := transport.Dial(c.Context(), transport.Options{
		URL: f.url, Security: security, Patient: true,
		Connected:   func() { outage.Store(nil) },
		Unreachable: func(err error) { outage.Store(&err) },
	})
	if err != nil {
		return err
	}
	defer endpoint.Close()
	ctx, stop := untilBroken(c.Context(), endpoint)
	defer stop()
	c.SetContext(ctx)
	err = work(server.Client{Conn: endpoint.Conn(), Patience: f.timeout})
	if cause := outage.Load(); cause != nil && errors.Is(err, server.ErrNoLeader) {
		return fmt.Errorf("%w; check --nats, or raise --timeout", *cause)
	}
	return err
}

// untilBroken returns a context that ends once the endpoint can never work again,
// with the reason as its cause.
func untilBroken(parent context.Context, endpoint *transport.Endpoint) (_ context.Context, stop func()) {
	ctx, cancel := context.WithCancelCause(parent)
	go func() {
		select {
		case <-endpoint.Broken():
			cancel(endpoint.Err())
		case <-ctx.Done():
		}
	}()
	return ctx, func() { cancel(nil) }
}
