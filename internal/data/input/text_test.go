package input_test

import (
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/base/basetest"
	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/data/input/inputtest"
)

func TestLIBSVM(t *testing.T) {
	path := inputtest.Save(t, "\ufeff# made by hand\n+1 qid:3 10:0.1 2:1 18446744073709551615:-2 # unsorted\r\n\n-1\n 7:5\n1.0\t0:1 2:0 9:0")
	want := inputtest.Matrix{
		Names: []string{"0", "2", "9", "10", "18446744073709551615"}, Classes: []string{"-1", "1"},
		Labels: []float64{1, -1, 1}, Rows: [][]float64{{0, 1, 0, 0.1, -2}, {0, 0, 0, 0, 0}, {1, 0, 0, 0, 0}},
	}
	for size := range int64(40) { // from one line a shard, some of them empty
		data, got := inputtest.Load(t, input.Options{Path: path, ShardBytes: size})
		inputtest.Expect(t, got, want)
		inputtest.ExpectNotice(t, data, "left out 1 row without a label")
	}
	_, got := inputtest.Load(t, input.Options{Path: path, Regression: true, Drop: []string{"18446744073709551615", "2", "9"}})
	inputtest.Expect(t, got, inputtest.Matrix{Names: []string{"0", "10"}, Labels: want.Labels, Rows: [][]float64{{0, 0.1}, {0, 0}, {1, 0}}})
}

func TestTable(t *testing.T) {
	path := inputtest.Save(t, `,age,job,Y,zero,vacant,member
0,20,"clerk, senior",no,0,,true
1,NA,"say ""a""",yes,0,,false
2,1000,other,,0,,true
3,40,,yes,0,,TRUE
4,0,5" disk,no,0,,false
`)
	want := inputtest.Matrix{
		Names:   []string{"age", "job=", `job=5" disk`, "job=clerk, senior", `job=say "a"`, "zero", "vacant", "member"},
		Classes: []string{"no", "yes"}, Labels: []float64{-1, 1, 1, -1},
		Rows: [][]float64{{20, 0, 0, 1, 0, 0, 0, 1}, {20, 0, 0, 0, 1, 0, 0, 0}, {40, 1, 0, 0, 0, 0, 0, 1}, {0, 0, 1, 0, 0, 0, 0, 0}},
	}
	for _, size := range []int64{0, 1, 50} {
		data, got := inputtest.Load(t, input.Options{Path: path, ShardBytes: size})
		inputtest.Expect(t, got, want)
		for _, notice := range []string{"row index", "1 row without a label", `mean: 1 in "age"`, `zero: "vacant"`, `"job" (4)`, `own: 1 in "job"`} {
			inputtest.ExpectNotice(t, data, notice)
		}
		if age := data.Encoding.Columns[0]; data.Label != "Y" || data.Unlabelled != 1 || age.Mean != 20 || age.Missing != 1 {
			t.Errorf("the data is %+v, and its first column %+v", data, age)
		}
	}
}

func TestDialects(t *testing.T) {
	const clean = "a,b,label\n1.5,-2,0\n0,3e2,1\n"
	want := inputtest.Matrix{Names: []string{"a", "b"}, Classes: []string{"0", "1"}, Labels: []float64{-1, 1}, Rows: [][]float64{{1.5, -2}, {0, 300}}}
	for name, content := range map[string]string{
		"clean":      clean,
		"BOM, CRLF":  "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"semicolons": strings.ReplaceAll(clean, ",", ";"),
		"tabs":       strings.ReplaceAll(clean, ",", "\t"),
		"padded":     strings.ReplaceAll(clean, ",", " , "),
		"aligned":    "   a    b label\n 1.5   -2\t0 \n   0  3e2 1",
		"quoted":     `"a","b","label"` + "\n" + `"1.5","-2","0"` + "\n" + `"0","3e2","1"`,
		"blank rows": "\n,,\n" + strings.ReplaceAll(clean, "\n", "\n\n") + ",,\n",
	} {
		t.Run(name, func(t *testing.T) {
			_, got := inputtest.Load(t, input.Options{Path: inputtest.Save(t, content)})
			inputtest.Expect(t, got, want)
		})
	}
}

