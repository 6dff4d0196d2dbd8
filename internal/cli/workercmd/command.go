// Package workercmd is the command line of the worker program.
package workercmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync/atomic"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/cli/usage"
	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/exec/memory"
	"github.com/fewpass/fewpass/internal/exec/transport"
	"github.com/fewpass/fewpass/internal/exec/worker"
	"github.com/fewpass/fewpass/internal/sys/flagmeta"
	"github.com/fewpass/fewpass/internal/sys/observe"
)

// A command is one run of the worker program.
type command struct {
	config   worker.Config
	security transport.SecurityFlags
	observe  observe.Flags
	limit    int64
	spillDir string
	log      *slog.Logger // nil until the flags are parsed
}

// Main runs the worker command until ctx ends, and returns its exit status:
// 0 once it has stopped cleanly, 2 for bad usage, 1 for anything else.
func Main(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	c := &command{config: worker.Config{Timing: transport.DefaultTiming()}}
	root := c.define()
	root.SetArgs(append([]string{}, args...)) // Cobra takes nil to mean os.Args.
	root.SetOut(stdout)
	root.SetErr(stderr)

	err := root.ExecuteContext(ctx)
	switch {
	case err == nil:
		return 0
	case c.log == nil:
		fmt.Fprintf(stderr, "worker: %v (see worker --help)\n", err)
		return 2
	case c.observe.JSON():
		c.log.Error("cannot go on", "error", err)
	default:
		fmt.Fprintf(stderr, "worker: %v\n", err)
	}
	if fault.IsInput(err) {
		return 2
	}
	return 1
}

func (c *command) define() *cobra.Command {
	root := &cobra.Command{
		Use:   "worker --nats URL --data-root DIR",
		Short: "Work on shards for fewpass coordinators",
		Long: `The worker loads shards of training data and computes on them, for any number of
coordinators. It may start before the NATS server, and runs until it is interrupted.
Every worker must see the data under the path that the coordinator is given.

` + flagmeta.EnvHelp,
		Example: `  # Join a coordinator that runs with --listen 127.0.0.1:4222.
  worker --nats nats://127.0.0.1:4222 --data-root /data

  # Stay within 8 GiB, and serve probes and metrics.
  worker --nats nats://127.0.0.1:4222 --data-root /data --data-root s3://bucket/prefix --memory 8GiB --http 127.0.0.1:8080`,
		SilenceErrors: true,
		SilenceUsage:  true,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 { // Not quoted: it may be a URL with a password.
				return fault.Inputf("the worker takes only flags")
			}
			return nil
		},
		RunE: func(root *cobra.Command, _ []string) (err error) {
			if err := flagmeta.ApplyEnv(root.Flags()); err != nil {
				return err
			}
			if c.log, err = c.observe.Logger(root.ErrOrStderr()); err != nil {
				return err
			}
			if err := c.complete(); err != nil {
				return err
			}
			return c.run(root.Context())
		},
	}
	flags := root.Flags()
	flags.SortFlags = false
	flags.StringVar(&c.config.URL, "nats", "", "`URL` of the NATS server, or of a coordinator that runs with --listen (required)")
	flags.StringArrayVar(&c.config.Roots, "data-root", nil, "`DIR` or s3://BUCKET/PREFIX that jobs may read from; repeat it for several (required)")
	memory.AddFlags(flags, &c.limit, &c.spillDir)
	flags.DurationVar(&c.config.Drain, "drain", worker.DefaultDrain, "on SIGTERM, finish the work in hand for at most this long")
	flags.DurationVar(&c.config.Keep, "keep-shards", worker.DefaultKeep, "keep a job's shards this long for a later job on the same data; 0 keeps none")
	c.security.Add(flags)
	c.observe.Add(flags)
	usage.Install(root)
	return root
}

// complete checks the flags, and turns them into the configuration.
func (c *command) complete() (err error) {
	config := &c.config
	if config.URL == "" {
		return fault.Inputf("--nats is required: give the server's URL, such as nats://127.0.0.1:4222")
	}
	if config.Drain < 0 || config.Keep < 0 {
		return fault.Inputf("--drain and --keep-shards must not be negative")
	}
	// To a Config, zero means the default.
	config.Drain, config.Keep = max(config.Drain, 1), cmp.Or(config.Keep, -1)
	if len(config.Roots) == 0 {
		return fault.Inputf("--data-root is required: give a directory that jobs may read from")
	}
	for k, root := range config.Roots {
		if config.Roots[k], err = source.Root(root); err != nil {
			return err
		}
	}
	if config.Security, err = c.security.Read(); err != nil {
		return err
	}
	if err := memory.Check(c.limit, c.spillDir); err != nil {
		return err
	}
	config.Log = c.log
	config.Memory = memory.NewBudget(c.limit, c.spillDir)
	if config.Memory != nil {
		c.log.Info("shards past the memory limit go to disk", "limit", humanize.IBytes(uint64(c.limit)), "directory", config.Memory.Dir)
	}
	return nil
}

func (c *command) run(ctx context.Context) error {
	var online atomic.Bool
	c.config.Online = online.Store
	stop, err := c.observe.Serve(c.log, func() error {
		switch {
		case ctx.Err() != nil:
			return errors.New("draining")
		case !online.Load():
			return errors.New("not connected to NATS")
		}
		return nil
	})
	if err != nil {
		return err
	}
	defer stop()
	// The end of ctx only begins the drain, during which the memory limit still holds.
	alive, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	memory.Pace(alive)
	memory.Confine(alive, c.limit)
	return worker.Run(ctx, c.config)
}
