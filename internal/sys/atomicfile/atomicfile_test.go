package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/fewpass/fewpass/internal/base/basetest"
	"github.com/fewpass/fewpass/internal/base/fault"
)

func text(content string, result error) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, content)
		return errors.Join(err, result)
	}
}

var must = basetest.Must

func TestWriteIsAllOrNothing(t *testing.T) {
	dir := t.TempDir()
	path, link := filepath.Join(dir, "file"), filepath.Join(dir, "link")
	expect := func(want string) {
		t.Helper()
		got, err := os.ReadFile(path)
		must(t, err)
		entries, err := os.ReadDir(dir)
		must(t, err)
		if string(got) != want || len(entries) != 2 {
			t.Fatalf("the file holds %q, want %q; the directory holds %v", got, want, entries)
		}
	}
	must(t, Write(path, text("old", nil)))
	must(t, os.Chmod(path, 0o640))
	must(t, os.Symlink("file", link))
	must(t, Check(path))
	if err := Write(path, text("half", io.ErrShortWrite)); !errors.Is(err, io.ErrShortWrite) {
		t.Errorf("got %v", err)
	}
	expect("old")

	must(t, Write(link, text("new", nil)))
	expect("new")
	info, err := os.Stat(path)
	must(t, err)
	if info.Mode().Perm() != 0o640 {
		t.Errorf("the permissions became %v", info.Mode())
	}
}

func TestUnwritablePaths(t *testing.T) {
	dir := t.TempDir()
	for _, path := range []string{"", dir, filepath.Join(dir, "absent", "file")} {
		if err := Check(path); !fault.IsInput(err) {
			t.Errorf("Check(%q) = %v", path, err)
		}
		if err := Write(path, text("", nil)); !fault.IsInput(err) {
			t.Errorf("Write(%q) = %v", path, err)
		}
	}
}

func TestStandardOutputIsWrittenInPlace(t *testing.T) {
	f, err := os.Create(filepath.Join(t.TempDir(), "redirected"))
	must(t, err)
	stdout := os.Stdout
	os.Stdout = f
	err = errors.Join(Check("/dev/stdout"), Write("/dev/stdout", text("a", nil)), Write("-", text("b", nil)), f.Close())
	os.Stdout = stdout
	must(t, err)
	if got, err := os.ReadFile(f.Name()); string(got) != "ab" {
		t.Errorf("got %q, %v", got, err)
	}
}
