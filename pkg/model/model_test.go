package model

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/base/basetest"
	"github.com/fewpass/fewpass/internal/base/fault"
)

var must = basetest.Must

func save(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, []byte(content), 0o644))
	return path
}

func load(t *testing.T, path string) *Model {
	t.Helper()
	m, err := Load(path)
	must(t, err)
	return m
}

func TestSaveAndLoad(t *testing.T) {
	m := load(t, "testdata/format1.json")
	if m.Rows != 4521 || m.Certificate.Gap != 3e-12 || m.Input.Columns[0].Mean != 48 || m.Classes[1] != ">50K" {
		t.Errorf("loaded %+v", m)
	}
	path := save(t, "")
	must(t, m.Save(path))
	if again := load(t, path); !reflect.DeepEqual(again, m) {
		t.Errorf("saved %+v, loaded %+v", m, again)
	}
	if content, err := os.ReadFile(path); !strings.Contains(string(content), "\n    \">50K\"\n") {
		t.Errorf("not indented, or escaped: %s, %v", content, err)
	}
}

func TestWideInputIsNotStored(t *testing.T) {
	m := &Model{Loss: "squared", Coefficients: map[string]float64{"7": 1}, Input: &Input{Format: "parquet"}}
	for k := range 5000 {
		m.Input.Columns = append(m.Input.Columns, Column{Name: strconv.Itoa(k), Mean: 0.5})
	}
	path := save(t, "")
	must(t, m.Save(path))
	if got := load(t, path).Input.Columns; !reflect.DeepEqual(got, []Column{{Name: "7", Mean: 0.5}}) || len(m.Input.Columns) != 5000 {
		t.Errorf("stored %d columns, and left %d", len(got), len(m.Input.Columns))
	}
}

func TestLoadRefusals(t *testing.T) {
	const rest = `"intercept": 0, "coefficients": {}}`
	for content, want := range map[string]string{
		``:                    "not a model file",
		`{"format": 1, "loss`: "damaged",
		`{"name": "other"}`:   "not a model file",
		`{"format": 2, "classes": {}, "interactions": 1}`:                       "format 2, but this release reads formats up to 1",
		`{"format": 1, "loss": "hinge", ` + rest:                                "0 classes",
		`{"format": 1, "loss": "squared", "interactions": [{}], ` + rest:        "interactions",
		`{"format": 1, "loss": "squared", "intercept": "a", "coefficients": 1}`: "damaged",
	} {
		if _, err := Load(save(t, content)); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", content, err, want)
		}
	}
}

func predict(t *testing.T, m *Model, o PredictOptions) (scores []float64, notices string, err error) {
	t.Helper()
	list, err := m.Predict(t.Context(), o, func(run *Predictions) error {
		scores = append(scores, run.Scores[0]...)
		return nil
	})
	return scores, strings.Join(list, "\n"), err
}

