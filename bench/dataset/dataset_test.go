package dataset

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/parquet/file"
	"gonum.org/v1/gonum/stat"

	"github.com/fewpass/fewpass/internal/base/basetest"
)

var must = basetest.Must

// columnsOf returns the labels and then each feature.
func columnsOf(t *testing.T, s Source) [][]float64 {
	t.Helper()
	_, features := s.Shape()
	columns := make([][]float64, features+1)
	must(t, s.Scan(func(label float64, x []float64) error {
		columns[0] = append(columns[0], label)
		for j, v := range x {
			columns[j+1] = append(columns[j+1], v)
		}
		return nil
	}))
	return columns
}

func TestGaussianClasses(t *testing.T) {
	g := GaussianClasses{Rows: 40_000, Features: 4, Informative: 2, Mean: 0.5, Correlation: 0.1, Seed: 3}
	raw, scaled := columnsOf(t, g), columnsOf(t, UnitVariance(g))
	for _, c := range []struct {
		what             string
		got, want, error float64
	}{
		{"mean label", stat.Mean(raw[0], nil), 0, 0},
		{"class mean of an informative feature", stat.Covariance(raw[0], raw[2], nil), 0.5, 0.02},
		{"class mean of another", stat.Covariance(raw[0], raw[3], nil), 0, 0.02},
		{"correlation", stat.Correlation(raw[3], raw[4], nil), 0.1, 0.02},
		{"variance", stat.PopVariance(raw[1], nil), 1.25, 0.03},
		{"scaled variance", stat.PopVariance(scaled[1], nil), 1, 1e-12},
		{"correlation of two scans", stat.Correlation(raw[1], scaled[1], nil), 1, 1e-12},
	} {
		if math.Abs(c.got-c.want) > c.error || math.IsNaN(c.got) {
			t.Errorf("%s is %v, want %v", c.what, c.got, c.want)
		}
	}
}

func TestParquetHoldsEveryValue(t *testing.T) {
	g := GaussianClasses{Rows: groupValues/64 + 5, Features: 63, Seed: 1}
	var buffer bytes.Buffer
	must(t, WriteParquet(&buffer, g))
	r, err := file.NewParquetReader(bytes.NewReader(buffer.Bytes()))
	must(t, err)
	names := r.MetaData().Schema
	if r.NumRowGroups() != 2 || names.Column(0).Name() != Label || names.Column(63).Name() != "x63" {
		t.Fatalf("%d row groups, schema %v", r.NumRowGroups(), names)
	}
	for j, want := range columnsOf(t, g) {
		var got []float64
		for k := range r.NumRowGroups() {
			group := r.RowGroup(k)
			chunk, err := group.Column(j)
			must(t, err)
			values := make([]float64, group.NumRows())
			_, _, err = chunk.(*file.Float64ColumnChunkReader).ReadBatch(group.NumRows(), values, nil, nil)
			must(t, err)
			got = append(got, values...)
		}
		if !slices.Equal(got, want) {
			t.Fatalf("column %d differs", j)
		}
	}
}

func TestImages(t *testing.T) {
	dir := t.TempDir()
	for name, content := range map[string][]byte{
		"train-labels-idx1-ubyte.gz": {0, 0, 8, 1, 0, 0, 0, 2, 4, 5},
		"train-images-idx3-ubyte.gz": {0, 0, 8, 3, 0, 0, 0, 2, 0, 0, 0, 1, 0, 0, 0, 2, 10, 255, 0, 30},
	} {
		must(t, Ensure(filepath.Join(dir, name), func(w io.Writer) error {
			z := gzip.NewWriter(w)
			_, err := z.Write(content)
			return errors.Join(err, z.Close())
		}))
	}
	images := Images{Dir: dir, Rows: 2, Pixels: 2, Positive: []byte{0, 4}}
	if got, want := columnsOf(t, images), [][]float64{{1, -1}, {10, 0}, {255, 30}}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	images.Pixels = 3
	if err := WriteRaw(io.Discard, images); err == nil || !strings.Contains(err.Error(), "2 items of 2 bytes") {
		t.Errorf("a wrong size gave %v", err)
	}
}

func TestEnsureKeepsOnlyCompleteFiles(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "data")
	fail := func(io.Writer) error { return io.ErrShortWrite }
	if err := Ensure(path, fail); !errors.Is(err, io.ErrShortWrite) {
		t.Fatalf("got %v", err)
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("a failed write left %v", left)
	}
	must(t, Ensure(path, func(w io.Writer) error { return WriteRepeated(w, []byte("1 1:2\n-1 2:1"), 2) }))
	must(t, Ensure(path, fail))
	if got, _ := os.ReadFile(path); string(got) != "1 1:2\n-1 2:1\n1 1:2\n-1 2:1\n" {
		t.Errorf("got %q", got)
	}
}
