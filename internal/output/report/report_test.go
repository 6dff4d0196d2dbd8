package report

import (
	"encoding/csv"
	"encoding/xml"
	"fmt"
	"html"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/fewpass/fewpass/pkg/model"
)

var awkward = []string{"<script>", `a"b'; --`, "=1+1", "</text></svg><img src=x>", "%s &amp; {{.}}", "年間購入金額", "גיל"}

// writeTable writes normal features, of which column k has the deviation k+1, and labels of the classes if there are any.
func writeTable(t *testing.T, features, classes []string) (path string, columns [][]float64) {
	t.Helper()
	random, rows := rand.New(rand.NewPCG(1, 2)), [][]string{append(slices.Clone(features), "y")}
	columns = make([][]float64, len(features))
	for i := range 60 {
		var row []string
		for k := range features {
			columns[k] = append(columns[k], 100+float64(k+1)*random.NormFloat64())
			row = append(row, fmt.Sprint(columns[k][i]))
		}
		label := fmt.Sprint(random.NormFloat64())
		if len(classes) > 0 {
			label = classes[i%len(classes)]
		}
		rows = append(rows, append(row, label))
	}
	var b strings.Builder
	path = filepath.Join(t.TempDir(), "a&b.csv")
	if err := csv.NewWriter(&b).WriteAll(rows); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(b.String()), 0o644); err != nil {
		t.Fatal(err)
	}
	return path, columns
}

// full returns a report with every kind of section, in which each feature has every kind of term.
func full(t *testing.T, features, classes []string) *Report {
	t.Helper()
	m := &model.Model{Loss: "squared", Classes: classes, Rows: 60, Selection: &model.Selection{Metric: features[0], Folds: 5, BestStep: 3, OneErrorStep: 2}}
	for k := range 4 {
		score := model.ClassModel{Coefficients: map[string]float64{}}
		for j, feature := range features {
			score.Coefficients[feature] = float64(k) * math.Cos(float64(j))
			score.Splines = append(score.Splines, model.Spline{Feature: feature, Knots: []float64{90, 100, 120}, Values: []float64{-1, float64(j), 0}})
			if j > 0 {
				score.Interactions = append(score.Interactions, model.Interaction{Features: [2]string{features[j-1], feature}, Value: 1e-3})
			}
		}
		step := model.Step{Lambda: math.Pow10(-k), Certificate: model.Certificate{Status: model.Optimal, Objective: 1, LowerBound: 1}, Validation: &model.Score{Mean: 1 / float64(k+1), StandardError: 0.1}}
		if len(classes) <= 2 {
			step.Coefficients, step.Splines, step.Interactions = score.Coefficients, score.Splines, score.Interactions
		} else {
			for _, score.Class = range classes {
				m.Multiclass, step.PerClass = "ovr", append(step.PerClass, score)
			}
		}
		m.Path, m.History = append(m.Path, step), append(m.History, model.Pass{Pass: k + 1, Step: 1, Gap: math.Pow10(-3*k) - 1e-9})
	}
	s := m.Path[2]
	m.Lambda, m.Coefficients, m.Splines, m.Interactions, m.PerClass, m.Certificate = s.Lambda, s.Coefficients, s.Splines, s.Interactions, s.PerClass, s.Certificate
	if len(classes) > 0 {
		m.Loss = "logistic"
	}
	path, _ := writeTable(t, features, classes)
	data, err := Measure(t.Context(), m, model.EvaluateOptions{Path: path})
	if err != nil {
		t.Fatal(err)
	}
	return &Report{Name: features[0], Model: m, Data: data}
}

func numbered(prefix string, n int) (names []string) {
	for k := range n {
		names = append(names, fmt.Sprint(prefix, k))
	}
	return names
}

// drawnText parses the charts strictly, and returns their text.
func drawnText(t *testing.T, page string) (texts []string) {
	t.Helper()
	for _, svg := range regexp.MustCompile(`(?s)<svg .*?</svg>`).FindAllString(page, -1) {
		if bad := regexp.MustCompile(`.*(NaN|Inf).*`).FindString(svg); bad != "" {
			t.Errorf("a chart has a number that is none: %.300s", bad)
		}
		decoder := xml.NewDecoder(strings.NewReader(svg))
		for decoder.InputOffset() < int64(len(svg)) {
			token, err := decoder.Token()
			if err != nil {
				t.Fatal(err)
			}
			if text, ok := token.(xml.CharData); ok {
				texts = append(texts, string(text))
			}
		}
	}
	return texts
}

func TestNamesStayText(t *testing.T) {
	tags := regexp.MustCompile(`<[a-zA-Z][a-zA-Z0-9]*`)
	kinds := func(page string) []string {
		return slices.Compact(slices.Sorted(slices.Values(tags.FindAllString(page, -1))))
	}
	for _, classes := range []int{0, 2, len(awkward)} {
		page, plain := full(t, awkward, awkward[:classes]).page(), numbered("x", len(awkward))
		if got, want := kinds(page), kinds(full(t, plain, plain[:classes]).page()); !slices.Equal(got, want) || slices.Contains(got, "<script") {
			t.Errorf("elements %q, but with plain names %q", got, want)
		}
		drawn := drawnText(t, page)
		for _, name := range awkward {
			if !slices.Contains(drawn, name) || !strings.Contains(page, "<th>"+html.EscapeString(name)+"<td>") || strings.ContainsAny(name, `<"&`) && strings.Contains(page, name) {
				t.Errorf("%d classes: %s is not text in both a chart and a table", classes, name)
			}
		}
	}
	if got := visible("a\nb\x00\u202e\xff"); got != "a↵b���" {
		t.Errorf("control characters become %q", got)
	}
}

