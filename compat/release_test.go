package compat

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var record = flag.String("record", "", "write this build's fixtures to a new `folder` of testdata")

// binaries is the directory of today's coordinator and worker.
var binaries string

func TestMain(m *testing.M) {
	flag.Parse()
	if err := buildAndRun(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func buildAndRun(m *testing.M) (err error) {
	if *record != "" {
		if err := os.Mkdir(filepath.Join("testdata", *record), 0o777); err != nil {
			return fmt.Errorf("-record needs a new name, since fixtures are never rewritten: %w", err)
		}
	}
	if binaries, err = os.MkdirTemp("", "fewpass-compat"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(binaries) }()
	if out, err := exec.Command("go", "build", "-o", binaries+"/", "../cmd/coordinator", "../cmd/worker").CombinedOutput(); err != nil {
		return fmt.Errorf("building the commands: %w\n%s", err, out)
	}
	m.Run()
	return nil
}

// eachRelease checks the fixtures of every release. With -record, it first writes this build's.
func eachRelease(t *testing.T, write, check func(t *testing.T, dir string)) {
	t.Parallel()
	// The go command notes what a test opens, and then reuses no result from before a change to it.
	for _, dir := range []string{"../cmd", "../internal", "../pkg"} {
		must(t, filepath.WalkDir(dir, func(_ string, _ os.DirEntry, err error) error { return err }))
	}
	if *record != "" {
		write(t, filepath.Join("testdata", *record))
	}
	for _, dir := range glob(t, "testdata", "release-*") {
		t.Run(filepath.Base(dir), func(t *testing.T) { check(t, dir) })
	}
}

// keepsList checks that today's list has every line of each release's.
func keepsList(t *testing.T, file string, list func(*testing.T) []string) {
	today := slices.Compact(slices.Sorted(slices.Values(list(t))))
	eachRelease(t, func(t *testing.T, dir string) {
		write(t, filepath.Join(dir, file), []byte(strings.Join(today, "\n")+"\n"))
	}, func(t *testing.T, dir string) {
		for line := range strings.Lines(string(read(t, filepath.Join(dir, file)))) {
			if line = strings.TrimSpace(line); !slices.Contains(today, line) {
				t.Errorf("released, but now gone or changed: %s", line)
			}
		}
	})
}

// run runs one of today's programs, and returns its standard output.
func run(t *testing.T, program string, args ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	command := exec.CommandContext(t.Context(), filepath.Join(binaries, program), args...)
	command.Stderr = &stderr
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s%s", program, args, err, out, &stderr)
	}
	return out
}

// keepsJSON checks that today's JSON has every field of the released one, with the same value.
func keepsJSON(t *testing.T, released, today []byte) {
	t.Helper()
	var want, got any
	must(t, json.Unmarshal(released, &want))
	must(t, json.Unmarshal(today, &got))
	keepsValue(t, "", want, got)
}

func keepsValue(t *testing.T, path string, want, got any) {
	t.Helper()
	switch want := want.(type) {
	case map[string]any:
		fields, _ := got.(map[string]any)
		for name, value := range want {
			keepsValue(t, path+"."+name, value, fields[name])
		}
	case []any:
		elements, _ := got.([]any)
		if len(elements) != len(want) {
			t.Fatalf("%s has %d elements, but had %d", path, len(elements), len(want))
		}
		for k := range want {
			keepsValue(t, fmt.Sprintf("%s[%d]", path, k), want[k], elements[k])
		}
	default:
		if got != want {
			t.Errorf("%s is %v, but was %v", path, got, want)
		}
	}
}

// rounding is the relative error allowed to sums that are taken in another order.
const rounding = 1e-9

func near(a, b float64) bool { return math.Abs(a-b) <= rounding*max(1, math.Abs(a)) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func glob(t *testing.T, pattern ...string) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(pattern...))
	if len(paths) == 0 {
		t.Fatalf("nothing matches %s: %v", filepath.Join(pattern...), err)
	}
	return paths
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return content
}

func write(t *testing.T, path string, content []byte) string {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o777))
	must(t, os.WriteFile(path, content, 0o600))
	return path
}

func writeJSON(t *testing.T, path string, value any) {
	t.Helper()
	content, err := json.Marshal(value)
	must(t, err)
	write(t, path, append(content, '\n'))
}
