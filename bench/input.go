package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"

	"github.com/fewpass/fewpass/bench/dataset"
)

// errUnavailable marks data that the user has not supplied, which is no failure.
var errUnavailable = errors.New("no data")

// An input is a workload's data.
type input interface {
	fmt.Stringer
	// prepare writes the files that the cache lacks.
	prepare(ctx context.Context, o options, forPeer bool) (files, error)
}

// files describes prepared data.
type files struct {
	path     string // what we train on
	label    string // the label column, in a format that has columns
	raw      string // the same data for a peer, if one is to run
	original string // other data with the same optimum, if there is any
	size     int64  // bytes of the features in float64, if they are dense
	groups   string // the file for --groups, if any
	// validation is the file for --validation, if any.
	validation string
	// paperLambdaMax, if positive, is what a paper takes for λmax, in the units of
	// our λ. A workload's ratio is then a share of that.
	paperLambdaMax float64
}

// A table is dense data, which we read as Parquet.
type table struct {
	// name names the cached files, so it has to change whenever the data does.
	name   string
	source dataset.Source
	single bool // stored as float32
	lists  bool // stored as float32, in one column of lists
	// needs is a path that the source reads, if any, and debian its package.
	needs, debian string
}

func (t table) String() string { return t.name }

func (t table) stem(o options) string { return filepath.Join(o.cache, t.name) }

func (t table) available() error {
	if _, err := os.Stat(t.needs); t.needs != "" && err != nil {
		return fmt.Errorf("%w in %s: install Debian's %s", errUnavailable, t.needs, t.debian)
	}
	return nil
}

func (t table) prepare(ctx context.Context, o options, forPeer bool) (files, error) {
	if err := t.available(); err != nil {
		return files{}, err
	}
	rows, features := t.source.Shape()
	stem, write := t.stem(o), dataset.WriteParquet
	if t.lists {
		write = dataset.WriteListParquet
	} else if t.single {
		write = dataset.WriteSingleParquet
	}
	f := files{path: stem + ".parquet", label: dataset.Label, size: 8 * int64(rows) * int64(features)}
	err := generate(ctx, f.path, func(w io.Writer) error { return write(w, t.source) })
	if err == nil && forPeer {
		f.raw = stem + ".raw"
		err = generate(ctx, f.raw, func(w io.Writer) error { return dataset.WriteRaw(w, t.source) })
	}
	return f, err
}

// writeGroups writes a file that groups the features in runs, and returns its
// path. Runs of one need none.
func (t table) writeGroups(ctx context.Context, o options, size int) (string, error) {
	if size <= 1 {
		return "", nil
	}
	_, features := t.source.Shape()
	path := t.stem(o) + ".groups.csv"
	return path, generate(ctx, path, func(w io.Writer) error { return dataset.WriteGroups(w, features, size) })
}

// A textFile is a table written as CSV or LIBSVM, with numbers of six digits.
type textFile struct {
	table  table
	format string
}

// The text formats, by their files' endings.
const (
	csv    = "csv"
	libsvm = "svm"
)

func (t textFile) String() string { return t.table.name + "." + t.format }

func (t textFile) prepare(ctx context.Context, o options, _ bool) (files, error) {
	if err := t.table.available(); err != nil {
		return files{}, err
	}
	f := files{path: filepath.Join(o.cache, t.String())}
	return f, generate(ctx, f.path, func(w io.Writer) error { return dataset.WriteText(w, t.table.source, t.format == libsvm) })
}

// A sparseFile is sparse data, which we read as LIBSVM.
type sparseFile dataset.Sparse

func (s sparseFile) String() string {
	kind := "regression"
	if s.Classes {
		kind = "classes"
	}
	return fmt.Sprintf("sparse-%s-%dx%d-density%g.%s", kind, s.Rows, s.Features, s.Density, libsvm)
}

func (s sparseFile) prepare(ctx context.Context, o options, _ bool) (files, error) {
	f := files{path: filepath.Join(o.cache, s.String())}
	return f, generate(ctx, f.path, dataset.Sparse(s).WriteLIBSVM)
}

// A corpusFile is text-like data, which we read as LIBSVM.
type corpusFile dataset.Corpus

func (c corpusFile) String() string {
	return fmt.Sprintf("corpus-%dx%d-words%d.%s", c.Rows, c.Features, c.Words, libsvm)
}

func (c corpusFile) prepare(ctx context.Context, o options, _ bool) (files, error) {
	f := files{path: filepath.Join(o.cache, c.String())}
	return f, generate(ctx, f.path, dataset.Corpus(c).WriteLIBSVM)
}

// A claimsFile is a table of rating factors and counts, which we read as CSV.
type claimsFile dataset.Claims

func (c claimsFile) String() string { return fmt.Sprintf("claims-%d.%s", c.Rows, csv) }

func (c claimsFile) prepare(ctx context.Context, o options, _ bool) (files, error) {
	f := files{path: filepath.Join(o.cache, c.String())}
	return f, generate(ctx, f.path, dataset.Claims(c).WriteCSV)
}

// A clickLog is that many rows of clicks, which we read as LIBSVM.
type clickLog int

func (c clickLog) String() string { return fmt.Sprintf("clicks-%d.%s", int(c), libsvm) }

func (c clickLog) prepare(ctx context.Context, o options, _ bool) (files, error) {
	f := files{path: filepath.Join(o.cache, c.String())}
	return f, generate(ctx, f.path, dataset.ClickLog{Rows: int(c), Seed: 1}.WriteLIBSVM)
}

// repeated is the user's LIBSVM file, that many times over. The objective is a
// mean, so the optimum stays the same, while ties on the margin multiply.
type repeated int

func (r repeated) String() string { return fmt.Sprintf("the -libsvm file %d times over", int(r)) }

func (r repeated) prepare(ctx context.Context, o options, _ bool) (files, error) {
	if o.libsvm == "" {
		return files{}, fmt.Errorf("%w: name an uncompressed LIBSVM file, such as w8a, with -libsvm", errUnavailable)
	}
	text, err := os.ReadFile(o.libsvm)
	if err != nil {
		return files{}, err
	}
	digest := sha256.Sum256(text)
	name := fmt.Sprintf("%s-%x-times%d.svm", filepath.Base(o.libsvm), digest[:4], int(r))
	f := files{path: filepath.Join(o.cache, name), original: o.libsvm}
	return f, generate(ctx, f.path, func(w io.Writer) error { return dataset.WriteRepeated(w, text, int(r)) })
}

// generate makes a file unless it is cached.
func generate(ctx context.Context, path string, write func(io.Writer) error) error {
	return dataset.Ensure(path, func(w io.Writer) error {
		log.Printf("  writing %s", path)
		return write(cancellable{ctx, w})
	})
}

// A cancellable writer fails once its context is done, so that Ctrl-C does not
// wait for gigabytes to be written.
type cancellable struct {
	ctx context.Context
	w   io.Writer
}

func (c cancellable) Write(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.w.Write(p)
}
