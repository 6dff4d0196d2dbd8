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
	"github.com/fewpass/fewpass/pkg/model"
)

// sameBitsAnywhere trains by one method in process, on 1 and on 3 workers, and with a worker killed after
// so many passes, well short of the least that the run must take. It returns the first model and the last.
func sameBitsAnywhere(t *testing.T, method string, killAfter, leastPasses int, flags ...string) (want, hit *model.Model) {
	t.Helper()
	data := filepath.Join(dataRoot, method+".libsvm")
	if err := dataset.Ensure(data, dataset.Corpus{Rows: 4000, Features: 8000, Words: 12, Seed: 1}.WriteLIBSVM); err != nil {
		t.Fatal(err)
	}
	want = train(t, "", data, flags...).model(0)
	if !slices.Equal(want.Methods, []string{method}) || want.Passes < leastPasses {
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

	run := onWorkers("2")
	b := run.barrierAt(func() bool { return strings.Count(run.output(), "\npass ") >= killAfter })
	doomed := startWorker(t, b.url)
	startWorker(t, run.url())
	b.await()
	doomed.signal(syscall.SIGKILL)
	hit = run.model(0)
	if !maps.Equal(hit.Coefficients, want.Coefficients) || hit.Intercept != want.Intercept || hit.Certificate != want.Certificate {
		t.Errorf("with a worker killed: %+v, want %+v", hit.Certificate, want.Certificate)
	}
	return want, hit
}

func TestTheQuasiNewtonMethodGivesTheSameBitsAnywhere(t *testing.T) {
	t.Parallel()
	want, hit := sameBitsAnywhere(t, "quasi-newton", 8, 12, "--loss", "logistic", "--budget", "64KiB", "--standardize=false", "--lambda", "1e-6", "--l2", "1e-5")
	if hit.Passes != want.Passes {
		t.Errorf("%d passes with a worker killed, and %d without", hit.Passes, want.Passes)
	}
}

// The primal-dual method keeps a value for each row on the workers. Losing them may cost
// passes, but no bit of the model.
func TestThePrimalDualMethodGivesTheSameBitsAnywhere(t *testing.T) {
	t.Parallel()
	want, hit := sameBitsAnywhere(t, "primal-dual", 60, 100, "--budget", "1KiB", "--tol", "1e-3")
	if hit.Passes <= want.Passes {
		t.Errorf("%d passes with a worker killed, and %d without", hit.Passes, want.Passes)
	}
}
