package input_test

import (
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/fewpass/fewpass/internal/base/basetest"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/data/input/inputtest"
	"github.com/fewpass/fewpass/pkg/shard"
)

const cleanCSV = "size,rate,city,label\n1234.5,-2,Zürich,0\n0,0.25,São Paulo,1\n1000000,3e2,Zürich,1\n12,0.125,São Paulo,0\n"

var cleanMatrix = inputtest.Matrix{
	Names: []string{"size", "rate", "city=São Paulo", "city=Zürich"}, Classes: []string{"0", "1"}, Labels: []float64{-1, 1, 1, -1},
	Rows: [][]float64{{1234.5, -2, 0, 1}, {0, 0.25, 1, 0}, {1e6, 300, 0, 1}, {12, 0.125, 1, 0}},
}

func encode(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	encoded, err := e.NewEncoder().String(text)
	basetest.Must(t, err)
	return encoded
}

func replace(text string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }

func TestWaysOfSavingACSV(t *testing.T) {
	german := replace(cleanCSV, ",", ";", ".", ",")
	header, rows, _ := strings.Cut(cleanCSV, "\n")
	for name, c := range map[string]struct{ content, notice string }{
		"UTF-16 with tabs":    {content: encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), replace(cleanCSV, ",", "\t", "\n", "\r\n"))},
		"UTF-16 with no mark": {content: encode(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), cleanCSV)},
		"UTF-32":              {content: encode(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), cleanCSV)},
		"Windows-1252":        {encode(t, charmap.Windows1252, german), "read as windows-1252"},
		"CR":                  {content: replace(cleanCSV, "\n", "\r")},
		"CR CR LF":            {content: replace(cleanCSV, "\n", "\r\r\n")},
		"decimal comma":       {german, `decimal comma, as in "1234,5"`},
		"thousands points":    {content: replace(german, "1234", "1.234", "1000000", "1.000.000")},
		"thousands spaces":    {content: replace(german, "1234", "1\u00a0234", "1000000", "1 000 000")},
		"thousands commas":    {replace(cleanCSV, "1234.5", `"1,234.5"`, "1000000", `"1,000,000"`), "between thousands"},
		"quoted commas":       {content: replace(cleanCSV, "1234.5", `"1234,5"`, "0.25", `"0,25"`, "0.125", `"0,125"`, ",1\n", ",\"1,0\"\n")},
		"title":               {"Sales, by city\n\n" + german, `from "Sales, by city" on`},
		"long title":          {content: strings.Repeat("\"Q1\" report\n", 9) + "Saved,today\n" + cleanCSV},
		"title with a time":   {content: "Saved 10:30\n" + cleanCSV},
		"padded title":        {content: "Report,,,\nYear,2024,,\n,,,\n" + cleanCSV},
		"group names":         {content: "Money,,Place,Outcome\n" + cleanCSV},
		"comments":            {content: "# by a script\n# " + cleanCSV},
		"Excel's first line":  {content: "sep=~\n" + replace(cleanCSV, ",", "~")},
		"bare rows":           {cleanCSV + ",,,\r\n,,,\n\n", "at the end (2)"},
		"dashes":              {header + "\n-,---,-,\n" + rows, "row of dashes"},
		"short bare row":      {content: header + "\n,\n" + rows},
		"header ends in one":  {content: header + ",\n" + rows},
		"single quotes":       {content: replace(cleanCSV, "Zürich", "'Zürich'", "São Paulo", "'São Paulo'")},
		"R's write.table": {content: `"size" "rate" "city" "label"` + "\n" + `"1" 1234.5 -2 "Zürich" 0` + "\n" + `"2" 0 0.25 "São Paulo" 1` + "\n" +
			`"3" 1e+06 300 "Zürich" 1` + "\n" + `"4" 12 0.125 "São Paulo" 0` + "\n"},
	} {
		t.Run(name, func(t *testing.T) {
			for _, size := range []int64{0, 20} {
				data, got := inputtest.Load(t, input.Options{Path: inputtest.Save(t, c.content), ShardBytes: size})
				inputtest.Expect(t, got, cleanMatrix)
				inputtest.ExpectNotice(t, data, c.notice)
			}
		})
	}
}

