//go:build unix && slow

package integration

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/service/replica/replicatest"
	"github.com/fewpass/fewpass/pkg/model"
)

const module, testRelease = "github.com/fewpass/fewpass", "v0.0.1"

// execute runs a program in dir with further variables, and returns its stdout.
func execute(t *testing.T, dir string, env []string, program string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	command := exec.CommandContext(t.Context(), program, args...)
	command.Dir, command.Stderr = dir, &stderr
	command.Env = append(command.Environ(), env...)
	stdout, err := command.Output()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s%s", program, args, err, stdout, &stderr)
	}
	return strings.TrimSpace(string(stdout))
}

// runMainJob runs the README's first training command in dir, with the programs in bin:
// in one process, and on a worker.
func runMainJob(t *testing.T, bin, dir string) {
	t.Helper()
	for _, program := range []string{"coordinator", "worker"} {
		if got := execute(t, dir, nil, filepath.Join(bin, program), "--version"); !strings.HasPrefix(got, program+" version "+testRelease+"\n") {
			t.Errorf("%s --version: %s", program, got)
		}
	}
	readme, err := os.ReadFile("../README.md")
	if err != nil {
		t.Fatal(err)
	}
	job := regexp.MustCompile(`coordinator (train .*--out (\S+).*)`).FindStringSubmatch(strings.ReplaceAll(string(readme), "\\\n", ""))
	if job == nil {
		t.Fatal("the README trains no model")
	}
	address := replicatest.Address(t)
	worker := exec.CommandContext(t.Context(), filepath.Join(bin, "worker"), "--nats", "nats://"+address, "--data-root", dir)
	if err := worker.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = worker.Wait() }) // The end of the test kills it.
	for _, cluster := range []string{"", " --listen " + address} {
		execute(t, dir, nil, filepath.Join(bin, "coordinator"), strings.Fields(job[1]+cluster)...)
		if m, err := model.Load(filepath.Join(dir, job[2])); err != nil || m.Certificate.Status != model.Optimal || len(m.Coefficients) == 0 {
			t.Errorf("%s: model %+v, error %v", job[0]+cluster, m, err)
		}
	}
}

func TestGoInstallFromAGitURL(t *testing.T) {
	dependOnSources()
	repository, bin, dir := t.TempDir(), t.TempDir(), t.TempDir()
	// Git may use nothing but files, and finds the module's URL in the new repository.
	git := []string{
		"GIT_ALLOW_PROTOCOL=file", "GIT_CONFIG_GLOBAL=" + os.DevNull, "GIT_CONFIG_NOSYSTEM=1", "GIT_CONFIG_COUNT=1",
		"GIT_CONFIG_KEY_0=url.file://" + repository + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + module,
	}
	execute(t, repository, git, "git", "init", "--quiet")
	for _, args := range []string{"add .", "-c user.name=test -c user.email=test@example.invalid commit --quiet -m test", "tag " + testRelease} {
		execute(t, "..", append(git, "GIT_DIR="+filepath.Join(repository, ".git"), "GIT_WORK_TREE=."), "git", strings.Fields(args)...)
	}

	// The made-up release must not get into the user's module cache, so that one only
	// serves as the first proxy. The flags are the release script's, to share its compiling.
	cache, proxy, _ := strings.Cut(execute(t, dir, nil, "go", "env", "GOMODCACHE", "GOPROXY"), "\n")
	execute(t, dir, append(git,
		"GOMODCACHE="+t.TempDir(), "GOPROXY=file://"+cache+"/cache/download,"+proxy, "GONOPROXY="+module, "GOSUMDB=off",
		"GOBIN="+bin, "GOFLAGS=-modcacherw -trimpath", "CGO_ENABLED=0",
	), "go", "install", module+"/cmd/...@latest")

	if err := os.CopyFS(filepath.Join(dir, "examples"), os.DirFS("../examples")); err != nil {
		t.Fatal(err)
	}
	runMainJob(t, bin, dir)
}

func TestReleaseArchive(t *testing.T) {
	dependOnSources()
	script, err := filepath.Abs("../deploy/release.sh")
	if _, statErr := os.Stat(script); err != nil || statErr != nil { // The go command now notes a change to it.
		t.Fatal(err, statErr)
	}
	dir := t.TempDir()
	execute(t, dir, []string{"OUT=."}, script, testRelease, runtime.GOOS+"/"+runtime.GOARCH)

	name := fmt.Sprintf("fewpass-%s-%s-%s", testRelease, runtime.GOOS, runtime.GOARCH)
	read := func(path ...string) []byte {
		content, err := os.ReadFile(filepath.Join(dir, filepath.Join(path...)))
		if err != nil {
			t.Fatal(err)
		}
		return content
	}
	if got, want := string(read("SHA256SUMS")), fmt.Sprintf("%x  %s.tar.gz\n", sha256.Sum256(read(name+".tar.gz")), name); got != want {
		t.Errorf("SHA256SUMS has %q, want %q", got, want)
	}
	execute(t, dir, nil, "tar", "-xzf", name+".tar.gz")
	for file, want := range map[string]string{"LICENSE": "Apache", "README.md": "fewpass", "THIRD-PARTY-LICENSES": "gonum.org/v1/gonum"} {
		if !strings.Contains(string(read(name, file)), want) {
			t.Errorf("%s lacks %q", file, want)
		}
	}
	runMainJob(t, filepath.Join(dir, name), filepath.Join(dir, name))
}
