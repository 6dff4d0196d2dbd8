package source

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/task"
)

// Root checks a --data-root, and returns it as task.Host wants it.
func Root(root string) (string, error) {
	if hasLogin(root) {
		return "", errLogin("--data-root")
	}
	if inS3(root) {
		// With its variable unset, s3://$BUCKET would be a prefix of every bucket.
		_, _, err := locateObject(&task.Host{}, root)
		if err != nil {
			return "", fault.Inputf("--data-root %w", err)
		}
		return root, nil
	}
	info, err := os.Stat(root)
	if err != nil {
		return "", fault.Inputf("--data-root: %w", err)
	}
	if !info.IsDir() {
		return "", fault.Inputf("--data-root %s is not a directory", root)
	}
	return filepath.Abs(root)
}

// login matches a URL that begins with USER@ or KEY:SECRET@. An AWS secret may
// hold slashes, so a colon in the first part is enough to look past them.
var login = regexp.MustCompile(`^\w+://([^/]*|[^/]*:.*)@`)

func hasLogin(path string) bool { return login.MatchString(path) }

func errLogin(flag string) error {
	return fault.Inputf("%s is a URL with credentials in it; write s3://BUCKET/PREFIX, and give keys in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY", flag)
}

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
	target := Resolve(path)
	for _, root := range host.Roots {
		if inS3(root) {
			continue
		}
		root = Resolve(root)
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

// Resolve makes the path absolute and follows the links in the part of it that exists.
func Resolve(path string) string {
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
	return filepath.Join(Resolve(parent), filepath.Base(path))
}
