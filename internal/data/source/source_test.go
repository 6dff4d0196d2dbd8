package source

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/task"
)

// tree creates files, and links written as "name -> target", in a new directory.
func tree(t *testing.T, entries ...string) string {
	t.Helper()
	dir := t.TempDir()
	for _, entry := range entries {
		name, target, link := strings.Cut(entry, " -> ")
		path := filepath.Join(dir, name)
		err := os.MkdirAll(filepath.Dir(path), 0o755)
		if err == nil && link {
			err = os.Symlink(target, path)
		} else if err == nil {
			err = os.WriteFile(path, []byte(name), 0o644)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestList(t *testing.T) {
	dir := tree(t, "d/b.csv", "d/a.csv", "d/_SUCCESS", "d/.a.csv.crc", "d/_temporary/x.csv", "d/_k=1/c.csv", "d/loop -> .", "e[1]/f.csv")
	for path, want := range map[string][]string{
		"d":          {"d/_k=1/c.csv", "d/a.csv", "d/b.csv"},
		"d/*.csv":    {"d/a.csv", "d/b.csv"},
		"*/[af].csv": {"d/a.csv", "e[1]/f.csv"},
		"e[1]/*":     {"e[1]/f.csv"},
		"d/_SUCCESS": {"d/_SUCCESS"},
	} {
		files, err := List(t.Context(), &task.Host{}, filepath.Join(dir, path))
		var got []string
		for _, file := range files {
			got = append(got, strings.TrimPrefix(file.Path, dir+"/"))
		}
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%s lists %q, %v; want %q", path, got, err, want)
		}
	}
	for path, want := range map[string]string{"absent": "does not exist", "d/*.txt": "no file matches", "d/[": "not a valid glob"} {
		if _, err := List(t.Context(), &task.Host{}, filepath.Join(dir, path)); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", path, err, want)
		}
	}
}

func TestConfinedHostStaysInItsRoots(t *testing.T) {
	dir := tree(t, "root/ok/a", "root/ok/b -> a", "root2/private", "alias -> root",
		"root/file -> ../root2/private", "root/dir -> ../root2", "root/mixed/link -> ../../root2/private")
	host := &task.Host{Confined: true, Roots: []string{filepath.Join(dir, "alias")}}
	for _, path := range []string{
		"root2/private", "root2/absent", "root/../root2/private", "root/file", "root/dir", "root/dir/*", "root/d*/*", "root/mixed", "*/private",
	} {
		_, listErr := List(t.Context(), host, dir+"/"+path)
		if !fault.IsInput(listErr) || !strings.Contains(listErr.Error(), "--data-root") {
			t.Errorf("listing %s: %v", path, listErr)
		}
	}
	// A plan can come from another host, so reading checks for itself.
	files, err := List(t.Context(), &task.Host{}, dir+"/root/file")
	if err != nil {
		t.Fatal(err)
	}
	if err := With(t.Context(), host, files[0], func(*Reader) error { return nil }); !fault.IsInput(err) || !strings.Contains(err.Error(), "--data-root") {
		t.Errorf("reading through a link: %v", err)
	}
	if _, err := List(t.Context(), &task.Host{Confined: true}, dir+"/root/ok"); err == nil {
		t.Error("a host without roots lists files")
	}

	files, err = List(t.Context(), host, dir+"/root/ok")
	if err != nil || len(files) != 2 {
		t.Fatalf("inside the root: %v, %v", files, err)
	}
	err = With(t.Context(), host, files[1], func(r *Reader) error {
		content, err := r.Bytes(nil, 0, r.Size)
		if string(content) != "root/ok/a" {
			t.Errorf("read %q", content)
		}
		return err
	})
	if err != nil {
		t.Error(err)
	}
}

func TestChangedFileIsRefused(t *testing.T) {
	files, err := List(t.Context(), &task.Host{}, tree(t, "a"))
	if err != nil {
		t.Fatal(err)
	}
	for _, when := range []string{"while", "before"} {
		err := With(t.Context(), &task.Host{}, files[0], func(r *Reader) error { return os.WriteFile(r.Path, []byte("longer"), 0o644) })
		if !fault.IsInput(err) || !strings.Contains(err.Error(), "changed during the job") {
			t.Errorf("changed %s reading: %v", when, err)
		}
	}
}
