package cli

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/pkg/model"
)

const example = "../../examples/breast-cancer.csv"

func execute(t *testing.T, args ...string) (status int, stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	status = run(t.Context(), args, &out, &errs)
	return status, out.String(), errs.String()
}

func TestTrainWritesAModelAndASummary(t *testing.T) {
	out := filepath.Join(t.TempDir(), "model.json")
	status, stdout, stderr := execute(t, "train", "--data", example, "--label", "diagnosis", "--loss", "hinge", "--lambda-ratio", "0.02", "--out", out)
	if status != exitDone {
		t.Fatalf("status %d: %s", status, stderr)
	}
	m, err := model.Load(out)
	if err != nil {
		t.Fatal(err)
	}
	if m.Rows != 569 || m.Classes[1] != "malignant" || m.Lambda != 0.02*m.LambdaMax {
		t.Errorf("model %+v", m)
	}
	if !strings.HasPrefix(stdout, "optimal: ") || !strings.Contains(stdout, "worst_smoothness") {
		t.Errorf("summary:\n%s", stdout)
	}
	if got := strings.Count(stderr, "\npass "); got != m.Passes {
		t.Errorf("%d progress lines for %d passes:\n%s", got, m.Passes, stderr)
	}
}

func TestTrainProvesABestSubset(t *testing.T) {
	out := filepath.Join(t.TempDir(), "model.json")
	for flags, want := range map[string]string{"": "local: ", "--exact": "optimal: ", "--exact --big-m 0.5": "--big-m 0.5"} {
		args := []string{"train", "--data", example, "--label", "diagnosis", "--max-features", "2", "--l2", "0.1", "--out", out}
		status, stdout, stderr := execute(t, append(args, strings.Fields(flags)...)...)
		if m, err := model.Load(out); status != exitDone || err != nil || len(m.Coefficients) != 2 || !strings.Contains(stdout, want) {
			t.Errorf("%s: status %d, error %v\n%s%s", flags, status, err, stderr, stdout)
		}
	}
}

func TestExitStatuses(t *testing.T) {
	for _, c := range []struct {
		flags, message string
		status         int
	}{
		{"--time-limit 1ns", "time limit", exitStopped},
		{"--lambda abc", "--lambda", exitUsage},
		{"--lambda=-1", "--lambda", exitUsage},
		{"--tol 0", "--tol", exitUsage},
		{"--budget lots", "64MB", exitUsage},
		{"--lamda 1", "--lamda", exitUsage},
		{"--min-workers 2", "--listen", exitUsage},
		{"--data no-such-file", "no-such-file", exitUsage},
		{"--data=", "--data is required", exitUsage},
		{"--out no-such-folder/model.json", "no-such-folder", exitUsage},
		{"stray", "stray", exitUsage},
	} {
		out := filepath.Join(t.TempDir(), "model.json")
		args := append([]string{"train", "--data", example, "--label", "diagnosis", "--out", out}, strings.Fields(c.flags)...)
		status, _, stderr := execute(t, args...)
		_, err := os.Stat(out)
		if status != c.status || !strings.Contains(stderr, c.message) || (err == nil) != (c.status == exitStopped) {
			t.Errorf("%s: status %d, model file: %v, stderr:\n%s", c.flags, status, err, stderr)
		}
	}
}

func TestTrainNeverOverwritesItsData(t *testing.T) {
	path := filepath.Join(t.TempDir(), "data.svm")
	const rows = "1 1:1\n0 1:2\n"
	if err := os.WriteFile(path, []byte(rows), 0o600); err != nil {
		t.Fatal(err)
	}
	status, _, stderr := execute(t, "train", "--data", path, "--out", path)
	if kept, _ := os.ReadFile(path); status != exitUsage || string(kept) != rows {
		t.Errorf("status %d: %s", status, stderr)
	}
}

func TestNamesCannotDriveTheTerminal(t *testing.T) {
	text := summary(&model.Model{Coefficients: map[string]float64{"a\x1b[2J\nb": 1}}, "model.json")
	if !strings.Contains(text, `a\x1b[2J\nb`) {
		t.Errorf("summary:\n%s", text)
	}
}

// A panicker is a stream that panics once, when it is given the fourth pass.
type panicker struct {
	strings.Builder
	done bool
}

func (p *panicker) Write(line []byte) (int, error) {
	if !p.done && strings.HasPrefix(string(line), "pass   4") {
		p.done = true
		panic("oops")
	}
	return p.Builder.Write(line)
}

func (p *panicker) WriteString(line string) (int, error) { return p.Write([]byte(line)) }

func TestAPanicIsCalledABugAndLeavesTheBestModel(t *testing.T) {
	out, stderr := filepath.Join(t.TempDir(), "model.json"), &panicker{}
	status := run(t.Context(), []string{"train", "--data", example, "--label", "diagnosis", "--lambda", "0.01", "--budget", "1", "--out", out}, io.Discard, stderr)
	for _, want := range []string{"internal error: oops", "bug in fewpass", "written to " + out, "goroutine "} {
		if status != exitFailed || !strings.Contains(stderr.String(), want) {
			t.Errorf("status %d, and no %q in:\n%s", status, want, stderr)
		}
	}
	if m, err := model.Load(out); err != nil || m.Certificate.Status != model.Stopped || len(m.Coefficients) == 0 {
		t.Errorf("model %+v, error %v", m, err)
	}
}
