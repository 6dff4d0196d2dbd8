package cli

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/exec/memory"
	"github.com/fewpass/fewpass/internal/exec/transport"
	"github.com/fewpass/fewpass/internal/service/jobs"
	"github.com/fewpass/fewpass/internal/service/replica"
	"github.com/fewpass/fewpass/internal/service/server"
	"github.com/fewpass/fewpass/internal/sys/flagmeta"
	"github.com/fewpass/fewpass/internal/sys/observe"
	"github.com/fewpass/fewpass/pkg/reduce"
)

type serveCommand struct {
	replica     replica.Config
	url, listen string
	security    transport.SecurityFlags
	observe     observe.Flags
	maxJobs     int
}

func newServeCommand() *cobra.Command {
	s := &serveCommand{}
	command := &cobra.Command{
		Use:   "serve --data-dir DIR (--nats URL | --listen HOST:PORT)",
		Short: "Run the job service, alone or as one of three or five replicas",
		Example: `  coordinator serve --data-dir state --listen 127.0.0.1:4222
  coordinator serve --data-dir state-a --nats nats://127.0.0.1:4222 --id a --peers a=127.0.0.1:7401,b=127.0.0.1:7402,c=127.0.0.1:7403`,
		Args: cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error { return s.run(c) },
	}
	f, r := command.Flags(), &s.replica
	f.SortFlags = false
	f.StringVar(&r.Dir, "data-dir", "", "`directory` for this replica's jobs, checkpoints and results")
	f.IntVar(&s.maxJobs, "max-jobs", 1, "run this many jobs at once, and queue the others")
	f.StringVar(&s.listen, "listen", "", "embed a NATS server at `HOST:PORT`, for a single replica")
	f.StringVar(&s.url, "nats", "", "use the NATS server at this `URL`")
	s.security.Add(f)
	s.observe.Add(f)
	defer flagmeta.Group(f, "Replicas")()
	f.StringVar(&r.ID, "id", "", "this replica's `name` in --peers (default: the host's name up to its first dot)")
	f.StringSliceVar(&r.Peers, "peers", nil, "every replica, this one included, as `NAME=HOST:PORT,...`")
	f.StringVar(&r.Listen, "raft-listen", "", "`HOST:PORT` for the other replicas (default: this one's port in --peers)")
	f.StringVar(&r.Cert, "raft-cert", "", "PEM `file` of this replica's certificate, for its host in --peers")
	f.StringVar(&r.Key, "raft-key", "", "PEM `file` of that certificate's key")
	f.StringVar(&r.CA, "raft-ca", "", "PEM `file` of the authority that signs the replicas' certificates")
	f.DurationVar(&r.Timeout, "election-timeout", time.Second, "elect another leader after this much silence")
	return command
}

func (s *serveCommand) check(c *cobra.Command) error {
	switch {
	case (s.listen == "") == (s.url == ""):
		return fault.Inputf("give either --listen, to embed a NATS server, or --nats, to use an existing one")
	case s.listen != "" && len(s.replica.Peers) > 1:
		return fault.Inputf("replicas must share a NATS server that outlives each of them; give --nats URL instead of --listen")
	case s.maxJobs < 1:
		return fault.Inputf("--max-jobs must be 1 or more")
	}
	if s.replica.ID == "" {
		host, _ := os.Hostname() // Without one, the replica asks for --id if it needs it.
		s.replica.ID, _, _ = strings.Cut(host, ".")
	}
	return require(c, "data-dir")
}

func (s *serveCommand) run(c *cobra.Command) error {
	if err := s.check(c); err != nil {
		return err
	}
	log, err := s.observe.Logger(c.ErrOrStderr())
	if err != nil {
		return err
	}
	security, err := s.security.Read()
	if err != nil {
		return err
	}
	ctx := c.Context()
	if s.listen != "" {
		server, err := transport.Listen(s.listen, security)
		if err != nil {
			return err
		}
		defer server.Close()
		ctx, s.url = transport.WithEmbedded(ctx, server), server.URL()
		log.Info("listening", "url", s.url)
	}
	dial := transport.Options{URL: s.url, Security: security}
	endpoint, err := transport.Dial(ctx, patiently(dial, log))
	if err != nil {
		return err
	}
	defer endpoint.Close()
	ctx, stop := untilBroken(ctx, endpoint)
	defer stop()

	conn := endpoint.Conn()
	t := &trainer{
		pool: secured(reduce.Cluster{URL: s.url}, security), dial: dial, connected: conn.IsConnected,
		scratch: filepath.Join(s.replica.Dir, "scratch"),
	}
	service := &server.Service{State: jobs.NewState(), Conn: conn, Trainer: t, MaxJobs: s.maxJobs, Log: log, Leading: observe.Leading}
	s.replica.Log, s.replica.Useful = log, conn.IsConnected
	if service.Replica, err = replica.Open(s.replica, service.State); err != nil {
		return err
	}
	defer service.Replica.Close()
	// The directory is locked now, so these are the models of a process that died.
	leftovers, _ := filepath.Glob(filepath.Join(t.scratch, "*.model")) // They only take room.
	for _, path := range leftovers {
		_ = os.Remove(path)
	}
	if err := os.MkdirAll(t.scratch, 0o700); err != nil {
		return err
	}
	if err := s.serve(ctx, service); err != nil || c.Context().Err() != nil {
		return err
	}
	return context.Cause(ctx)
}

// serve runs the service under its probes and metrics.
func (s *serveCommand) serve(ctx context.Context, service *server.Service) error {
	observe.Leading(0, false)
	observe.Jobs(func() map[string]int {
		counts := map[string]int{}
		for _, phase := range []jobs.Phase{jobs.Queued, jobs.Running, jobs.Done, jobs.Failed, jobs.Cancelled} {
			counts[string(phase)] = 0
		}
		for _, job := range service.State.List(false) {
			counts[string(job.State)]++
		}
		return counts
	})
	stop, err := s.observe.Serve(service.Log, func() error {
		if !service.Conn.IsConnected() {
			return errors.New("not connected to NATS")
		}
		return service.Replica.Ready()
	})
	if err != nil {
		return err
	}
	defer stop()
	memory.Pace(ctx)
	return service.Run(ctx)
}

// patiently returns options that wait for a server that is down, and log the
// cause of an outage whenever it changes.
func patiently(o transport.Options, log *slog.Logger) transport.Options {
	var reported atomic.Value
	o.Patient = true
	o.Connected = func() {
		reported.Store("")
		log.Info("connected to NATS")
	}
	o.Unreachable = func(err error) {
		if reported.Swap(err.Error()) != err.Error() {
			log.Warn("waiting for NATS", "error", err)
		}
	}
	return o
}
