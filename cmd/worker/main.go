// Worker loads shards of training data and computes on them for coordinators.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/fewpass/fewpass/internal/cli/workercmd"

	// These register the datasets, requests and results that a worker can decode.
	_ "github.com/fewpass/fewpass/internal/core/pass"
	_ "github.com/fewpass/fewpass/internal/data/input"
	_ "github.com/fewpass/fewpass/internal/solve/subset"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // A second signal ends the process at once.
	os.Exit(workercmd.Main(ctx, os.Args[1:], os.Stdout, os.Stderr))
}