func TestHeaderDetection(t *testing.T) {
	for _, c := range []struct {
		content, label string
		rows           int64
		first          string
	}{
		{"1,2,3\n4,5,6\n", "3", 2, "1"},
		{"0,1,2\n3,4,5\n", "3", 2, "1"},
		{"0,1,2\n0.5,0.1,0\n0.2,0.7,1\n", "2", 2, "0"},
		{"kind,2019,2020\n0,5,4\n1,3,2\n", "1", 2, "2019"},
		{"7,2,outcome\n1,2,a\n3,4,b\n", "outcome", 2, "7"},
		{"y,n,a\nn,y,b\ny,y,a\n", "3", 3, "1=n"},
		{"colour,kind\nred,a\nblue,b\n", "2", 2, "colour=blue"},
		{"5more,1,a\n2,2,b\n3,2,a\n4,1,b\n5more,3,a\n", "3", 5, "1=2"},
	} {
		data, _ := inputtest.Load(t, input.Options{Path: inputtest.Save(t, c.content), Label: c.label})
		if data.Rows != c.rows || data.Encoding.Name(0) != c.first {
			t.Errorf("%q: %d rows, and first the feature %q", c.content, data.Rows, data.Encoding.Name(0))
		}
	}
}

func TestLabelSpellingsAndRowOrder(t *testing.T) {
	for _, c := range [][2]string{{"0", "1"}, {"1", "2"}, {"-1", "+1"}, {"no", "yes"}, {"9", "10"}, {"-2", "-1.0"}, {"false", "true"}} {
		for _, layout := range []string{"%s 1:%d\n", "%s,%d\n"} {
			rows := []string{fmt.Sprintf(layout, c[0], -5), fmt.Sprintf(layout, c[1], 5)}
			for range 2 {
				_, got := inputtest.Load(t, input.Options{Path: inputtest.Save(t, strings.Join(rows, "")), Label: "1", ShardBytes: 1})
				if len(got.Rows) != 2 || got.Labels[0]*5 != got.Rows[0][0] || got.Labels[1]*5 != got.Rows[1][0] {
					t.Errorf("%q gives %v", rows, got)
				}
				slices.Reverse(rows)
			}
		}
	}
}

// The quoted text looks like rows, so a cut inside it would parse.
func TestQuotedLineEndsAcrossCuts(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	notes := []string{"plain", "a\n1,2,b\n0,3,c", "\"\n\"", "x,\"\n1,4,\"y"}
	var content strings.Builder
	w := csv.NewWriter(&content)
	basetest.Must(t, w.Write([]string{"label", "x", "note"}))
	for i := range 30 {
		basetest.Must(t, w.Write([]string{strconv.Itoa(i % 2), strconv.Itoa(i), notes[random.IntN(len(notes))]}))
	}
	w.Flush()
	path := inputtest.Save(t, content.String())
	_, want := inputtest.Load(t, input.Options{Path: path})
	if len(want.Rows) != 30 || len(want.Names) != 1+len(notes) {
		t.Fatalf("got %v", want)
	}
	for size := int64(1); size < 200; size += 7 {
		data, got := inputtest.Load(t, input.Options{Path: path, ShardBytes: size})
		inputtest.Expect(t, got, want)
		if len(data.Plan.Shards) < 3 {
			t.Errorf("%d bytes give %d shards", size, len(data.Plan.Shards))
		}
	}
}

func TestColumnKindsRestOnAllRows(t *testing.T) {
	numbers, words := strings.Repeat("0,2\n1,3\n", 150), strings.Repeat("0,many\n1,3\n", 100)
	for _, rows := range []string{numbers + words, words + numbers} {
		data, got := inputtest.Load(t, input.Options{Path: inputtest.Save(t, "y,doors\n"+rows), ShardBytes: 500})
		if !slices.Equal(got.Names, []string{"doors=2", "doors=3", "doors=many"}) {
			t.Errorf("the features are %q", got.Names)
		}
		inputtest.ExpectNotice(t, data, "read as text")
	}
}

