package cli

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/cluster"
	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/jobs"
	"github.com/fewpass/fewpass/internal/memory"
	"github.com/fewpass/fewpass/internal/replica"
	"github.com/fewpass/fewpass/internal/transport"
	"github.com/fewpass/fewpass/pkg/reduce"
)

type serveCommand struct {
	replica                replica.Config
	url, listen, tokenFile string
	maxJobs                int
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
	f.StringVar(&s.tokenFile, "token-file", "", "`file` that holds the NATS token (default: the variable FEWPASS_TOKEN)")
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
	log := slog.New(slog.NewTextHandler(c.ErrOrStderr(), nil))
	token, err := transport.ReadToken(s.tokenFile)
	if err != nil {
		return err
	}
	service := &cluster.Service{State: jobs.NewState(), MaxJobs: s.maxJobs, Log: log}
	s.replica.Log = log
	if service.Replica, err = replica.Open(s.replica, service.State); err != nil {
		return err
	}
	defer service.Replica.Close()
	scratch := filepath.Join(s.replica.Dir, "scratch")
	if err := errors.Join(os.RemoveAll(scratch), os.Mkdir(scratch, 0o700)); err != nil {
		return err
	}
	if s.listen != "" {
		server, err := transport.Embed(s.listen, token)
		if err != nil {
			return err
		}
		defer server.Close()
		s.url = server.URL()
	}
	if service.Conn, err = nats.Connect(s.url, nats.Token(token), nats.MaxReconnects(-1), nats.RetryOnFailedConnect(true)); err != nil {
		return err
	}
	defer service.Conn.Close()
	service.Trainer = &trainer{pool: reduce.Cluster{URL: s.url, Token: token}, dial: transport.Options{URL: s.url, Token: token}, scratch: scratch}
	memory.Pace(c.Context())
	return service.Run(c.Context())
}
