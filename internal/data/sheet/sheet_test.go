package sheet

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/apache/arrow-go/v18/parquet/pqarrow"

	"github.com/fewpass/fewpass/internal/base/fault"
)

func TestTextStaysTextInCellsAndHeaders(t *testing.T) {
	for text, want := range map[string]string{
		"-1": "-1", "+1": "+1", "-": "-", "007": "007", "<=50K": "<=50K", "a,b": `"a,b"`, "a;=b": `"a;=b"`, `5" disk`: `"5"" disk"`,
		"=1+1": "'=1+1", "-1+A1": "'-1+A1", "@A1": "'@A1", "\t=A1": "\"'\t=A1\"",
	} {
		var out strings.Builder
		err := NewCSV(&out).Write([]Column{{Name: text, Text: []string{text}}, {Name: "z", Numbers: []float64{-0.1}}})
		if err != nil || out.String() != want+",z\n"+want+",-0.1\n" {
			t.Errorf("%q gives %q, %v", text, out.String(), err)
		}
	}
}

func TestParquetKeepsTypesAndOrderAcrossRowGroups(t *testing.T) {
	var file bytes.Buffer
	w := NewParquet(&file)
	w.limit = 150
	for run := range 3 {
		if err := w.Write([]Column{
			{Name: "id", Text: []string{fmt.Sprint(int64(1)<<62 + int64(run)), ""}, Integers: true},
			{Name: "a.b", Text: []string{"", "=A1"}},
			{Name: "score", Numbers: []float64{float64(run), -0.5}},
		}); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	read, err := pqarrow.ReadTable(t.Context(), bytes.NewReader(file.Bytes()), nil, pqarrow.ArrowReadProperties{}, memory.DefaultAllocator)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for k := range int(read.NumCols()) {
		c := read.Column(k)
		got = append(got, fmt.Sprint(c.Name(), " ", c.DataType(), c.Data().Chunks()))
	}
	if want := []string{
		"id int64 [[4611686018427387904 (null) 4611686018427387905 (null) 4611686018427387906 (null)]]",
		`a.b utf8 [[(null) "=A1" (null) "=A1" (null) "=A1"]]`,
		"score float64 [[0 -0.5 1 -0.5 2 -0.5]]",
	}; !slices.Equal(got, want) || w.file.NumRowGroups() != 2 {
		t.Errorf("got %q in %d groups", got, w.file.NumRowGroups())
	}
}

func TestParquetRefusesAFractionAmongIntegers(t *testing.T) {
	w := NewParquet(new(bytes.Buffer))
	w.limit = 1
	if err := w.Write([]Column{{Name: "id", Text: []string{"1.5"}, Integers: true}}); !fault.IsInput(err) {
		t.Errorf("got %v", err)
	}
}