func TestThePageStaysSmall(t *testing.T) {
	m := &model.Model{Coefficients: map[string]float64{}}
	for k, name := range numbered("x", 3*listedTerms) {
		m.Coefficients[name] = float64(k)
	}
	m.Path = []model.Step{{Lambda: 2}, {Lambda: 1, Coefficients: m.Coefficients}}
	for _, r := range []*Report{{Model: m}, full(t, numbered("x", 20), numbered("c", 30))} {
		if page := r.page(); len(page) > 1<<20 || !strings.Contains(page, "coordinator show") {
			t.Errorf("%d bytes, or no word of what is left out", len(page))
		}
	}
}

func TestAnyNumbersCanBeDrawn(t *testing.T) {
	values := []float64{0, 5e-324, 1e-300, 1e-100, 1, 1 + 1e-15, 1 + 1e-8, -1e15, 1e299, math.MaxFloat64, -math.MaxFloat64}
	for _, a := range values {
		for _, b := range values {
			m := &model.Model{
				Coefficients: map[string]float64{"a": a, "b": b}, Selection: &model.Selection{BestStep: 1}, History: []model.Pass{{Gap: a}, {Gap: b}},
				Splines:     []model.Spline{{Feature: "a", Knots: []float64{a, b}, Values: []float64{b, a}}},
				Certificate: model.Certificate{Status: model.Stopped, LowerBound: b, Gap: a},
			}
			m.Path = []model.Step{{Lambda: a, Validation: &model.Score{Mean: a, StandardError: b}}, {Lambda: b, Coefficients: m.Coefficients}}
			r := Report{Model: m, Data: &Data{Evaluation: &model.Evaluation{Sample: [][2]float64{{a, b}, {b, b}}}}}
			if len(drawnText(t, r.page())) == 0 || t.Failed() {
				t.Fatalf("with %g and %g", a, b)
			}
		}
	}
}

func TestStoredModelsGetAReport(t *testing.T) {
	paths, _ := filepath.Glob("../../../pkg/model/testdata/format*.json")
	if len(paths) == 0 {
		t.Fatal("no stored models")
	}
	for _, path := range paths {
		m, err := model.Load(path)
		if err != nil {
			t.Fatal(err)
		}
		if len(drawnText(t, (&Report{Model: m}).page())) == 0 {
			t.Errorf("%s: no chart", path)
		}
	}
}

func TestVerdictsClaimNoMoreThanTheProof(t *testing.T) {
	for want, proof := range map[string]model.Certificate{
		"settings lowers the objective by more than one part in a million.": {Status: model.Optimal, LowerBound: 1, Gap: 1.1e-9},
		"that box lowers the objective by more than 0.92%":                  {Status: model.Optimal, LowerBound: 1, Gap: 0.00911, BigM: 2},
		"a much better model may exist":                                     {Status: model.Local, Gap: 1},
		"by more than 26%":                                                  {Status: model.Stopped, LowerBound: 1, Gap: 0.2501},
		"does not say":                                                      {},
	} {
		if v := judge(proof); !strings.Contains(v.Text, want) || v.Proved != (proof.Status == model.Optimal && proof.BigM == 0) {
			t.Errorf("%+v: %+v, want %q", proof, v, want)
		}
	}
}

func TestDeviationsAreThoseOfTheColumns(t *testing.T) {
	path, columns := writeTable(t, []string{"a", "b", "shift"}, nil)
	m := &model.Model{Loss: "squared", Coefficients: map[string]float64{"a": 3, "b": 2}, Input: &model.Input{Offset: "shift", Columns: []model.Column{{Name: "a"}, {Name: "b"}}}}
	d, err := Measure(t.Context(), m, model.EvaluateOptions{Path: path})
	if err != nil {
		t.Fatal(err)
	}
	for k, name := range []string{"a", "b"} {
		if want := stat.PopStdDev(columns[k], nil); math.Abs(d.deviations[name]-want) > 1e-12 {
			t.Errorf("%s has the deviation %v, want %v", name, d.deviations[name], want)
		}
	}
	if page := (&Report{Model: m, Data: d}).page(); strings.Index(page, "<th>b<td>+2<") > strings.Index(page, "<th>a<td>+3<") {
		t.Error("the feature with the larger effect does not come first")
	}
}

func TestLargestAgreesWithItsFullSort(t *testing.T) {
	values := map[string]float64{}
	for k, name := range numbered("x", 300) {
		values[name] = float64(k%41 - 20)
	}
	all := Largest(values, math.MaxInt)
	for _, n := range []int{0, 1, 15, 100, 101} {
		if got := Largest(values, n); len(all) != 300 || math.Abs(values[all[0]]) != 20 || !slices.Equal(got, all[:n]) {
			t.Errorf("the largest %d are %v", n, got)
		}
	}
}
