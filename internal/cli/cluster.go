package cli

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/exec/transport"
	"github.com/fewpass/fewpass/internal/sys/flagmeta"
	"github.com/fewpass/fewpass/pkg/reduce"
)

// clusterFlags say where workers are found.
type clusterFlags struct {
	reduce.Cluster
	security transport.SecurityFlags
}

func (f *clusterFlags) add(c *cobra.Command) {
	flags := c.Flags()
	defer flagmeta.Group(flags, "Cluster")()
	flags.StringVar(&f.Listen, "listen", "", "embed a NATS server at `HOST:PORT` for workers to join")
	flags.StringVar(&f.URL, "nats", "", "find workers on the NATS server at this `URL`")
	flags.IntVar(&f.MinWorkers, "min-workers", 1, "wait for this many workers before starting")
	flags.DurationVar(&f.Wait, "worker-wait", time.Minute, "how long to wait for workers")
	f.security.Add(flags)
}

func (f *clusterFlags) given() bool { return f.Listen != "" || f.URL != "" }

// cluster returns the cluster that the flags name, or nil to work in this process.
func (f *clusterFlags) cluster(c *cobra.Command, log func(string)) (*reduce.Cluster, error) {
	if !f.given() {
		for _, name := range append([]string{"min-workers", "worker-wait"}, transport.SecurityFlagNames...) {
			if c.Flags().Changed(name) && !flagmeta.Inherited(c.Flags(), name) {
				return nil, fault.Inputf("--%s is for a cluster; add --listen HOST:PORT or --nats URL, or leave it out to work in this process", name)
			}
		}
		return nil, nil
	}
	security, err := f.security.Read()
	cluster := secured(f.Cluster, security)
	cluster.Log = log
	return &cluster, err
}

// secured returns the cluster with these credentials.
func secured(c reduce.Cluster, s transport.Security) reduce.Cluster {
	c.Token, c.CredentialsFile, c.CAFile, c.CertFile, c.KeyFile = s.Token, s.CredentialsFile, s.CAFile, s.CertFile, s.KeyFile
	return c
}
