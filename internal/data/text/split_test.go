package text

import (
	"slices"
	"testing"

	"github.com/fewpass/fewpass/internal/data/table"
)

// Detection takes any bytes, and leaves at least one row. It needs no file, so
// this explores far more than the fuzzing of whole loads does.
func FuzzDetection(f *testing.F) {
	for _, seed := range []string{
		"Title\n\ny;x\n1;1.234,5\n0;2\n;\n", "a,b\n1\n1,2,3\n4,5,6\n", "# c\n\"a\" \"b\"\n\"1\" 2 3\n\"2\" 4 5\n",
		"g,,h\na,b,c\nm,s,\n1,2,'x,y'\n3,4,'z'\n", "a\tb\n\"x\\\"y\"\t1\n", "sep=|\n0|1|2\n",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		_, skipped := excelSeparator(data)
		p, err := bestSplit(data[skipped:], &Options{})
		if err != nil || len(p.rows) == 0 {
			return
		}
		p.mendHeader()
		p = p.from(p.titleRows([]string{"y"}))
		if len(p.rows) == 0 {
			t.Fatal("all rows are taken for a title")
		}
		if len(p.rows[0]) == p.width {
			columns := p.profiles()
			header, _ := isHeader(p.rows[0], columns, nil)
			if row, _ := p.checkTop(header, columns); row >= len(p.rows) {
				t.Fatalf("row %d of %d is at fault", row, len(p.rows))
			}
			p.decimal(columns)
		}
	})
}

// Skipping rows in bulk, as cutting does, stops only where reading them would.
func FuzzRowEnds(f *testing.F) {
	f.Add([]byte("a,\"b\nc\"\n1,'2\n3'\n\"\\\"\n\",5\" disk\n"), uint8(5), uint8(0))
	f.Fuzz(func(t *testing.T, data []byte, limit, choice uint8) {
		quotings := []table.Quoting{table.DoubleQuotes, table.SingleQuotes, table.BackslashQuotes, table.NoQuotes}
		d := table.Dialect{Separator: ", \t"[choice%3], Quoting: quotings[choice/3%4]}
		ends := []int{0}
		for s := newScanner(data, d); s.pos < len(data); ends = append(ends, s.pos) {
			if _, err := s.rest(); err != nil {
				return
			}
		}
		s := newScanner(data, d)
		if _, err := s.skipRows(min(int(limit), len(data))); err != nil || !slices.Contains(ends, s.pos) {
			t.Fatalf("stopped at %d, %v; rows end at %v", s.pos, err, ends)
		}
	})
}

func FuzzLIBSVMRow(f *testing.F) {
	for _, seed := range []string{"+1 qid:3 10:0.1 2:1 # c\n", " 18446744073709551615:-2e3", "1 1:1 1:", "0 3:nan"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, line []byte) {
		b := table.NewBuilder([]table.Field{{Kind: table.Text}})
		defer b.Release()
		if _, err := (&rowParser{b: b, label: &b.Columns[0]}).row(line); err == nil && (len(b.Sparse.Ends) != b.Rows || len(b.Columns[0].Codes) != b.Rows) {
			t.Fatalf("%d rows have %d ends and %d labels", b.Rows, len(b.Sparse.Ends), len(b.Columns[0].Codes))
		}
	})
}
