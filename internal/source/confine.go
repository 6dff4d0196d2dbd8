package source

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/task"
)

// open opens a file. On a confined host it goes through [os.OpenInRoot], so a
// link that is swapped in after the check cannot lead outside either.
func open(host *task.Host, path string) (*os.File, error) {
	root, inside, err := locate(host, path)
	if err != nil {
		return nil, err
	}
	var f *os.File
	if host.Confined {
		f, err = os.OpenInRoot(root, inside)
	} else {
		f, err = os.Open(path)
	}
	if err != nil {
		return nil, describe(path, err)
	}
	return f, nil
}

// permit fails if the host may not read the path.
func permit(host *task.Host, path string) error {
	_, _, err := locate(host, path)
	return err
}

// locate returns the root that holds the path and the way from there, free of
// links. Its answer is the same whether or not a path outside exists.
func locate(host *task.Host, path string) (root, inside string, err error) {
	if !host.Confined {
		return "", "", nil
	}
	target := resolve(path)
	for _, root := range host.Roots {
		if inS3(root) {
			continue
		}
		root = resolve(root)
		if inside, err := filepath.Rel(root, target); err == nil && filepath.IsLocal(inside) {
			return root, inside, nil
		}
	}
	return "", "", outside(host, path)
}

func outside(host *task.Host, path string) error {
	return fault.Inputf("%s leads outside the worker's data roots (%s); move the data, or start the worker with a --data-root that holds it",
		path, strings.Join(host.Roots, ", "))
}

// resolve makes the path absolute and follows the links in the part of it that exists.
func resolve(path string) string {
	if abs, err := filepath.Abs(path); err == nil {
		path = abs
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	parent := filepath.Dir(path)
	if parent == path {
		return path
	}
	return filepath.Join(resolve(parent), filepath.Base(path))
}
