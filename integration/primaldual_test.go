//go:build unix

package integration

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/fewpass/fewpass/bench/dataset"
)

// The primal-dual method keeps a value for each row on the workers. Losing them may cost
// passes, but no bit of the model.
func TestThePrimalDualMethodGivesTheSameBitsAnywhere(t *testing.T) {
	t.Parallel()
	data := filepath.Join(dataRoot, "words.libsvm")
	if err := dataset.Ensure(data, dataset.Corpus{Rows: 4000, Features: 8000, Words: 12, Seed: 1}.WriteLIBSVM); err != nil {
		t.Fatal(err)
	}
	flags := []string{"--budget", "1KiB", "--tol", "1e-3"}
	want := train(t, "", data, flags...).model(0)
	if !slices.Equal(want.Methods, []string{"primal-dual"}) || want.Passes < 100 {
		t.Fatalf("%v made %d passes", want.Methods, want.Passes)
	}
	onWorkers := func(count string) *training {
		return train(t, "", data, append(flags, "--listen", anyPort, "--min-workers", count)...)
	}

	one := onWorkers("1")
	startWorker(t, one.url())
	one.gives(want)

	three := onWorkers("3")
	for range 3 {
		startWorker(t, three.url())
	}
	three.gives(want)

	hit := onWorkers("2")
	b := hit.barrierAt(func() bool { return strings.Count(hit.output(), "\npass ") >= 60 })
	doomed := startWorker(t, b.url)
	startWorker(t, hit.url())
	b.await()
	doomed.signal(syscall.SIGKILL)
	got := hit.model(0)
	if !maps.Equal(got.Coefficients, want.Coefficients) || got.Intercept != want.Intercept || got.Certificate != want.Certificate || got.Passes <= want.Passes {
		t.Errorf("with a worker killed: %+v in %d passes, want %+v in over %d", got.Certificate, got.Passes, want.Certificate, want.Passes)
	}
}
