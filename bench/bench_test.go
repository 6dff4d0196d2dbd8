package main

import (
	"context"
	"errors"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/fewpass/fewpass/bench/dataset"
	"github.com/fewpass/fewpass/pkg/model"
)

var (
	builtDir  string
	buildOnce = sync.OnceValue(func() (err error) {
		if builtDir, err = os.MkdirTemp("", "fewpass-bench-test-"); err != nil {
			return err
		}
		return build(context.Background(), builtDir)
	})
)

func TestMain(m *testing.M) {
	m.Run()
	_ = os.RemoveAll(builtDir)
}

// commands returns the folder of the two commands, which are built once for all tests.
func commands(t *testing.T) string {
	if testing.Short() {
		t.Skip("builds and starts processes")
	}
	if err := buildOnce(); err != nil {
		t.Fatal(err)
	}
	return builtDir
}

func TestJudge(t *testing.T) {
	finished := func(seconds float64) *peerResult { return &peerResult{Seconds: seconds} }
	fast := workload{target: target{speedup: 10}}
	tenfold := func(seconds float64, ours, theirs peak) result {
		return result{workload: workload{target: target{growth: 12}}, span: span{seconds: seconds}, coordinatorPeak: ours, theirs: &peerResult{Seconds: 1, peak: theirs}}
	}
	small := workload{target: target{passes: 12, coordinator: 300, workers: 1.3}}
	for name, c := range map[string]struct {
		result
		want string
	}{
		"fast":             {result{workload: fast, span: span{seconds: 1}, theirs: finished(10)}, "yes"},
		"slow":             {result{workload: fast, span: span{seconds: 1}, theirs: finished(9)}, "no"},
		"fast but wrong":   {result{workload: fast, span: span{seconds: 1}, theirs: finished(99), wrong: io.EOF}, "wrong answer"},
		"no peer":          {result{workload: fast, span: span{seconds: 1}}, "unknown"},
		"peer cut late":    {result{workload: fast, span: span{seconds: 1}, theirs: &peerResult{Seconds: 10, Unfinished: true}}, "yes"},
		"peer cut early":   {result{workload: fast, span: span{seconds: 1}, theirs: &peerResult{Seconds: 9, Unfinished: true}}, "unknown"},
		"small":            {result{workload: small, passes: 12, size: 100, coordinatorPeak: peak{299, true}, workersPeak: peak{bytes: 129}}, "yes"},
		"large workers":    {result{workload: small, passes: 12, size: 100, coordinatorPeak: peak{bytes: 9}, workersPeak: peak{bytes: 131}}, "no"},
		"memory not known": {result{workload: small, passes: 12, size: 100}, "unknown"},
		"linear":           {tenfold(12, peak{bytes: 120}, peak{bytes: 10}), "yes"},
		"time grows":       {tenfold(13, peak{bytes: 120}, peak{bytes: 10}), "no"},
		"memory grows":     {tenfold(12, peak{bytes: 121}, peak{10, true}), "no"},
		"base is a bound":  {tenfold(12, peak{bytes: 120}, peak{10, true}), "unknown"},
		"late":             {result{workload: workload{target: target{seconds: 0.2}}, span: span{seconds: 0.2}}, "no"},
		"many passes":      {result{workload: small, passes: 13, size: 100}, "no"},
	} {
		if _, got := c.judge(); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestChecks(t *testing.T) {
	proof := model.Certificate{Status: model.Optimal, Objective: 0.01, Gap: 9e-7}
	if err := errors.Join(certified(proof), agrees(proof, 0.01-9e-9, "a peer")); err != nil {
		t.Error(err)
	}
	for _, other := range []float64{0.01 - 2e-8, 0.01 + 2e-8, math.NaN()} {
		if agrees(proof, other, "a peer") == nil {
			t.Errorf("%v agrees with %v", other, proof.Objective)
		}
	}
	proof.Gap = 2e-6
	if certified(proof) == nil {
		t.Error("a gap of 2e-6 is certified")
	}
	if odd, even := median([]float64{9, 1, 2}), median([]float64{9, 1, 4, 2}); odd != 2 || even != 3 {
		t.Errorf("medians %v and %v, want 2 and 3", odd, even)
	}
}

func testOptions(t *testing.T) options {
	if exec.Command(debianPython, "-c", "import scipy").Run() != nil {
		t.Skip("needs Debian's python3-scipy")
	}
	return options{cache: t.TempDir(), python: debianPython, runs: 1, peerRuns: 1, peerLimit: time.Minute}
}

// twoPoints has one feature with standard deviation 2, and one constant. For
// λ < 1 the optimum puts both rows on the margin, with β = 1/2, and costs λ.
type twoPoints struct{}

func (twoPoints) Shape() (rows, features int) { return 2, 2 }

func (twoPoints) Scan(visit func(float64, []float64) error) error {
	return errors.Join(visit(-1, []float64{1, 7}), visit(1, []float64{5, 7}))
}

func TestPeerFindsKnownOptimum(t *testing.T) {
	o := testOptions(t)
	raw := filepath.Join(o.cache, "two.raw")
	if err := dataset.Ensure(raw, func(w io.Writer) error { return dataset.WriteRaw(w, twoPoints{}) }); err != nil {
		t.Fatal(err)
	}
	r, err := highs.solve(t.Context(), o, files{raw: raw}, model.Model{Lambda: 0.25})
	if err != nil {
		t.Fatal(err)
	}
	if len(r.Objectives) != 1 || math.Abs(r.Objectives[0]-0.25) > 1e-9 {
		t.Errorf("got %+v, want the objective 0.25", r)
	}
}

func TestGenerateOnly(t *testing.T) {
	o := options{cache: t.TempDir(), generateOnly: true}
	var out strings.Builder
	err := run(t.Context(), o, []workload{
		{name: "small", data: gaussian(20, 3, 1), peer: highs},
		{name: "skipped", data: repeated(2)},
	}, &out)
	stem := filepath.Join(o.cache, "gaussian-20x3-mean1")
	if want := "small\t" + stem + ".parquet\nsmall\t" + stem + ".raw\n"; err != nil || out.String() != want {
		t.Fatalf("got %q and %v, want %q", out.String(), err, want)
	}
	if raw, err := os.ReadFile(stem + ".raw"); err != nil || len(raw) != 16+20*4*8 {
		t.Errorf("the raw file has %d bytes: %v", len(raw), err)
	}
}

// This runs the two commands, alone and with workers, against
// HiGHS and against the original of a repeated file.
func TestRun(t *testing.T) {
	t.Parallel()
	o := testOptions(t)
	o.commands = commands(t)
	o.libsvm = filepath.Join(t.TempDir(), "small.svm")
	rows := "1 1:2 2:1\n1 1:1\n1 2:1\n-1 2:2\n-1 1:1 2:3\n-1 1:0.5\n"
	if err := os.WriteFile(o.libsvm, []byte(rows), 0o644); err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	err := run(t.Context(), o, []workload{
		{name: "alone", data: gaussian(200, 30, 0.3), loss: "hinge", ratio: 0.1, peer: highs},
		{name: "cluster", data: repeated(40), loss: "hinge", ratio: 0.1, workers: 2},
	}, &out)
	if table := out.String(); err != nil || strings.Count(table, "| yes") != 2 || strings.Count(table, "×") != 1 {
		t.Fatalf("%v\n%s", err, table)
	}
}
