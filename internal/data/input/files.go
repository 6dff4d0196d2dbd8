package input

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/source"
)

// list returns the files that are not empty, and sets the plan's format.
func (s *Survey) list(ctx context.Context, host *task.Host, plan *Plan) ([]source.File, error) {
	all, err := source.List(ctx, host, s.Path)
	if err != nil {
		return nil, err
	}
	formats, err := s.examine(ctx, host, all)
	if err != nil {
		return nil, err
	}
	var files []source.File
	var first, firstEmpty string
	for i, file := range all {
		format := formats[i]
		sameFamily := !binaryFormat(format) && !binaryFormat(plan.Format)
		switch {
		case format == empty:
			firstEmpty = cmp.Or(firstEmpty, file.Path)
			continue
		case plan.Format == "", plan.Format == anyText && sameFamily:
			plan.Format, first = format, file.Path
		case format == plan.Format, sameFamily && (format == anyText || s.Format != ""):
		case s.Format != "":
			return nil, fault.Inputf("%s is %s, not %s; correct --format, or leave it out", file.Path, format, s.Format)
		default:
			return nil, fault.Inputf("%s is %s, but %s is %s; choose the files of one format with a glob in --data",
				first, plan.Format, file.Path, format)
		}
		files = append(files, file)
	}
	switch {
	case len(files) == 0 && s.Text.StartLine > 1:
		return nil, fault.Inputf("%s has nothing from line %d on; check --start-line", firstEmpty, s.Text.StartLine)
	case len(files) == 0:
		return nil, fault.Inputf("%s is empty; check --data", firstEmpty)
	case plan.Format == anyText:
		plan.Format = either(s.Sparse, LIBSVM, CSV)
	}
	if n := len(all) - len(files); n > 0 {
		plan.Notices = append(plan.Notices, fmt.Sprintf("skipped %s, such as %s", words.Count(n, "empty file"), firstEmpty))
	}
	if i := slices.IndexFunc(files, func(f source.File) bool { return f.Packing.Encoding == source.Western }); i >= 0 && s.Text.Encoding == "" {
		plan.Notices = append(plan.Notices, fmt.Sprintf("%s is not UTF-8, and is read as %s; if its accents come out wrong, pass --encoding", files[i].Path, source.Western))
	}
	return files, nil
}

// examine sets the files' packings and returns their formats. Decompressing is
// the slow part of a survey, so it runs on all cores. Files start in order and
// none is cut short, so the error is always that of the first bad one.
func (s *Survey) examine(ctx context.Context, host *task.Host, files []source.File) ([]string, error) {
	hints := source.Hints{Encoding: s.Text.Encoding, LineEnds: s.Text.LineEnds, Binary: isBinary}
	formats, errs := make([]string, len(files)), make([]error, len(files))
	var failed atomic.Bool
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := 0; i < len(files) && !failed.Load(); i++ {
		group.Go(func() error {
			files[i], errs[i] = source.Examine(ctx, host, files[i], hints)
			if errs[i] == nil {
				errs[i] = source.With(ctx, host, files[i], func(r *source.Reader) (err error) {
					formats[i], err = s.detect(r)
					return err
				})
			}
			failed.CompareAndSwap(false, errs[i] != nil)
			return errs[i]
		})
	}
	if group.Wait() != nil {
		return nil, cmp.Or(errs...)
	}
	return formats, nil
}
