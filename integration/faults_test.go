//go:build unix

package integration

import (
	"bytes"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/fewpass/fewpass/bench/dataset"
)

// stalled starts a job on some workers, and returns when it waits in mid-run for
// the first of them.
func stalled(t *testing.T, count int) (*training, *barrier, []*process) {
	t.Helper()
	coordinator := train(t, "", libsvmFile, "--listen", anyPort, "--min-workers", strconv.Itoa(count))
	b := coordinator.barrier()
	workers := []*process{startWorker(t, b.url)}
	for range count - 1 {
		workers = append(workers, startWorker(t, coordinator.url()))
	}
	b.await()
	return coordinator, b, workers
}

func TestAllWorkersAreKilled(t *testing.T) {
	t.Parallel()
	coordinator, _, workers := stalled(t, 2)
	for _, w := range workers {
		w.signal(syscall.SIGKILL)
	}
	coordinator.await(`lost.*\(0 connected\)`)
	startWorker(t, coordinator.url())
	coordinator.gives(inProcess(t, libsvmFile))
}

func TestOneOfTwoWorkersFreezesForGood(t *testing.T) {
	t.Parallel()
	coordinator, _, workers := stalled(t, 2)
	workers[0].signal(syscall.SIGSTOP)
	coordinator.gives(inProcess(t, libsvmFile))
	coordinator.await(workers[0].name() + " lost")
}

func TestAWorkerIsAddedInMidRun(t *testing.T) {
	t.Parallel()
	coordinator, b, _ := stalled(t, 1)
	added := startWorker(t, coordinator.url())
	coordinator.await(added.name() + " joined")
	b.lift()
	coordinator.gives(inProcess(t, libsvmFile))
	added.await("job started")
}

func TestAWorkerDrainsInMidRun(t *testing.T) {
	t.Parallel()
	coordinator, b, workers := stalled(t, 2)
	workers[0].signal(syscall.SIGTERM)
	coordinator.await(workers[0].name() + " (is draining|lost)") // Only a very busy machine loses it.
	b.lift()
	workers[0].exits(0)
	coordinator.gives(inProcess(t, libsvmFile))
}

// serveNATS starts a server on loopback, which the test may stop sooner.
func serveNATS(t *testing.T, port int) *server.Server {
	t.Helper()
	s, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: port, NoSigs: true})
	if err != nil {
		t.Fatal(err)
	}
	s.Start()
	if s.Addr() == nil {
		t.Fatal("the server could not listen")
	}
	t.Cleanup(s.Shutdown)
	return s
}

func TestNATSRestartsInMidRun(t *testing.T) {
	t.Parallel()
	s := serveNATS(t, server.RANDOM_PORT)
	url, port := s.ClientURL(), s.Addr().(*net.TCPAddr).Port
	coordinator := train(t, "", libsvmFile, "--nats", url, "--min-workers", "2")
	b := coordinator.barrier()
	startWorker(t, b.url)
	other := startWorker(t, url)
	b.await()
	s.Shutdown()
	other.await("not connected")
	b.lift()
	serveNATS(t, port)
	coordinator.gives(inProcess(t, libsvmFile))
	other.await("(?s)connected to .*not connected.*connected to ")
}

func TestAWorkerWithoutTheDataOnlyCostsTime(t *testing.T) {
	t.Parallel()
	coordinator := train(t, "", parquetDir, "--listen", anyPort, "--min-workers", "2")
	blind := start(t, "", "worker", "--nats", coordinator.url(), "--data-root", t.TempDir())
	startWorker(t, coordinator.url())
	coordinator.gives(inProcess(t, parquetDir))
	coordinator.await(blind.name() + " failed on a shard that another could work .*outside the worker's data roots")
}