func TestConstantColumnWithGapsStaysConstant(t *testing.T) {
	_, got := inputtest.Load(t, input.Options{Path: inputtest.Save(t, "y,x\n0,0.1\n1,0.1\n0,0.1\n1,\n")})
	if !reflect.DeepEqual(got.Rows, [][]float64{{0.1}, {0.1}, {0.1}, {0.1}}) {
		t.Errorf("got %v", got.Rows)
	}
}

func TestDirectory(t *testing.T) {
	files := map[string]string{
		"_SUCCESS": "", ".part-0.crc": "\x00\x01", "part-0": "a,b,y\n1,2,0\n", "part-1": "", "part-2": "a,b,y\n", "part-3": "y,a,b\n1,3,4\n",
	}
	data, got := inputtest.Load(t, input.Options{Path: inputtest.SaveAll(t, files)})
	inputtest.Expect(t, got, inputtest.Matrix{Names: []string{"a", "b"}, Classes: []string{"0", "1"}, Labels: []float64{-1, 1}, Rows: [][]float64{{1, 2}, {3, 4}}})
	inputtest.ExpectNotice(t, data, "skipped 1 empty file")
	if len(data.Plan.Shards) != 1 {
		t.Errorf("small files make %d shards", len(data.Plan.Shards))
	}
	files["part-4"] = "a,c,y\n1,2,0\n"
	inputtest.ExpectRefusal(t, input.Options{Path: inputtest.SaveAll(t, files)}, `part-4 lacks the column "b"`)
	files["part-4"] = "1 1:2\n"
	inputtest.ExpectRefusal(t, input.Options{Path: inputtest.SaveAll(t, files)}, "is csv", "part-4 is libsvm")
}

func TestRefusals(t *testing.T) {
	sparse, dense := strings.Repeat("1 1:0.5\n-1 2:1\n", 150), "y,x\n"+strings.Repeat("1,0.5\n0,2\n", 150)
	for _, c := range []struct {
		content string
		options input.Options
		want    string
	}{
		{content: "", want: "data is empty"},
		{content: "\ufeff \n\n", want: "data is empty"},
		{content: "y,x\n", want: "has no rows"},
		{content: "y,x\n,1\nNA,2\n", want: "none of its 2 rows has a label"},
		{content: "1 1:1\n+1 1:2\n1.0 1:3\n", want: `only one class, "1"`},
		{content: "10 1:1\n2 1:2\n1 1:3\n", want: `3 classes ("1", "2", "10")`},
		{content: "1\n0\n", options: input.Options{Format: "libsvm"}, want: "no features"},

		{content: sparse + "1 3:inf\n", want: `data, line 301: in "3:inf", the value is infinite`},
		{content: sparse + "1 3:1e999\n", want: "line 301: in \"3:1e999\", the value is infinite"},
		{content: sparse + "1 3:nan\n", want: "line 301: in \"3:nan\", the value is missing"},
		{content: sparse + "-inf 3:1\n", want: "line 301: in the label, the value is infinite"},
		{content: sparse + "1 3:1 4:", want: "may be truncated"},
		{content: sparse + "1 3:1 4", want: "may be truncated"},
		{content: sparse + "1 3:1 3:2\n", want: "line 301: index 3 appears twice"},
		{content: sparse + "1 -3:1\n", want: "line 301: in \"-3:1\", the index"},
		{content: sparse + "1 18446744073709551616:1\n", want: "the index is not a whole number"},
		{content: sparse + "1 3:1,5\n", want: "the value is not a number"},
		{content: sparse + "cat 3:1\n", options: input.Options{Regression: true}, want: `line 301: in the label, "cat" is not a number`},
		{content: sparse, options: input.Options{Label: "y"}, want: "leave out --label"},

		{content: dense + "1,-Inf\n", want: `data, line 302, column "x": the value is infinite`},
		{content: dense + "1,oops\n" + dense[4:], want: `line 302, column "x": "oops" is not a number`},
		{content: "y,x\n1,oops\n" + dense[4:], want: `(or leave out "x" with --drop)`},
		{content: dense + "1", want: "line 302: the last row has 1 of 2 fields; the file is truncated"},
		{content: dense + "1,2,3\n0,1\n", want: "line 302: expected 2 fields but found 3"},
		{content: dense + "1,\"2\n0,1\n", want: "line 302, column 2: a quote is opened and never closed"},
		{content: dense + "1,\"2\"3\n", want: "line 302, column 2: text follows a closing quote"},
		{content: "y,x,x\n1,2,3\n", want: `columns 2 and 3 are both named "x"`},
		{content: "y,a,a=b\n1,b,3\n0,c,4\n", want: `both make a feature named "a=b"`},
		{content: "a,b\n1,2\n", want: `--label (its columns are "a", "b")`},
		{content: "y,class\n1,2\n", want: "cannot tell which column"},
		{content: dense, options: input.Options{Label: "Y"}, want: `did you mean "y"?`},
		{content: dense, options: input.Options{Label: "3"}, want: `has no column "3"`},
		{content: dense, options: input.Options{Drop: []string{"z"}}, want: "--drop: "},
		{content: dense, options: input.Options{Drop: []string{"y"}}, want: "is the label"},

		{content: dense, options: input.Options{Format: "parquet"}, want: "is csv, not parquet"},
		{content: dense, options: input.Options{Format: "excel"}, want: "unknown format"},
		{content: "\x1f\x8b\x08\x00", want: "gzip"},
		{content: "FEA1\x00\x00\x00\x00", want: "Feather version 1"},
	} {
		t.Run(c.want, func(t *testing.T) {
			c.options.Path = inputtest.Save(t, c.content)
			for _, c.options.ShardBytes = range []int64{0, 100} {
				inputtest.ExpectRefusal(t, c.options, c.want)
			}
		})
	}
}

