package cli

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/transport"
	"github.com/fewpass/fewpass/pkg/reduce"
)

// clusterFlags say where workers are found.
type clusterFlags struct {
	reduce.Cluster
	tokenFile string
}

func (f *clusterFlags) add(c *cobra.Command) {
	flags := c.Flags()
	flags.StringVar(&f.Listen, "listen", "", "embed a NATS server at `HOST:PORT` for workers to join")
	flags.StringVar(&f.URL, "nats", "", "find workers on the NATS server at this `URL`")
	flags.IntVar(&f.MinWorkers, "min-workers", 1, "wait for this many workers before starting")
	flags.DurationVar(&f.Wait, "wait", time.Minute, "how long to wait for workers")
	flags.StringVar(&f.tokenFile, "token-file", "", "`file` that holds the NATS token (default: the variable FEWPASS_TOKEN)")
}

// cluster returns the cluster that the flags name, or nil to work in this process.
func (f *clusterFlags) cluster(c *cobra.Command, log func(string)) (*reduce.Cluster, error) {
	if f.Listen == "" && f.URL == "" {
		for _, name := range []string{"min-workers", "wait", "token-file"} {
			if c.Flags().Changed(name) {
				return nil, fault.Inputf("--%s is for a cluster; add --listen HOST:PORT or --nats URL, or leave it out to work in this process", name)
			}
		}
		return nil, nil
	}
	cluster := f.Cluster
	cluster.Log = log
	var err error
	cluster.Token, err = transport.ReadToken(f.tokenFile)
	return &cluster, err
}
