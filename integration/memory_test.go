//go:build unix

package integration

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/bench/dataset"
)

// beyondMemory writes 20 MB of data, of which a worker with --memory 40MiB can
// keep about half beside its own code.
func beyondMemory(t *testing.T) string {
	path := filepath.Join(dataRoot, "large.parquet")
	rows := dataset.GaussianClasses{Rows: 120_000, Features: 20, Informative: 6, Mean: 0.3, Seed: 1}
	if err := dataset.Ensure(path, func(w io.Writer) error { return dataset.WriteParquet(w, rows) }); err != nil {
		t.Fatal(err)
	}
	return path
}

func startTightWorker(t *testing.T, url, spillDir string) *process {
	return start(t, "", "worker", "--nats", url, "--data-root", dataRoot, "--memory", "40MiB", "--spill-dir", spillDir)
}

func TestAWorkerShortOfMemoryGivesTheSameBits(t *testing.T) {
	data, dir := beyondMemory(t), t.TempDir()
	want := train(t, "", data, "--shard-bytes", "1MiB").model(0)
	c := train(t, "", data, "--shard-bytes", "1MiB", "--listen", "127.0.0.1:0")
	startTightWorker(t, c.url(), dir)
	c.gives(want)

	// Without the directory the same job fails, which shows that it was used.
	// It can only be removed if the worker, which still runs, left no file in it.
	// Other cuts keep the worker from reusing the first job's shards.
	if err := os.Remove(dir); err != nil {
		t.Fatal(err)
	}
	c = train(t, "", data, "--shard-bytes", "900KiB", "--listen", strings.TrimPrefix(c.url(), "nats://"))
	c.fails(2, "cannot write shards to .*--spill-dir")
}

func TestAShardOverTheLimitIsRefused(t *testing.T) {
	c := train(t, "", beyondMemory(t), "--shard-bytes", "32MiB", "--listen", "127.0.0.1:0")
	startTightWorker(t, c.url(), t.TempDir())
	c.fails(2, "--memory 40 MiB is too little to load one shard.*--shard-bytes")
}
