package worker

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/memory"
	"github.com/fewpass/fewpass/internal/transport"
)

// Main runs the worker command until ctx ends, and returns its exit status:
// 0 once it has stopped cleanly, 2 for bad usage, 1 for anything else.
func Main(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	config := Config{Timing: transport.DefaultTiming()}
	var tokenFile, spillDir string
	var limit int64
	parsed := false
	command := &cobra.Command{
		Use:   "worker --nats URL --data-root DIR",
		Short: "Work on shards for fewpass coordinators",
		Long: `The worker loads shards of training data and computes on them, for any number of
coordinators. It may start before the NATS server, and runs until it is interrupted.
Every worker must see the data under the path that the coordinator is given.`,
		Example:       "  worker --nats nats://127.0.0.1:4222 --data-root /data",
		SilenceErrors: true,
		SilenceUsage:  true,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 { // Not quoted: it may be a URL with a password.
				return fault.Inputf("the worker takes only flags")
			}
			return nil
		},
		RunE: func(*cobra.Command, []string) (err error) {
			parsed = true
			if config.URL == "" {
				return fault.Inputf("--nats is required: give the server's URL, such as nats://127.0.0.1:4222")
			}
			if config.Roots, err = dataRoots(config.Roots); err != nil {
				return err
			}
			if config.Token, err = transport.ReadToken(tokenFile); err != nil {
				return err
			}
			if err := memory.Check(limit, spillDir); err != nil {
				return err
			}
			logger := log.New(stderr, "", log.LstdFlags)
			config.Log = func(line string) { logger.Print(line) }
			if config.Memory = memory.NewBudget(limit, spillDir); config.Memory != nil {
				logger.Printf("shards past %s of memory go to %s", humanize.IBytes(uint64(limit)), config.Memory.Dir)
			}
			memory.Pace(ctx)
			memory.Confine(ctx, limit)
			return Run(ctx, config)
		},
	}
	flags := command.Flags()
	flags.StringVar(&config.URL, "nats", "", "`URL` of the NATS server, or of a coordinator that runs with --listen (required)")
	flags.StringArrayVar(&config.Roots, "data-root", nil, "`DIR` or s3://BUCKET/PREFIX that jobs may read from; repeat it for several (required)")
	flags.StringVar(&tokenFile, "token-file", "", "`FILE` that holds the NATS token (default: the variable "+transport.TokenVariable+")")
	memory.AddFlags(flags, &limit, &spillDir)
	command.DisableFlagsInUseLine = true
	command.SetArgs(append([]string{}, args...)) // Cobra takes nil to mean os.Args.
	command.SetOut(stdout)
	command.SetErr(stderr)

	err := command.Execute()
	switch {
	case err == nil:
		return 0
	case !parsed:
		fmt.Fprintf(stderr, "worker: %v (see worker --help)\n", err)
		return 2
	}
	fmt.Fprintf(stderr, "worker: %v\n", err)
	if fault.IsInput(err) {
		return 2
	}
	return 1
}

// dataRoots checks that the directories exist, and makes their paths absolute.
// Roots in S3 stay as they are.
func dataRoots(dirs []string) ([]string, error) {
	if len(dirs) == 0 {
		return nil, fault.Inputf("--data-root is required: give a directory that jobs may read from")
	}
	roots := make([]string, len(dirs))
	for k, dir := range dirs {
		if strings.HasPrefix(dir, "s3://") {
			roots[k] = dir
			continue
		}
		info, err := os.Stat(dir)
		if err == nil {
			roots[k], err = filepath.Abs(dir)
		}
		if err != nil {
			return nil, fault.Inputf("--data-root: %w", err)
		}
		if !info.IsDir() {
			return nil, fault.Inputf("--data-root %s is not a directory", dir)
		}
	}
	return roots, nil
}
