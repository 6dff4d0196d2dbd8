package export

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/shard"
	"github.com/fewpass/fewpass/pkg/train"
)

// hostile names would be run, or end their quotes, if they were pasted into an export.
var hostile = []string{"<script>", `a"b'; --`, "=1+1", "b\\'); DROP TABLE data; /*`\né"}

// An example is a model with data that it was not trained on.
type example struct {
	name    string
	model   *model.Model
	table   [][]string // with a header, and row numbers in its first column
	indexed bool       // the columns are named by the indices of LIBSVM rows
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func save(t *testing.T, name string, content []byte) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, content, 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// file saves the table as CSV or as LIBSVM, whose label is the last column.
func (e *example) file(t *testing.T) string {
	var out bytes.Buffer
	if !e.indexed {
		if err := csv.NewWriter(&out).WriteAll(e.table); err != nil {
			t.Fatal(err)
		}
		return save(t, "data.csv", out.Bytes())
	}
	for _, row := range e.table[1:] {
		out.WriteString(row[len(row)-1])
		for j := 1; j < len(row)-1; j++ {
			if row[j] != "" {
				fmt.Fprintf(&out, " %d:%s", j, row[j])
			}
		}
		out.WriteString("\n")
	}
	return save(t, "data.svm", out.Bytes())
}

// mixedRows has gaps, levels and codes. Fresh rows add what training did not see: other
// levels and spellings, and numbers far beyond the knots, where exp would overflow.
func mixedRows(label func(z float64) string, fresh bool) [][]string {
	rows := [][]string{{"id", hostile[0], hostile[1], "score", hostile[2], hostile[3], "exposure", "y"}}
	r := rand.New(rand.NewPCG(1, 2))
	levels, codes, gaps := append([]string{"", "A", "a"}, hostile...), []string{"1", "2", "30"}, []string{"", "-999"}
	if fresh {
		levels, codes, gaps = append(levels, "new", "NA", "-999"), []string{"1.0", "2", "30.0", "4"}, append(gaps, "NA", "-999.0")
	}
	for i := range 300 {
		a, b, c, level, code := r.NormFloat64(), r.NormFloat64(), r.Float64(), r.IntN(len(levels)), r.IntN(len(codes))
		z := a + math.Sin(2*b) + a*float64(code-1) + a*b + c + float64(level%3-1) + r.NormFloat64()/2
		if fresh && i%20 == 0 {
			b *= 50
		}
		row := []string{fmt.Sprint(i), fmt.Sprint(a), fmt.Sprint(b + 5), fmt.Sprint(c), levels[level], codes[code], fmt.Sprint(r.Float64()), label(z)}
		if i%7 == 0 {
			row[1+i%3] = gaps[r.IntN(len(gaps))]
		}
		rows = append(rows, row)
	}
	return rows
}

// indexedRows leaves the index 3 out of training, and 7 past its end.
func indexedRows(label func(z float64) string, fresh bool) [][]string {
	rows := [][]string{strings.Fields("id 1 2 3 4 5 6 7 y")}
	r := rand.New(rand.NewPCG(3, 4))
	for i := range 300 {
		row, z := []string{fmt.Sprint(i)}, r.NormFloat64()/2
		for j := 1; j <= 7; j++ {
			row = append(row, "")
			if r.IntN(2) == 0 && (fresh || j%4 != 3) {
				x := r.NormFloat64()
				row[j], z = fmt.Sprint(x), z+x*float64(j%3-1)+x/4
			}
		}
		rows = append(rows, append(row, label(z)))
	}
	return rows
}

func classes(names ...string) func(float64) string {
	return func(z float64) string { return names[min(max(int(z+float64(len(names))/2), 0), len(names)-1)] }
}

func amount(z float64) string { return fmt.Sprint(z) }

func count(z float64) string { return fmt.Sprint(math.Round(math.Exp(z / 3))) }

// trained returns a model of each kind.
func trained(t *testing.T) (examples []example) {
	for _, c := range []struct {
		name    string
		indexed bool
		label   func(float64) string
		train.Options
	}{
		{"logistic", false, classes(hostile[1:3]...), train.Options{Loss: "logistic"}},
		{"multinomial", false, classes(hostile...), train.Options{Loss: "logistic", Multiclass: "multinomial"}},
		{"one against the rest", false, classes(hostile...), train.Options{Loss: "logistic", Multiclass: "ovr"}},
		{"poisson with an offset", false, count, train.Options{Loss: "poisson", Data: shard.Options{Offset: "exposure"}}},
		{"gamma", false, func(z float64) string { return amount(math.Exp(z / 3)) }, train.Options{Loss: "gamma"}},
		{"pairs", false, amount, train.Options{Loss: "squared", Interactions: true}},
		{"splines", false, amount, train.Options{Loss: "squared", Splines: true, L0: new(1e-3)}},
		{"indexed hinge", true, classes("-1", "+1"), train.Options{Loss: "hinge"}},
		{"indexed logistic", true, classes("0", "1"), train.Options{Loss: "logistic"}},
		{"indexed multinomial", true, classes("2", "10", "-3"), train.Options{Loss: "logistic", Multiclass: "multinomial"}},
		{"indexed one against the rest", true, classes("2", "10", "-3"), train.Options{Loss: "logistic", Multiclass: "ovr"}},
		{"indexed squared hinge", true, classes("1", "2", "3"), train.Options{Loss: "squared-hinge"}},
		{"indexed huber", true, amount, train.Options{Loss: "huber"}},
	} {
		rows := indexedRows
		if !c.indexed {
			rows, c.Data.Categorical, c.Data.Text.Missing = mixedRows, hostile[3:], []string{"-999"}
		}
		if !c.Splines {
			c.Lambda = new(0.002)
		}
		c.Data.Path = (&example{table: rows(c.label, false), indexed: c.indexed}).file(t)
		m, err := train.Fit(t.Context(), c.Options)
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		if c.Splines != (len(m.Splines) > 0) || c.Interactions != (len(m.Interactions) > 0) || len(m.Coefficients)+len(m.PerClass) == 0 {
			t.Fatalf("%s: the model lacks the terms that it is to test", c.name)
		}
		examples = append(examples, example{c.name, m, rows(c.label, true), c.indexed})
	}
	return examples
}

// columns holds predictions by the names that predict gives them.
type columns map[string][]string

// column returns the name of one of a result's columns.
func (e *example) column(result string, k, of int) string {
	if of > 2 {
		return result + "_" + e.model.Classes[k]
	}
	return result
}

func (e *example) predict(t *testing.T) columns {
	want := columns{}
	add := func(result string, all [][]float64) {
		for k, values := range all {
			if name := e.column(result, k, len(all)); len(all) != 2 || k == 1 {
				for _, v := range values {
					want[name] = append(want[name], fmt.Sprint(v))
				}
			}
		}
	}
	_, err := e.model.Predict(t.Context(), model.PredictOptions{Path: e.file(t)}, func(p *model.Predictions) error {
		if p.Labels != nil {
			want["label"] = append(want["label"], p.Labels...)
		}
		add("score", p.Scores)
		add("probability", p.Probabilities)
		add("mean", [][]float64{p.Means})
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return want
}

// agree checks that a column has the same text, or the same numbers to a tolerance
// that is relative for those above 1.
func agree(t *testing.T, name string, got, want []string, tolerance float64) {
	t.Helper()
	if len(got) != len(want) || len(want) == 0 {
		t.Fatalf("%s has %d rows, want %d", name, len(got), len(want))
	}
	for i := range want {
		a, errA := strconv.ParseFloat(got[i], 64)
		b, errB := strconv.ParseFloat(want[i], 64)
		if got[i] != want[i] && (errA != nil || errB != nil || !(math.Abs(a-b) <= tolerance*max(1, math.Abs(b)))) {
			t.Fatalf("%s of row %d is %q, want %q", name, i, got[i], want[i])
		}
	}
}

func exported(t *testing.T, m *model.Model, o Options) []byte {
	t.Helper()
	var out bytes.Buffer
	if _, err := Write(&out, m, o); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func (e *example) cell(row int, column string) string {
	return e.table[1+row][slices.Index(e.table[0], column)]
}