func TestShardSizeFollowsTheData(t *testing.T) {
	row := func(columns int) string { return strings.Repeat(",0.1234567", columns) + "\n" }
	for _, c := range []struct{ rows, columns, shards int }{{1000, 10, 1}, {30_000, 10, 3}, {60, 9000, 2}} {
		path := inputtest.Save(t, strings.Repeat("0"+row(c.columns)+"1"+row(c.columns), c.rows/2))
		data, err := input.Load(t.Context(), &inputtest.Session{}, input.Options{Path: path, Label: "1"})
		basetest.Must(t, err)
		if len(data.Plan.Shards) != c.shards {
			t.Errorf("%d × %d makes %d shards, want %d", c.rows, c.columns, len(data.Plan.Shards), c.shards)
		}
	}
}

// Any text is either refused as bad input, or read the same wherever it is cut.
func FuzzText(f *testing.F) {
	for _, seed := range []string{
		"1 1:2 3:4\n0 2:1 # c\n", "y,a\n1,\"x\ny\"\n0,\"\"\"\"\n", "1;2\r\n0;\r\n", "1 \"a b\"\n0 c",
		"Title\n\ny;x\n1;1.234,5\n0;2\n;\n", "sep=|\r1|'a'\r0|'b'", "y,x\n1,\"\\\"a\"\n0,\xe9\n", "\xff\xfe1\x00,\x002\x00\n\x000\x00,\x003\x00",
	} {
		f.Add(seed, uint8(3))
	}
	f.Fuzz(func(t *testing.T, content string, size uint8) {
		whole := input.Options{Path: inputtest.Save(t, content), Label: "1"}
		cut := input.Options{Path: whole.Path, Label: "1", ShardBytes: int64(size)}
		if _, err := input.Load(t.Context(), &inputtest.Session{}, whole); err != nil {
			if !fault.IsInput(err) {
				t.Fatal(err)
			}
			inputtest.ExpectRefusal(t, cut)
			return
		}
		_, want := inputtest.Load(t, whole)
		_, got := inputtest.Load(t, cut)
		want.Rows, got.Rows = nil, nil // a mean may be rounded differently
		inputtest.Expect(t, got, want)
	})
}
