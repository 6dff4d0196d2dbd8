package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"

	"github.com/fewpass/fewpass/pkg/model"
)

const module = "github.com/fewpass/fewpass"

// exitStopped is the coordinator's status when it wrote a model without reaching
// the tolerance. The model's certificate says so too.
const exitStopped = 3

// A product is fewpass's two commands. They run as processes of
// their own, as for a user, which also gives each its own peak memory.
type product struct {
	commands, dir     string // the folders of the commands, and of what they write
	workerFlags       []string
	environment       []string // added to the coordinator's
	workerEnvironment []string
	// via, if not nil, returns the address that workers dial in place of the server's.
	via       func(server string) string
	timeLimit time.Duration
}

func build(ctx context.Context, dir string) error {
	_, err := output(exec.CommandContext(ctx, "go", "build", "-o", dir+string(filepath.Separator),
		module+"/cmd/coordinator", module+"/cmd/worker"))
	return err
}

// A trial is the outcome of one training run.
type trial struct {
	arguments            []string // the coordinator's
	model                model.Model
	coordinator, workers peak
	// The coordinator's whole life, and the part from the end of loading to its summary.
	whole, solving span
	workersCPU     time.Duration // of all workers together
}

// share returns the coordinator's part of the CPU time of all processes.
func (t trial) share() float64 {
	own := t.whole.cores * t.whole.seconds
	return own / (own + t.workersCPU.Seconds())
}

// train runs the coordinator on data, with further flags, and with that many
// worker processes on the loopback interface.
func (p product) train(ctx context.Context, data files, workers int, flags ...string) (t trial, err error) {
	out := filepath.Join(p.dir, "model.json")
	args := append([]string{"train", "--data", data.path, "--out", out}, flags...)
	if data.label != "" {
		args = append(args, "--label", data.label)
	}
	if data.groups != "" {
		args = append(args, "--groups", data.groups)
	}
	if data.validation != "" {
		args = append(args, "--validation", data.validation)
	}
	if p.timeLimit > 0 {
		args = append(args, "--time-limit", p.timeLimit.String())
	}
	gauge := newGauge()
	if workers > 0 {
		address, err := freeAddress()
		if err != nil {
			return t, err
		}
		args = append(args, "--listen", address, "--min-workers", strconv.Itoa(workers))
		if p.via != nil {
			address = p.via(address)
		}
		for range workers {
			worker := exec.Command(filepath.Join(p.commands, "worker"),
				append([]string{"--nats", "nats://" + address, "--data-root", filepath.Dir(data.path)}, p.workerFlags...)...)
			worker.Env = append(os.Environ(), p.workerEnvironment...)
			if err := worker.Start(); err != nil {
				return t, err
			}
			defer func() {
				// A worker serves until it is ended, so its status says nothing.
				_ = worker.Process.Kill()
				_ = worker.Wait()
				t.workers = t.workers.plus(gauge.read(worker.ProcessState))
				t.workersCPU += ended(worker.ProcessState).cpu
			}()
		}
	}
	coordinator := exec.CommandContext(ctx, filepath.Join(p.commands, "coordinator"), args...)
	coordinator.Env = append(os.Environ(), p.environment...)
	t.arguments = args
	var exit *exec.ExitError
	t.whole, t.solving, err = watch(coordinator)
	if err != nil && (!errors.As(err, &exit) || exit.ExitCode() != exitStopped) {
		return t, err
	}
	t.coordinator = gauge.read(coordinator.ProcessState)
	text, err := os.ReadFile(out)
	if err != nil {
		return t, err
	}
	err = json.Unmarshal(text, &t.model)
	return t, err
}

// watch runs a coordinator, and times it as a trial does.
func watch(coordinator *exec.Cmd) (whole, solving span, err error) {
	loaded, solved := moment{cpu: -1}, moment{cpu: -1}
	progress := &cue{text: " shards (", then: func() { loaded = now(coordinator.Process.Pid) }}
	coordinator.Stderr, coordinator.Stdout = progress, &cue{then: func() { solved = now(coordinator.Process.Pid) }}
	start := moment{wall: time.Now()}
	if err = coordinator.Run(); err != nil {
		err = failure(coordinator, err, progress.heard)
	}
	if coordinator.ProcessState == nil {
		return whole, solving, err
	}
	end := ended(coordinator.ProcessState)
	if solved.cpu < 0 { // It was gone before we read the summary.
		solved = end
	}
	return end.since(start), solved.since(loaded), err
}

// freeAddress returns a loopback address on which nothing listens just now.
func freeAddress() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}

// output runs a command and returns its standard output.
func output(cmd *exec.Cmd) ([]byte, error) {
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		return nil, failure(cmd, err, stderr.Bytes())
	}
	return stdout, nil
}

// failure adds to a command's error the last lines of its standard error.
func failure(cmd *exec.Cmd, err error, stderr []byte) error {
	lines := bytes.SplitAfter(bytes.TrimSpace(stderr), []byte("\n"))
	return fmt.Errorf("%s: %w\n%s", filepath.Base(cmd.Path), err, bytes.Join(lines[max(0, len(lines)-10):], nil))
}

// exact formats x so that it is read back with the same bits.
func exact(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }
