package convert

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/exec/executor"
	"github.com/fewpass/fewpass/pkg/reduce"
)

var formats = []string{input.Parquet, input.Arrow}

// rows is a request that spells out each row as training sees it.
type rows struct {
	encoding *input.Encoding
	lines    []string
}

func (r *rows) Apply(_ context.Context, _ int, s task.Shard) (task.Partial, error) {
	out := &rows{}
	return out, s.(task.BlockShard).View(func(b *block.Block) error {
		all := make([]int32, b.Rows)
		for i, y := range b.Label {
			all[i], out.lines = int32(i), append(out.lines, r.encoding.Classes[int(math.Max(y, 0))])
		}
		columns := make([]block.Column, r.encoding.Features)
		b.AppendTo(func(feature int32) *block.Column { return &columns[feature] }, all)
		for feature, c := range columns {
			for k, row := range c.Index {
				out.lines[row] += fmt.Sprintf(" %s:%.12g", r.encoding.Name(feature), c.Values[k])
			}
		}
		return nil
	})
}

func (r *rows) Merge(next task.Partial) { r.lines = append(r.lines, next.(*rows).lines...) }

func load(t *testing.T, o input.Options) []string {
	t.Helper()
	session := executor.NewLocal(reduce.Memory{})
	defer func() { _ = session.Close() }()
	data, err := input.Load(t.Context(), session, o)
	if err != nil {
		t.Fatal(err)
	}
	r, err := task.Run[*rows](t.Context(), session, &rows{encoding: data.Encoding})
	if err != nil {
		t.Fatal(err)
	}
	return r.lines
}

func write(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "data")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// The fixtures were written by the first release, and must be read for ever.
func TestFormat1IsRead(t *testing.T) {
	for _, format := range formats {
		for name, want := range map[string][]string{
			"table": {
				"TRUE age:31.5 job=cook:1 zip=007:1", "FALSE age:25.8333333333 job=nurse, night:1 zip=7:1",
				"FALSE age:50 job=NA:1 zip=007:1", "TRUE age:-4 job=cook:1 zip=:1",
			},
			"sparse": {"1 0:0.25 18446744073709551615:2", "-1", "-1 3:-0.1 7:1", "1 3:1"},
		} {
			o := input.Options{Path: "testdata/format1-" + name + "." + format}
			if name == "table" {
				o.Label = "bought"
			}
			if got := load(t, o); !slices.Equal(got, want) {
				t.Errorf("%s holds %q, want %q", o.Path, got, want)
			}
		}
	}
}

// writeVectors writes a table with a list column and a Spark vector column.
func writeVectors(t *testing.T) string {
	schema := arrow.NewSchema([]arrow.Field{column("label", arrow.PrimitiveTypes.Float64), column("e", doubles), column("v", sparkVector)}, nil)
	batch, _, err := array.RecordFromJSON(memory.NewGoAllocator(), schema, strings.NewReader(`[
		{"label": 1, "e": [0.1, 0.2], "v": {"type": 0, "size": 900, "indices": [3, 899], "values": [1.5, 2]}},
		{"label": 0, "e": null, "v": {"type": 0, "size": 900, "indices": [], "values": []}},
		{"label": 0, "e": [null, 0.7], "v": null},
		{"label": 1, "e": [0.3, 0], "v": {"type": 0, "size": 900, "indices": [5], "values": [4]}}]`))
	if err != nil {
		t.Fatal(err)
	}
	w := &splitter{dir: t.TempDir(), format: input.Arrow, schema: schema, rows: 4, files: 1}
	if err := w.write(batch); err != nil {
		t.Fatal(err)
	}
	return w.dir
}

func TestTrainingSeesTheSameRows(t *testing.T) {
	for name, o := range map[string]input.Options{
		"table":     {Path: "testdata/table.csv", Label: "bought", Categorical: []string{"zip"}},
		"sparse":    {Path: "testdata/sparse.svm"},
		"dropped":   {Path: "testdata/sparse.svm", Drop: []string{"3"}},
		"no header": {Path: write(t, "1.5,a,+1\n2.5,b,-1\n?,a,1\n4,b,?\n"), Label: "3"},
		"vectors":   {Path: writeVectors(t)},
		"converted": {Path: "testdata/format1-sparse.parquet"},
	} {
		want := load(t, o)
		for _, format := range formats {
			for _, size := range []int64{0, 1, 70} {
				out := filepath.Join(t.TempDir(), "out")
				if _, err := Run(t.Context(), Options{Data: o, Out: out, To: format, FileBytes: size}); err != nil {
					t.Fatalf("%s: %v", name, err)
				}
				if got := load(t, input.Options{Path: out, Label: o.Label}); !slices.Equal(got, want) {
					t.Errorf("%s as %s files of %d bytes:\ngot  %q\nwant %q", name, format, size, got, want)
				}
			}
		}
	}
}

func TestFilesAreBalanced(t *testing.T) {
	text, out := []byte("x,label\n"), t.TempDir()
	for i := range 1003 {
		text = fmt.Appendf(text, "%d,%d\n", i, i%2)
	}
	r, err := Run(t.Context(), Options{Data: input.Options{Path: write(t, string(text))}, Out: out, To: input.Parquet, FileBytes: 4096})
	if err != nil || r.Rows != 1003 || r.Files != 4 {
		t.Fatalf("got %+v and %v", r, err)
	}
	for k, want := range []int{251, 251, 251, 250} {
		if got := len(load(t, input.Options{Path: filepath.Join(out, fmt.Sprintf("part-%05d.parquet", k))})); got != want {
			t.Errorf("file %d has %d rows, want %d", k, got, want)
		}
	}
}

func TestARefusalLeavesEverythingAsItWas(t *testing.T) {
	good, dir := "testdata/sparse.svm", t.TempDir()
	at := func(name string) string { return filepath.Join(dir, name) }
	if os.Mkdir(at("empty"), 0o700) != nil || os.WriteFile(at("file"), []byte("1 1:1\n"), 0o600) != nil {
		t.Fatal("cannot prepare the directory")
	}
	for _, c := range []struct{ data, out, to, want string }{
		{good, dir, "parquet", "not an empty directory"},
		{good, at("file"), "parquet", "not an empty directory"},
		{good, at("a/b"), "parquet", "does not exist"},
		{good, at("new"), "csv", "--to"},
		{dir, at("new"), "arrow", "within --data"},
		{write(t, "1 1:1\n-1 2:x\n"), at("new"), "arrow", "line 2"},
		{write(t, "1 1:1\n-1 2:x\n"), at("empty"), "arrow", "line 2"},
	} {
		_, err := Run(t.Context(), Options{Data: input.Options{Path: c.data}, Out: c.out, To: c.to})
		if !fault.IsInput(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
		if entries, _ := os.ReadDir(dir); len(entries) != 2 || entries[0].Name() != "empty" {
			t.Errorf("%+v leaves %v", c, entries)
		}
	}
}
