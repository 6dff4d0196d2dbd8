//go:build unix

package integration

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/fewpass/fewpass/bench/dataset"
)

// patience bounds every wait. It is reached only when a test fails.
const patience = time.Minute

// TestMain sets these, and tests only read the files.
var binaries, dataRoot, parquetDir, libsvmFile string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "fewpass-integration")
	if err == nil {
		defer func() { _ = os.RemoveAll(dir) }()
		err = prepare(dir)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		_ = os.RemoveAll(dir)
		os.Exit(1)
	}
	m.Run()
}

func prepare(dir string) error {
	binaries, dataRoot = filepath.Join(dir, "bin"), filepath.Join(dir, "data")
	parquetDir, libsvmFile = filepath.Join(dataRoot, "parts"), filepath.Join(dataRoot, "all.libsvm")
	if out, err := exec.Command("go", "build", "-o", binaries+"/", "../cmd/coordinator", "../cmd/worker").CombinedOutput(); err != nil {
		return fmt.Errorf("building the commands: %w\n%s", err, out)
	}
	if err := os.MkdirAll(parquetDir, 0o700); err != nil {
		return err
	}
	var parts []dataset.Source
	for k := range 7 {
		part := dataset.GaussianClasses{Rows: 2500 + 100*k, Features: 20, Informative: 6, Mean: 0.3, Correlation: 0.1, Seed: uint64(k)}
		parts = append(parts, part)
		path := filepath.Join(parquetDir, fmt.Sprintf("%d.parquet", k))
		if err := dataset.Ensure(path, func(w io.Writer) error { return dataset.WriteParquet(w, part) }); err != nil {
			return err
		}
	}
	return dataset.Ensure(libsvmFile, func(w io.Writer) error { return writeLIBSVM(w, parts) })
}

// writeLIBSVM leaves out the small values, which makes the data sparse.
func writeLIBSVM(w io.Writer, parts []dataset.Source) error {
	out := bufio.NewWriter(w)
	for _, part := range parts {
		if err := part.Scan(func(label float64, x []float64) error {
			fmt.Fprint(out, label)
			for j, value := range x {
				if value*value > 1.5 {
					fmt.Fprintf(out, " %d:%.4f", j+1, value)
				}
			}
			return out.WriteByte('\n')
		}); err != nil {
			return err
		}
	}
	return out.Flush()
}

// A process writes its output to a file, so whatever it printed before it sent
// a message can be read by the time that the message arrives.
type process struct {
	t       *testing.T
	command *exec.Cmd
	log     string
	exited  chan struct{}
}

// dependOnSources lists the commands' source directories. The go command notes
// what a test opens, so it then reuses no result from before a change to them.
var dependOnSources = sync.OnceFunc(func() {
	for _, dir := range []string{"../cmd", "../internal", "../pkg"} {
		_ = filepath.WalkDir(dir, func(string, os.DirEntry, error) error { return nil })
	}
})

func start(t *testing.T, token, name string, args ...string) *process {
	t.Helper()
	dependOnSources()
	p := &process{t, exec.Command(filepath.Join(binaries, name), args...), filepath.Join(t.TempDir(), "log"), make(chan struct{})}
	log, err := os.Create(p.log)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = log.Close() }()
	p.command.Stdout, p.command.Stderr = log, log
	p.command.Env = append(os.Environ(), "FEWPASS_TOKEN="+token)
	if err := p.command.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = p.command.Wait() // The exit status is in ProcessState.
		close(p.exited)
	}()
	t.Cleanup(func() {
		_ = p.command.Process.Kill() // It may have exited.
		<-p.exited
		if t.Failed() {
			t.Logf("%s %q:\n%s", name, args, p.output())
		}
	})
	return p
}

func startWorker(t *testing.T, url string) *process {
	t.Helper()
	return start(t, "", "worker", "--nats", url, "--data-root", dataRoot)
}

func (p *process) output() string {
	text, _ := os.ReadFile(p.log) // A test then misses the text that it wants.
	return string(text)
}

// await returns the first match of a pattern in the output, once there is one.
func (p *process) await(pattern string) string {
	p.t.Helper()
	deadline, re := time.After(patience), regexp.MustCompile(pattern)
	for over := false; ; {
		if match := re.FindString(p.output()); match != "" {
			return match
		}
		if over {
			p.t.Fatalf("%s did not print %q", p.command.Path, pattern)
		}
		select {
		case <-p.exited:
			over = true
		case <-deadline:
			over = true
		case <-time.After(5 * time.Millisecond):
		}
	}
}

func (p *process) signal(s os.Signal) {
	p.t.Helper()
	if err := p.command.Process.Signal(s); err != nil {
		p.t.Fatal(err)
	}
}

func (p *process) exits(status int) {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(patience):
		p.t.Fatalf("%s did not exit", p.command.Path)
	}
	if got := p.command.ProcessState.ExitCode(); got != status {
		p.t.Fatalf("%s exited with status %d, want %d", p.command.Path, got, status)
	}
}

// name returns a pattern for the name by which a coordinator knows a worker.
func (p *process) name() string { return `worker \S*/` + strconv.Itoa(p.command.Process.Pid) }
