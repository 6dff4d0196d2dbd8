package main

import (
	"compress/bzip2"
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/fewpass/fewpass/bench/dataset"
)

// A publicFile is real data that the user supplies, anywhere under the -data folder.
type publicFile struct {
	name   string
	label  string // the label column, where the coordinator cannot tell it
	origin string // where to get it
}

const libsvmCollection = "the LIBSVM data collection"

var (
	a9a    = publicFile{name: "a9a", origin: libsvmCollection}
	w8a    = publicFile{name: "w8a", origin: libsvmCollection}
	news20 = publicFile{name: "news20.bz2", origin: libsvmCollection}
	cocoa  = publicFile{name: "cocoa_small_train.dat", origin: "github.com/gingsmith/cocoa, as data/small_train.dat"}
	bank   = publicFile{name: "bank.csv", origin: "UCI's Bank Marketing data, as the sample of 4,521 rows"}
	splice = publicFile{name: "splice", label: "1", origin: "github.com/XiaojianDing/MOEEC, as data/splice"}

	covertype = publicFile{
		name: "covertype_train.csv", label: "Cover_Type",
		origin: "github.com/yingdongo/Kaggle-Forest-Cover-Type-Classification, as train.csv",
	}
	california = publicFile{
		name: "duckdb_california_housing.parquet", label: "median_house_value",
		origin: "github.com/shaysingh818/ml-models, as data/california_housing.parquet",
	}
)

func (p publicFile) String() string { return p.name }

func (p publicFile) prepare(_ context.Context, o options, _ bool) (files, error) {
	path, err := findFile(o.data, p.name)
	if err != nil {
		return files{}, fmt.Errorf("-data: %w", err)
	}
	if path == "" {
		return files{}, fmt.Errorf("%w: name a folder that holds %s with -data; the file comes from %s", errUnavailable, p.name, p.origin)
	}
	return files{path: path, label: p.label}, nil
}

// findFile returns the absolute path of the first file of that name under root, in
// lexical order. It returns "" if there is none, or no root.
func findFile(root, name string) (path string, err error) {
	if root == "" {
		return "", nil
	}
	if root, err = filepath.Abs(root); err != nil {
		return "", err
	}
	// The separator makes the walk enter a root that is a symbolic link.
	err = filepath.WalkDir(root+string(filepath.Separator), func(at string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || entry.Name() != name {
			return err
		}
		path = at
		return fs.SkipAll
	})
	return path, err
}

// newsHalves is news20 with log counts in rows of norm 1, and its first ten classes against the rest.
type newsHalves struct{}

func (newsHalves) String() string { return "news20-halves-log-counts." + libsvm }

func (n newsHalves) prepare(ctx context.Context, o options, _ bool) (files, error) {
	f := files{path: filepath.Join(o.cache, n.String())}
	counts, err := news20.prepare(ctx, o, false)
	if err != nil {
		return f, err
	}
	file, err := os.Open(counts.path)
	if err != nil {
		return f, err
	}
	defer func() { _ = file.Close() }()
	return f, generate(ctx, f.path, func(w io.Writer) error {
		if err := dataset.WriteLogCounts(w, bzip2.NewReader(file), 10); err != nil {
			return fmt.Errorf("%s: %w", counts.path, err)
		}
		return nil
	})
}