func TestALastRowOfTotalsIsReported(t *testing.T) {
	const rows = "item,x,y\na,1,0\nb,2,1\n"
	for content, want := range map[string]bool{
		rows + "Total,3,1\n":                      true,
		rows + "\"GRAND TOTAL:\",3,1\r\n,,\r\n\n": true,
		rows + "Totality,3,1\n":                   false,
		rows + "mean,4,0\nmean,3,1\n":             false,
		rows:                                      false,
	} {
		data, _ := inputtest.Load(t, input.Options{Path: inputtest.Save(t, content), Label: "y", Features: []string{"x"}})
		if got := strings.Contains(strings.Join(data.Notices, "\n"), "if it sums up"); got != want {
			t.Errorf("%q gives the notices %q", content, data.Notices)
		}
	}
}

func TestTextOptions(t *testing.T) {
	for _, c := range []struct {
		content string
		text    shard.TextOptions
		names   []string
		first   []float64
	}{
		{"y;x\n0;1.234\n1;2\n", shard.TextOptions{}, []string{"x"}, []float64{1.234}},
		{"y;x\n0;1.234\n1;2\n", shard.TextOptions{Decimal: "comma"}, []string{"x"}, []float64{1234}},
		{"y;x\n0;1,234\n1;2\n", shard.TextOptions{Decimal: "comma"}, []string{"x"}, []float64{1.234}},
		{"y;x\n0;1,234\n1;2\n", shard.TextOptions{Decimal: "point"}, []string{"x"}, []float64{1234}},
		{"y;x;z\n0;0,12345678901234567891;1\n1;2;1\n", shard.TextOptions{}, []string{"x", "z"}, []float64{0.12345678901234567891, 1}},
		{"0,5\n1,7\n", shard.TextOptions{Decimal: "comma"}, []string{"2"}, []float64{5}},
		{"y,x,z\n0,-999.0,none\n1,2,4\n0,4,6\n", shard.TextOptions{Missing: []string{"-999", "none"}}, []string{"x", "z"}, []float64{3, 5}},
		{"7,8\n0,1\n1,2\n", shard.TextOptions{Header: "yes"}, []string{"8"}, []float64{1}},
		{"a,b\nc,d\n", shard.TextOptions{Header: "no"}, []string{"2=b", "2=d"}, []float64{1, 0}},
		{"9,9\n9,9\n0,1\n1,2\n", shard.TextOptions{StartLine: 3}, []string{"2"}, []float64{1}},
		{"a title\n0 4:3\n1 4:2\n", shard.TextOptions{StartLine: 2}, []string{"4"}, []float64{3}},
		{"0:1\n1:2\n", shard.TextOptions{Separator: ":"}, []string{"2"}, []float64{1}},
		{"y,x\n0,\"a\n1,b\"\n", shard.TextOptions{Quote: "none"}, []string{`x="a`, `x=b"`}, []float64{1, 0}},
		{"y\tx\n0\t\"a\" b\n1\tc\n", shard.TextOptions{}, []string{`x="a" b`, "x=c"}, []float64{1, 0}},
		{"y,x\n0,\"a, \\\"b\\\"\"\n1,c\n", shard.TextOptions{}, []string{`x=a, "b"`, "x=c"}, []float64{1, 0}},
		{"y,x\n0,'a\n1,'b\n", shard.TextOptions{}, []string{"x='a", "x='b"}, []float64{1, 0}},
		{encode(t, charmap.Windows1251, "y,x\n0,да\n1,нет\n"), shard.TextOptions{Encoding: "cp1251"}, []string{"x=да", "x=нет"}, []float64{1, 0}},
	} {
		_, got := inputtest.Load(t, input.Options{Path: inputtest.Save(t, c.content), Text: c.text, Label: "1"})
		if !slices.Equal(got.Names, c.names) || !slices.Equal(got.Rows[0], c.first) {
			t.Errorf("%q with %+v gives %v", c.content, c.text, got)
		}
	}
}

