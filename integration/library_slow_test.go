//go:build unix && slow

package integration

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
)

// The programs of docs/library.md are built in a module of their own, where the compiler
// refuses internal packages. They ask no proxy: all that they need is in the module cache.
func TestAnotherModuleRunsTheManualsPrograms(t *testing.T) {
	const library = "github.com/fewpass/fewpass"
	root, err := filepath.Abs("..")
	if err != nil {
		t.Fatal(err)
	}
	read := func(name string) string {
		content, err := os.ReadFile(filepath.Join(root, name))
		if err != nil {
			t.Fatal(err)
		}
		return string(content)
	}
	programs := regexp.MustCompile("(?s)```go\n(package main.*?)```.*?```\n(.*?)```").FindAllStringSubmatch(read("docs/library.md"), -1)
	if programs == nil {
		t.Fatal("docs/library.md has no program with its output")
	}
	requirements := regexp.MustCompile(`(?m)^module .*`).ReplaceAllString(read("go.mod"), "module example.com/user")
	dir := t.TempDir()
	for _, program := range programs {
		for name, content := range map[string]string{
			"main.go": program[1],
			"go.mod":  fmt.Sprintf("%s\nrequire %s v0.0.0\n\nreplace %[2]s => %q\n", requirements, library, root),
			"go.sum":  read("go.sum"),
		} {
			if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		run := exec.CommandContext(t.Context(), "go", "run", ".")
		run.Dir, run.Env = dir, append(os.Environ(), "GOPROXY=off", "GOWORK=off")
		if out, err := run.CombinedOutput(); err != nil || string(out) != program[2] {
			t.Fatalf("got %v and\n%s\nwant\n%s", err, out, program[2])
		}
	}
}
