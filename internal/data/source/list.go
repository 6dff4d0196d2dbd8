package source

import (
	"context"
	"os"
	"path/filepath"
	"strings"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/task"
)

// Absolute returns the path as every host will understand it. It reads no file.
func Absolute(path string) (string, error) {
	switch {
	case path == "":
		return "", fault.Inputf("no data given; pass a file, directory or glob with --data")
	case path == "-", path == "/dev/stdin":
		return Stdin, nil
	case hasLogin(path):
		return "", errLogin("--data")
	case inS3(path), strings.HasPrefix(path, "s3a://"): // as Spark spells it
		_, rest, _ := strings.Cut(path, "://")
		return s3Scheme + strings.TrimRight(rest, "/"), nil
	case strings.Contains(path, "://"):
		public, _, _ := strings.Cut(path, "?") // A query may be a signature.
		return "", fault.Inputf("cannot read the URL %s, as only s3:// is known; download the data and pass its path with --data", public)
	}
	return filepath.Abs(path)
}

// List returns the files that a path, a directory or a glob stands for, in
// the order of their names. There is at least one.
func List(ctx context.Context, host *task.Host, path string) (files []File, err error) {
	switch {
	case path == Stdin:
		err = withStdin(ctx, host, func(r *Reader) error {
			files = []File{r.File}
			return nil
		})
		return files, err
	case inS3(path):
		return listObjects(ctx, host, path)
	}
	path = filepath.Clean(path)
	matches, err := expand(host, path)
	if err != nil {
		return nil, err
	}
	l := lister{host: host, visited: map[string]bool{}}
	for _, match := range matches {
		if err := l.add(match); err != nil {
			return nil, err
		}
	}
	if len(l.files) == 0 {
		return nil, fault.Inputf("%s holds no data files (names that start with . or _ are skipped); check --data", path)
	}
	return l.files, nil
}

// expand returns the matches of a glob, or the path itself if it exists as written.
func expand(host *task.Host, path string) ([]string, error) {
	fixed := path
	for strings.ContainsAny(fixed, "*?[") {
		if _, err := os.Lstat(fixed); err == nil {
			break
		}
		fixed = filepath.Dir(fixed)
	}
	if err := permit(host, fixed); err != nil {
		return nil, outside(host, path)
	}
	if fixed == path {
		return []string{path}, nil
	}
	matches := []string{fixed}
	for pattern := range strings.SplitSeq(strings.TrimLeft(path[len(fixed):], separator), separator) {
		var err error
		if matches, err = matchLevel(host, matches, pattern); err != nil {
			return nil, err
		}
	}
	if len(matches) == 0 {
		return nil, fault.Inputf("no file matches %s; check --data", path)
	}
	return matches, nil
}

const separator = string(filepath.Separator)

// matchLevel returns the entries of the directories that match the pattern.
// Going one level at a time lets each directory be checked before it is listed.
func matchLevel(host *task.Host, dirs []string, pattern string) (matches []string, err error) {
	for _, dir := range dirs {
		if err := permit(host, dir); err != nil {
			return nil, err
		}
		if info, err := os.Stat(dir); err != nil || !info.IsDir() {
			continue
		}
		entries, err := os.ReadDir(dir)
		if err != nil {
			return nil, describe(dir, err)
		}
		for _, entry := range entries {
			ok, err := filepath.Match(pattern, entry.Name())
			if err != nil {
				return nil, fault.Inputf("%q in --data is not a valid glob: %w", pattern, err)
			}
			if ok && (!hidden(entry.Name()) || hidden(pattern)) {
				matches = append(matches, filepath.Join(dir, entry.Name()))
			}
		}
	}
	return matches, nil
}

// hidden reports whether a name is that of a writer's bookkeeping, such as
// _SUCCESS or a checksum. A partition such as _year=2024 is not.
func hidden(name string) bool {
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "_") && !strings.Contains(name, "=")
}

type lister struct {
	host    *task.Host
	visited map[string]bool // directories, so that a loop of links ends
	files   []File
}

func (l *lister) add(path string) error {
	if err := permit(l.host, path); err != nil {
		return err
	}
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return describe(path, err)
	case info.Mode().IsRegular():
		l.files = append(l.files, File{Path: path, Size: info.Size(), ModTime: info.ModTime().UnixNano()})
		return nil
	case !info.IsDir():
		return fault.Inputf("%s is a pipe or a device; save the data to a file, or pipe it to --data -", path)
	}
	target := Resolve(path)
	if l.visited[target] {
		return nil
	}
	l.visited[target] = true
	entries, err := os.ReadDir(path)
	if err != nil {
		return describe(path, err)
	}
	for _, entry := range entries {
		if hidden(entry.Name()) {
			continue
		}
		if err := l.add(filepath.Join(path, entry.Name())); err != nil {
			return err
		}
	}
	return nil
}