func TestPredict(t *testing.T) {
	table := load(t, "testdata/format1.json")
	bare := load(t, save(t, `{"format": 1, "loss": "hinge", "classes": ["no", "yes"], "intercept": -1.25,
		"coefficients": {"age": 0.03125, "job=student": 2}}`))
	sparse := &Model{Intercept: 1, Coefficients: map[string]float64{"0": 2, "5": -4}, Input: &Input{Format: "libsvm"}}
	positional := &Model{Coefficients: map[string]float64{"1": 1, "3": 10}, Input: &Input{
		Format: "csv", Label: "2", Positions: 3, Columns: []Column{{Name: "1"}, {Name: "3"}},
	}}
	checkPredictions(t, []predictCase{
		{name: "as trained", model: table, data: "age,job,balance,income\n32,student,1,a\n64,clerk,2,\n0,,3,b\n", scores: []float64{1.75, 0.75, -1.75}},
		{name: "reordered, no label", model: table, data: "job,extra,age\nstudent,inf,32\n", scores: []float64{1.75}},
		{name: "missing number", model: table, data: "age,job\nNA,clerk\n", scores: []float64{0.25}, message: `1 in "age"`},
		{name: "unseen level", model: table, data: "age,job\n0,pilot\n0,cook\n", scores: []float64{-1.25, -1.25}, message: `2 in "job" (such as "pilot")`},
		{name: "absent column", model: table, data: "job,Age\nclerk,1\n", message: `lacks 1 column that the model uses: "age"`},
		{name: "absent numbers allowed", model: table, data: "job\nstudent\n", allow: true, scores: []float64{2.25}, message: `uses: "age"`},
		{name: "absent text allowed", model: table, data: "age\n0\n", allow: true, scores: []float64{-1.75}, message: `uses: "job"`},
		{name: "other data", model: table, data: "a,b\n1,2\n", allow: true, message: "lacks 2 columns"},
		{name: "word", model: table, data: "age,job\n1,clerk\nold,clerk\n", message: `line 3, column "age"`},
		{name: "no header", model: table, data: "32,student\n40,student\n", message: "has no header"},
		{name: "no rows", model: table, data: "age,job\n", message: "has no rows"},
		{name: "sparse for a table", model: table, data: "1 1:2\n", message: "named features"},

		{name: "fixed fields only", model: bare, data: "job,age\nstudent,32\nclerk,0\n", scores: []float64{1.75, -1.25}},
		{name: "no mean", model: bare, data: "job,age\nstudent,\n", message: "stores no mean"},

		{name: "narrower", model: sparse, data: "1 0:1\n-1\n", scores: []float64{3, 1}},
		{name: "wider", model: sparse, data: "cat 99999999999:7 5:0.5\n0:2\n", scores: []float64{-1, 5}},
		{name: "labels only", model: sparse, data: "1\n-1\n", scores: []float64{1, 1}},
		{name: "table for sparse", model: sparse, data: "5,0,label\n1,,a\n", scores: []float64{-3}, message: `1 in "0"`},
		{name: "overflow", model: sparse, data: "1 0:1\n1 5:1e308\n", message: "row 2 overflows"},

		{name: "positions", model: positional, data: "1,0,2\n", scores: []float64{21}},
		{name: "positions, no label", model: positional, data: "1,2\n", scores: []float64{21}, message: "taken to be the label"},
		{name: "positions, too many", model: positional, data: "1,2,3,4\n", message: "training data had 3"},
	})
}

type predictCase struct {
	name    string
	model   *Model
	data    string
	allow   bool
	scores  []float64
	message string // the notice, or without scores the error
}

func checkPredictions(t *testing.T, cases []predictCase) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			scores, message, err := predict(t, c.model, PredictOptions{Path: save(t, c.data), AllowMissingColumns: c.allow})
			if c.scores == nil && fault.IsInput(err) {
				message, err = err.Error(), nil
			}
			must(t, err)
			if !slices.Equal(scores, c.scores) || !strings.Contains(message, c.message) || c.message == "" && message != "" {
				t.Errorf("got %v and %q, want %v and %q", scores, message, c.scores, c.message)
			}
		})
	}
}

func TestPredictKeepsTheOrderAcrossShards(t *testing.T) {
	var data strings.Builder
	data.WriteString("x,note\n")
	note := strings.Repeat("0,line\n", 1000)
	rows := 3 * predictShardBytes / len(note)
	for i := range rows {
		fmt.Fprintf(&data, "%d,\"%s\"\n", i, note)
	}
	scores, _, err := predict(t, &Model{Coefficients: map[string]float64{"x": 1}}, PredictOptions{Path: save(t, data.String())})
	must(t, err)
	if len(scores) != rows {
		t.Fatalf("%d scores for %d rows", len(scores), rows)
	}
	for i, score := range scores {
		if score != float64(i) {
			t.Fatalf("row %d has the score %v", i, score)
		}
	}
}
