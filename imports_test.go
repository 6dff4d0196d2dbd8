package fewpass

import (
	"go/build"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/fewpass/fewpass/"

// layers lists what each folder of internal may import besides itself. Naming a layer
// also allows what that layer may import.
var layers = map[string][]string{
	"base":    {},
	"num":     {"base"},
	"sys":     {"num"},
	"core":    {"num", "pkg/objective"},
	"solve":   {"core"},
	"data":    {"core", "sys"},
	"exec":    {"data", "pkg/model", "pkg/proto"},
	"output":  {"data", "pkg/model"},
	"service": {"exec"},
	"cli":     {"service", "output", "version", "pkg/train", "pkg/shard", "pkg/reduce"},
	// Release scripts name this package in the linker's -X flag, so it keeps its path.
	"version": {"num"},
}

// pure layers know nothing of NATS, files or clocks. That keeps their results a
// function of the data alone.
var pure = []string{"base", "num", "core", "solve", "pkg/objective"}

// arithmetic is all that a pure layer may import from outside the module.
var arithmetic = []string{
	"bytes", "cmp", "container", "context", "encoding/binary", "encoding/gob", "errors", "fmt", "iter", "maps", "math", "reflect", "runtime",
	"slices", "sort", "strconv", "strings", "sync", "syscall", "unsafe", "github.com/cespare/xxhash", "golang.org/x/sys/cpu", "gonum.org/v1/gonum",
}

// layerOf returns the layer of a package of this module. One outside internal is its own.
func layerOf(dir string) string {
	if rest, ok := strings.CutPrefix(dir, "internal/"); ok {
		dir, _, _ = strings.Cut(rest, "/")
	}
	return dir
}

func mayImport(from, to string) bool {
	return from == to || slices.ContainsFunc(layers[from], func(below string) bool { return mayImport(below, to) })
}

// importsUnder returns the imports of each package below a folder, on any system, without its tests'.
func importsUnder(t *testing.T, root string) map[string][]string {
	t.Helper()
	imports := map[string][]string{}
	err := filepath.WalkDir(root, func(dir string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() {
			return err
		}
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil || entry.Name() == "testdata" {
			return filepath.SkipDir
		}
		for _, system := range []string{"linux", "windows"} {
			context := build.Default
			context.GOOS = system
			if p, err := context.ImportDir(dir, 0); err == nil {
				imports[filepath.ToSlash(dir)] = append(imports[filepath.ToSlash(dir)], p.Imports...)
			}
		}
		return nil
	})
	if err != nil || len(imports) == 0 {
		t.Fatalf("%s has no packages: %v", root, err)
	}
	return imports
}

func TestImportsPointDownTheLayers(t *testing.T) {
	for dir, imports := range importsUnder(t, "internal") {
		if _, known := layers[layerOf(dir)]; !known {
			t.Errorf("%s is in no layer; move it into one of the folders in docs/architecture.md", dir)
		}
		for _, path := range imports {
			if ours, ok := strings.CutPrefix(path, module); ok && !mayImport(layerOf(dir), layerOf(ours)) {
				t.Errorf("%s imports %s, which its layer may not", dir, ours)
			}
		}
	}
}

func TestSolversImportOnlyArithmetic(t *testing.T) {
	for _, root := range []string{"internal", "pkg"} {
		for dir, imports := range importsUnder(t, root) {
			// A package that only serves tests may use package testing.
			if !slices.Contains(pure, layerOf(dir)) || strings.HasSuffix(dir, "test") {
				continue
			}
			for _, path := range imports {
				ours, inModule := strings.CutPrefix(path, module)
				within := func(root string) bool { return path == root || strings.HasPrefix(path, root+"/") }
				if inModule && !slices.Contains(pure, layerOf(ours)) || !inModule && !slices.ContainsFunc(arithmetic, within) {
					t.Errorf("%s imports %s", dir, path)
				}
			}
		}
	}
}
