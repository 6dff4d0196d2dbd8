package cli

import (
	"context"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/cluster"
	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/transport"
)

// clientFlags say how to reach the service, and how to print its answers.
type clientFlags struct {
	url, tokenFile string
	timeout        time.Duration
	json           bool
}

func (f *clientFlags) add(c *cobra.Command) {
	flags := c.Flags()
	flags.BoolVar(&f.json, "json", false, "print JSON")
	flags.DurationVar(&f.timeout, "timeout", 30*time.Second, "give up when no leader has answered for this long; 0 never does")
	flags.StringVar(&f.url, "nats", "", "`URL` of the service's NATS server")
	flags.StringVar(&f.tokenFile, "token-file", "", "`file` that holds the NATS token (default: the variable FEWPASS_TOKEN)")
}

// with connects, and does some work with the client.
func (f *clientFlags) with(c *cobra.Command, work func(context.Context, cluster.Client) error) error {
	if err := require(c, "nats"); err != nil {
		return err
	}
	if f.timeout < 0 {
		return fault.Inputf("--timeout must not be negative")
	}
	token, err := transport.ReadToken(f.tokenFile)
	if err != nil {
		return err
	}
	conn, err := nats.Connect(f.url, nats.Token(token), nats.MaxReconnects(-1))
	if err != nil {
		return err
	}
	defer conn.Close()
	return work(c.Context(), cluster.Client{Conn: conn, Patience: f.timeout})
}