func TestASecondJobReusesTheShardsUntilTheFileChanges(t *testing.T) {
	t.Parallel()
	root := t.TempDir()
	path := filepath.Join(root, "rows.parquet")
	write := func(seed uint64) {
		rows := dataset.GaussianClasses{Rows: 19600, Features: 10, Informative: 6, Mean: 0.3, Seed: seed}
		_ = os.Remove(path) // There is none at first.
		if err := dataset.Ensure(path, func(w io.Writer) error { return dataset.WriteParquet(w, rows) }); err != nil {
			t.Fatal(err)
		}
	}
	url := serveNATS(t, server.RANDOM_PORT).ClientURL()
	w := start(t, "", "worker", "--nats", url, "--data-root", root)
	history := "(?s)"
	for _, job := range []struct {
		seed           uint64 // of a new file, or 0
		lambda, reused string
	}{{1, "0.01", "0"}, {0, "0.02", "[1-9]"}, {2, "0.02", "0"}} {
		if job.seed > 0 {
			write(job.seed)
		}
		want := inProcess(t, path, "--lambda", job.lambda)
		train(t, "", path, "--lambda", job.lambda, "--nats", url).gives(want)
		history += ".*job ended[^\n]* reused=" + job.reused
		w.await(history)
	}
}

// killedInMidRun leaves a checkpoint behind, and returns the flags to resume from it.
func killedInMidRun(t *testing.T) (flags []string, checkpoint string) {
	t.Helper()
	dir := t.TempDir()
	flags = []string{"--checkpoint", dir, "--checkpoint-every", "1ms", "--solver", "newton"}
	coordinator := train(t, "", libsvmFile, append([]string{"--listen", anyPort}, flags...)...)
	checkpoint = filepath.Join(dir, "checkpoint")
	b := coordinator.barrierAt(func() bool {
		_, err := os.Stat(checkpoint)
		return err == nil
	})
	startWorker(t, b.url)
	b.await()
	coordinator.signal(syscall.SIGKILL)
	coordinator.exits(-1)
	return flags, checkpoint
}

// resumes checks for the undisturbed model. The count of passes includes those redone.
func resumes(t *testing.T, flags []string) {
	t.Helper()
	coordinator, want := train(t, "", libsvmFile, flags...), inProcess(t, libsvmFile, "--solver", "newton")
	want.Passes = coordinator.model(0).Passes
	coordinator.gives(want)
	coordinator.await("resuming from the checkpoint")
}

func TestTrainResumesAfterItIsKilled(t *testing.T) {
	t.Parallel()
	flags, _ := killedInMidRun(t)
	resumes(t, flags)
}

func TestAFullDiskLeavesTheEarlierCheckpointWhole(t *testing.T) {
	t.Parallel()
	flags, checkpoint := killedInMidRun(t)
	before, err := os.ReadFile(checkpoint)
	if err != nil || len(before) <= 512 {
		t.Fatalf("a checkpoint of %d bytes: %v", len(before), err)
	}
	// No file may grow past one block of 512 bytes. The output is a pipe, so it may.
	args := []string{
		"-c", `ulimit -f 1 || exit 99; exec "$0" "$@"`, filepath.Join(binaries, "coordinator"),
		"train", "--data", libsvmFile, "--loss", "hinge", "--lambda", "0.01", "--shard-bytes", "100000", "--out", filepath.Join(t.TempDir(), "model.json"),
	}
	command := exec.CommandContext(t.Context(), "sh", append(args, flags...)...)
	out, _ := command.CombinedOutput() // The exit status is in ProcessState.
	switch status := command.ProcessState.ExitCode(); {
	case status == 99 || command.ProcessState == nil:
		t.Skip("the size of files cannot be limited here")
	case status != 1 || !strings.Contains(string(out), "cannot write the checkpoint"):
		t.Fatalf("status %d:\n%s", status, out)
	}
	if after, err := os.ReadFile(checkpoint); err != nil || !bytes.Equal(after, before) {
		t.Fatalf("the checkpoint changed (%v)", err)
	}
	resumes(t, flags)
}