func TestDoubtfulTextIsRefused(t *testing.T) {
	plain, commas := "y;x\n"+strings.Repeat("1;5\n0;2\n", 150), "y;x\n"+strings.Repeat("1;0,5\n0;2\n", 150)
	for _, c := range []struct {
		content string
		text    shard.TextOptions
		want    string
	}{
		{content: "y;x\n0;1,234\n1;2\n", want: `line 2, column "x": "1,234" is not a plain number, and the first rows do not tell`},
		{content: "y;x\n0;1.5\n1;2,5\n", want: `line 3, column "x": "2,5" is not a plain number`},
		{content: plain + "1;0,5\n", want: "pass --decimal comma"},
		{content: commas + "1;0.5\n", want: `line 302, column "x": "0.5" has a decimal point`},
		{content: plain + "1;unknown\n", want: "--na-values"},
		{content: "y;x\n1;12%\n0;5%\n", want: `"12%" is not a plain number`},
		{content: "a,b;c\nd,e;f\n", want: "choose one with --separator"},
		{content: "Report\n0,1\n1,2\n", want: "line 1: most rows have 2 fields, but the first has 1"},
		{content: "y,a\n0,1,2\n1,2,3\n", want: "line 1: most rows have 3 fields, but the first has 2"},
		{content: "y,a,b\n,kg,m\n0,1,2\n1,2,3\n", want: "line 2: the row below the header"},
		{content: encode(t, charmap.Windows1251, "y,x\n0,Москва\n1,Казань\n"), want: "--encoding"},
		{content: "y,x\n0,café\n1,caf\xe9\n", want: `line 3, column "x": "caf\xe9" is not UTF-8`},
		{content: "y,x\n0,a\x00\n1,b\n", want: "line 2: there is a NUL byte"},
		{content: strings.Repeat(",", 2_000_000) + "x", want: "over 2000000 fields"},
		{plain, shard.TextOptions{StartLine: 999}, "nothing from line 999"},
		{plain, shard.TextOptions{Encoding: "klingon"}, "unknown encoding"},
		{plain, shard.TextOptions{Separator: "ab"}, "--separator takes"},
		{plain, shard.TextOptions{Header: "maybe"}, `--header takes yes or no, not "maybe"`},
		{plain, shard.TextOptions{Decimal: "tab"}, "--decimal takes"},
	} {
		t.Run(c.want, func(t *testing.T) {
			inputtest.ExpectRefusal(t, input.Options{Path: inputtest.Save(t, c.content), Text: c.text}, c.want)
		})
	}
}

func TestFilesShareOneDecision(t *testing.T) {
	_, got := inputtest.Load(t, input.Options{Path: inputtest.SaveAll(t, map[string]string{"a": "y;x\n0;1.234\n", "b": "Title\ny;x\n1;0,5\n"})})
	inputtest.Expect(t, got, inputtest.Matrix{Names: []string{"x"}, Classes: []string{"0", "1"}, Labels: []float64{-1, 1}, Rows: [][]float64{{1234}, {0.5}}})
}

func TestBlankRows(t *testing.T) {
	path := inputtest.Save(t, "y,x\n0,1\n,\n1,2\n,\n,\n")
	for option, want := range map[string]int64{"": 1, "skip": 0, "keep": 3} {
		if data, _ := inputtest.Load(t, input.Options{Path: path, Text: shard.TextOptions{BlankRows: option}}); data.Unlabelled != want {
			t.Errorf("%q keeps %d blank rows, want %d", option, data.Unlabelled, want)
		}
	}
}

func TestDescribe(t *testing.T) {
	content := encode(t, charmap.Windows1252, "Report\r\r"+replace(cleanCSV, ",", ";", ".", ",", "\n", "\r"))
	plan, err := (&input.Survey{Path: inputtest.Save(t, compressed(t, "gzip", content))}).Plan(t.Context(), &task.Host{})
	basetest.Must(t, err)
	want := []string{
		"format: csv", "compression: gzip", "encoding: windows-1252", "line ends: cr", "start line: 3",
		"separator: semicolon", "quote: double", "header: yes", "decimal: comma",
	}
	if got := plan.Describe(); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
