package main

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/fewpass/fewpass/internal/core/task"
	reading "github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/exec/executor"
	"github.com/fewpass/fewpass/internal/exec/loader"
	"github.com/fewpass/fewpass/pkg/reduce"
)

// fleetShards is a power of two, as the numbers of workers are, so each holds one subtree.
const fleetShards = 64

// A fleet is one-core worker processes that hold some data. This process is their
// coordinator, so that it can measure single passes.
type fleet struct {
	task.Session
	workers  []*exec.Cmd
	features int
	lost     atomic.Int64 // workers that were given up on
}

// withFleet calls use with a fleet whose workers dial through a meter, unless that is nil.
func (p product) withFleet(ctx context.Context, data files, workers int, link *meter, use func(*fleet) error) error {
	file, err := os.Stat(data.path)
	if err != nil {
		return err
	}
	server, err := freeAddress()
	if err != nil {
		return err
	}
	f, address := &fleet{}, server
	if link != nil {
		address = link.forward(server)
	}
	defer f.stop()
	for range workers {
		worker := exec.Command(filepath.Join(p.commands, "worker"), "--nats", address, "--data-root", filepath.Dir(data.path))
		worker.Env = append(os.Environ(), "GOMAXPROCS=1")
		if err := worker.Start(); err != nil {
			return err
		}
		f.workers = append(f.workers, worker)
	}
	if f.Session, err = executor.Connect(ctx, reduce.Cluster{Listen: server, MinWorkers: workers, Log: f.notice}); err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	info, err := loader.Open(ctx, f, reading.Options{Path: data.path, ShardBytes: 2 * file.Size() / (2*fleetShards - 1)})
	if err != nil {
		return err
	}
	f.features = info.Features
	return use(f)
}

func (f *fleet) notice(line string) {
	if strings.Contains(line, " lost: ") {
		f.lost.Add(1)
	}
}

func (f *fleet) stop() {
	for _, worker := range f.workers {
		_ = worker.Process.Kill() // It serves until it is ended, so its status says nothing.
		_ = worker.Wait()
	}
}

// cpu returns the time that the coordinator has used, and all the workers.
func (f *fleet) cpu() (coordinator, workers time.Duration) {
	for _, worker := range f.workers {
		workers += cpuTime(worker.Process.Pid)
	}
	return cpuTime(os.Getpid()), workers
}
