// Package cli is the coordinator's command line.
package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/cli/usage"
	"github.com/fewpass/fewpass/internal/sys/flagmeta"
)

// The exit statuses.
const (
	exitDone    = 0
	exitFailed  = 1
	exitUsage   = 2 // bad usage or input; nothing was written
	exitStopped = 3 // the best model so far was written
)

// errStopped ends a command that has said all there is to say, with exitStopped.
var errStopped = errors.New("stopped")

// rivals are flags that exclude each other. One that is given overrides the other's
// variable, or its key in a job file.
var rivals = [][]string{{"nats", "listen"}, {"lambda", "lambda-ratio"}, {"cv", "validation"}}

// Main runs the coordinator on the process's arguments and returns its exit status.
func Main() int {
	ctx, restore := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer restore()
	// The first signal asks for the best model so far. A second ends the process.
	context.AfterFunc(ctx, restore)
	return run(ctx, os.Args[1:], os.Stdout, os.Stderr)
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := &cobra.Command{
		Use:   "coordinator COMMAND",
		Short: "Train sparse linear models, with a proof of how near optimal they are",
		Example: `  coordinator inspect --data table.csv --label diagnosis
  coordinator train --data table.csv --label diagnosis --out model.json
  coordinator predict --model model.json --data new.csv --out scores.csv`,
		SilenceErrors: true,
		SilenceUsage:  true,

		PersistentPreRunE: func(c *cobra.Command, _ []string) error { return flagmeta.ApplyEnv(c.Flags(), rivals...) },
	}
	root.AddCommand(newTrainCommand(), newPredictCommand(), newEvaluateCommand(), newInspectCommand(), newConvertCommand())
	root.AddCommand(newShowCommand(), newReportCommand(), newVerifyCommand(), newExportCommand())
	root.AddGroup(&cobra.Group{ID: "service", Title: "Commands of the job service"})
	for _, command := range []*cobra.Command{
		newServeCommand(), newSubmitCommand(), newJobsCommand(), newStatusCommand(), newLogsCommand(), newCancelCommand(), newResultCommand(), newWorkersCommand(),
	} {
		command.GroupID = "service"
		root.AddCommand(command)
	}
	// Whatever fails before a command starts its work is a matter of usage.
	started := false
	for _, command := range root.Commands() {
		command.Long = cmp.Or(command.Long, command.Short+".") + "\n\n" + flagmeta.EnvHelp
		work, quiet := command.RunE, false
		if command.Name() != "serve" { // Its stderr is a log, for which there is --log-level.
			command.Flags().BoolVarP(&quiet, "quiet", "q", false, "print no progress or notices, only the result, warnings and errors")
		}
		command.RunE = func(c *cobra.Command, args []string) error {
			started = true
			if quiet {
				c.SetErr(warningsOnly{stderr})
			}
			return fault.Guard(func() error { return work(c, args) })
		}
	}
	usage.Install(root)
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)

	command, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return exitDone
	case errors.Is(err, errStopped):
		return exitStopped
	case !started:
		root.PrintErrf("error: %v\nSee '%s --help'.\n", err, command.CommandPath())
		return exitUsage
	case fault.IsBug(err):
		err = fmt.Errorf("%w. This is a bug in fewpass, and no fault of your data or flags; please report it", err)
	case ctx.Err() != nil && !fault.IsInput(err):
		err = fmt.Errorf("%w before there was a result; nothing was written", context.Cause(ctx))
	}
	if format := command.Flags().Lookup("log-format"); format != nil && format.Value.String() == "json" {
		slog.New(slog.NewJSONHandler(stderr, nil)).Error("failed", "error", err)
	} else {
		root.PrintErrln("error:", printable(err.Error()))
		root.PrintErr(fault.Stack(err))
	}
	if fault.IsInput(err) {
		return exitUsage
	}
	return exitFailed
}
