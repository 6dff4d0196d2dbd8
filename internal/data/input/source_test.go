package input_test

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"

	"github.com/fewpass/fewpass/internal/base/basetest"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/data/input/inputtest"
)

func compressed(t *testing.T, compression, content string) string {
	t.Helper()
	var packed bytes.Buffer
	var w io.WriteCloser = gzip.NewWriter(&packed)
	var err error
	switch compression {
	case "zstd":
		w, err = zstd.NewWriter(&packed)
	case "xz":
		w, err = xz.NewWriter(&packed)
	}
	basetest.Must(t, err)
	_, err = io.WriteString(w, content)
	basetest.Must(t, err)
	basetest.Must(t, w.Close())
	return packed.String()
}

func TestCompressedTextGivesTheSameShards(t *testing.T) {
	var content string
	for i := range 300 {
		content += fmt.Sprintf("%d %d:%d.5\n", i%2, i%7, i)
	}
	plain, want := inputtest.Load(t, input.Options{Path: inputtest.Save(t, content), ShardBytes: 500})
	for _, compression := range []string{"gzip", "zstd", "xz"} {
		packed := compressed(t, compression, content[:1001]) + compressed(t, compression, content[1001:]) // as cat joins two
		data, got := inputtest.Load(t, input.Options{Path: inputtest.Save(t, packed), ShardBytes: 500})
		inputtest.Expect(t, got, want)
		if len(data.Plan.Shards) != len(plain.Plan.Shards) || len(data.Plan.Shards) < 5 {
			t.Errorf("%s gives %d shards, and plain text %d", compression, len(data.Plan.Shards), len(plain.Plan.Shards))
		}
		inputtest.ExpectRefusal(t, input.Options{Path: inputtest.Save(t, packed[:len(packed)-20])}, "truncated", compression)
		inputtest.ExpectRefusal(t, input.Options{Path: inputtest.Save(t, packed[:60]+"damage"+packed[66:])}, compression)
		inputtest.ExpectRefusal(t, input.Options{Path: inputtest.Save(t, compressed(t, compression, content+"1 2:x\n"))}, "line 301")
	}
	inputtest.ExpectRefusal(t, input.Options{Path: inputtest.Save(t, compressed(t, "gzip", compressed(t, "xz", content)))}, "compressed twice")
}

func TestBzip2(t *testing.T) {
	const packed = "\x42\x5a\x68\x39\x31\x41\x59\x26\x53\x59\xe4\xa1\xc6\xac\x00\x00\x06\xd8\x80\x00\x10\x00\x05\x72\x00\x00\x60\x20\x00\x22\x1a\x07\xa4\x20\xc9\x88\x03\x86\xba\x08\x6a\xbc\x5d\xc9\x14\xe1\x42\x43\x92\x87\x1a\xb0"
	_, got := inputtest.Load(t, input.Options{Path: inputtest.Save(t, packed)})
	inputtest.Expect(t, got, inputtest.Matrix{Names: []string{"x"}, Classes: []string{"0", "1"}, Labels: []float64{-1, 1}, Rows: [][]float64{{1.5}, {2}}})
}

func TestStandardInput(t *testing.T) {
	r, w, err := os.Pipe()
	basetest.Must(t, err)
	defer func(stdin *os.File) { os.Stdin = stdin }(os.Stdin)
	os.Stdin = r
	_, err = w.WriteString(compressed(t, "gzip", cleanCSV))
	basetest.Must(t, err)
	basetest.Must(t, w.Close())
	_, got := inputtest.Load(t, input.Options{Path: "-", ShardBytes: 20})
	inputtest.Expect(t, got, cleanMatrix)
}

func saveTree(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "run=7")
	for name, content := range files {
		basetest.Must(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755))
		basetest.Must(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644))
	}
	return dir
}

func TestPartitionsBecomeColumns(t *testing.T) {
	files := map[string]string{
		"year=2020/site=a%2Fb%20c/p":                        "y,x\n0,1\n1,2\n",
		"year=2023/site=__HIVE_DEFAULT_PARTITION__/p":       "x,y\n3,0\n",
		"year=__HIVE_DEFAULT_PARTITION__/site=100%/k=v.csv": "y,x\n1,4\n",
	}
	dir := saveTree(t, files)
	for _, path := range []string{dir, dir + "/year=*/*"} {
		_, got := inputtest.Load(t, input.Options{Path: path})
		inputtest.Expect(t, got, inputtest.Matrix{
			Names: []string{"x", "year", "site=", "site=100%", "site=a/b c"}, Classes: []string{"0", "1"}, Labels: []float64{-1, 1, -1, 1},
			Rows: [][]float64{{1, 2020, 0, 0, 1}, {2, 2020, 0, 0, 1}, {3, 2023, 1, 0, 0}, {4, 2021, 0, 1, 0}},
		})
	}
	files["stray"] = "y,x\n1,4\n"
	inputtest.ExpectRefusal(t, input.Options{Path: saveTree(t, files)}, "not in partition folders of the same keys")

	// The label can be a partition, and a column that the files have is read from them.
	_, got := inputtest.Load(t, input.Options{Path: saveTree(t, map[string]string{"y=no/x=9/p": "x,z\n1,2\n", "y=yes/x=9/p": "x,z\n3,4\n"})})
	if strings.Join(got.Classes, " ") != "no yes" || fmt.Sprint(got.Rows) != "[[1 2] [3 4]]" {
		t.Errorf("got %v", got)
	}
}
