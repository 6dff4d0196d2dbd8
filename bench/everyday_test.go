package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/fewpass/fewpass/pkg/model"
)

func TestEveryNameMeansOneThing(t *testing.T) {
	for _, load := range workloads {
		if n := len(named(load.name)); n != 1 {
			t.Errorf("%q names %d workloads", load.name, n)
		}
	}
	chosen, err := choose([]string{everyday, news20Lasso, "tall"})
	if err != nil || len(chosen) != len(everydayWorkloads)+3 {
		t.Errorf("got %d workloads and %v", len(chosen), err)
	}
	if _, err := choose([]string{""}); err == nil {
		t.Error("the empty name stands for a group")
	}
}

func TestPublicFilesAreFoundByName(t *testing.T) {
	o := options{data: t.TempDir()}
	want := filepath.Join(o.data, "tables", "splice", "splice")
	if err := errors.Join(os.MkdirAll(filepath.Dir(want), 0o755), os.WriteFile(want, nil, 0o644)); err != nil {
		t.Fatal(err)
	}
	if got, err := splice.prepare(t.Context(), o, false); err != nil || got.path != want {
		t.Errorf("got %q and %v, want %q", got.path, err, want)
	}
	for _, o := range []options{o, {}} {
		if _, err := cocoa.prepare(t.Context(), o, false); !errors.Is(err, errUnavailable) || !strings.Contains(err.Error(), cocoa.origin) {
			t.Errorf("a missing file gives %v", err)
		}
	}
	o.data = filepath.Join(o.data, "misspelt")
	if _, err := splice.prepare(t.Context(), o, false); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("a missing folder gives %v", err)
	}
}

func TestRegret(t *testing.T) {
	path := []model.Step{
		{Lambda: 4, Validation: &model.Score{Mean: 3, StandardError: 1}},
		{Lambda: 2, Validation: &model.Score{Mean: 1, StandardError: 4}},
		{Lambda: 1, Validation: &model.Score{Mean: 2, StandardError: 1}},
	}
	for lambda, want := range map[float64]float64{4: 0.5, 2: 0, 1 + 1e-12: 0.25} {
		if got, err := regret(path, lambda); err != nil || got != want {
			t.Errorf("at λ %v got %v and %v, want %v", lambda, got, err, want)
		}
	}
	if _, err := regret(path, 3); err == nil {
		t.Error("a strength off the grid has a regret")
	}
}

func TestJudgeSharesPassesAndRegret(t *testing.T) {
	light, steady := workload{target: target{share: 0.3}}, workload{target: target{passGrowth: 1.5}}
	for name, c := range map[string]struct {
		result
		want string
	}{
		"light":       {result{workload: light, share: 0.3}, "yes"},
		"heavy":       {result{workload: light, share: 0.31}, "no"},
		"no workers":  {result{workload: light}, "unknown"},
		"steady":      {result{workload: steady, passes: 30, theirs: &peerResult{passes: 20}}, "yes"},
		"passes grow": {result{workload: steady, passes: 31, theirs: &peerResult{passes: 20}}, "no"},
		"good choice": {result{regret: new(0.1)}, "yes"},
		"poor choice": {result{regret: new(0.11)}, "no"},
	} {
		if _, got := c.judge(); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

// An objective close to ours shows that the peer read the same features and posed the same problem.
func TestCVGlmnetSolvesOurProblem(t *testing.T) {
	t.Parallel()
	if testing.Short() || exec.Command("Rscript", "-e", `find.package("glmnet")`).Run() != nil {
		t.Skip("starts processes, and needs Debian's r-cran-glmnet")
	}
	o := options{cache: t.TempDir(), runs: 1, peerRuns: 1, fullSearch: true}
	ours := product{commands: commands(t), dir: t.TempDir()}
	for _, load := range besideCVGlmnet([]workload{
		{name: "factors", data: claimsFile{Rows: 1000, Seed: 1}, loss: "poisson", flags: []string{"--drop", "f8,f9,f10"}},
		{name: "dense", data: textFile{correlated(300, 40), csv}},
		{name: "sparse", data: sparseFile{Rows: 200, Features: 30, Informative: 10, Density: 0.2, Noise: 1, Seed: 1}},
	}) {
		data, err := load.data.prepare(t.Context(), o, true)
		if err != nil {
			t.Fatal(err)
		}
		r, err := measure(t.Context(), o, ours, load, data)
		if err != nil || r.wrong != nil {
			t.Fatalf("%s: %v", load.name, errors.Join(err, r.wrong))
		}
		if *r.excess > 1e-4 || r.regret == nil || coefficients(r.model) == 0 {
			t.Errorf("%s: excess %v, regret %v, %d coefficients", load.name, *r.excess, r.regret, coefficients(r.model))
		}
	}
}

func TestAPeerOverItsLimitGivesABound(t *testing.T) {
	ctx, limit := newStopwatch(t.Context(), time.Millisecond)
	defer limit.release()
	if _, err := limit.unfinished("peer", os.ErrNotExist); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("a failure within the limit became %v", err)
	}
	limit.start()
	<-ctx.Done()
	theirs, err := limit.unfinished("peer", ctx.Err())
	if err != nil {
		t.Fatal(err)
	}
	if line := strings.Join(result{span: span{seconds: 0.0005}, theirs: theirs}.cells(), "|"); !strings.Contains(line, "|> 0.001|> 2×|") {
		t.Errorf("got %s", line)
	}
}

func TestRacesOnWorkers(t *testing.T) {
	t.Parallel()
	o, ours := options{cache: t.TempDir(), runs: 1}, product{commands: commands(t), dir: t.TempDir()}
	clicks := func(rows int) workload {
		return workload{data: clickLog(rows), loss: "logistic", flags: clickLogistic(rows), whole: true, workers: 2}
	}
	load := clicks(400)
	data, err := load.data.prepare(t.Context(), o, false)
	if err != nil {
		t.Fatal(err)
	}
	r, err := againstInProcess(t.Context(), o, ours, load, data)
	if err != nil || r.wrong != nil || !(0 < r.share && r.share < 1) {
		t.Fatalf("the coordinator's share is %v: %v", r.share, errors.Join(err, r.wrong))
	}
	r, err = growingFromWorkload(clicks(40))(t.Context(), o, ours, load, data)
	if err != nil || r.wrong != nil || r.model.Rows != 400 || r.theirs.passes == 0 {
		t.Fatalf("%d rows against %+v: %v", r.model.Rows, r.theirs, errors.Join(err, r.wrong))
	}
}
