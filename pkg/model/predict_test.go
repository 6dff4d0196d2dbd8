package model

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/pkg/shard"
)

const (
	multiclassFile = "testdata/format1-multiclass.json"
	pathFile       = "testdata/format1-path.json"
	splinesFile    = "testdata/format1-splines.json"
)

func same(t *testing.T, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func near(t *testing.T, name string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-13*math.Abs(want)) {
		t.Errorf("%s is %.17g, want %.17g", name, got, want)
	}
}

func refused(t *testing.T, err error, want string) {
	t.Helper()
	if !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

// predictFew returns the predictions for data that makes one run.
func predictFew(t *testing.T, m *Model, data string, o PredictOptions) (p *Predictions) {
	t.Helper()
	o.Path = save(t, data)
	_, err := m.Predict(t.Context(), o, func(run *Predictions) error {
		if p != nil {
			t.Fatal("a second run")
		}
		p = run
		return nil
	})
	must(t, err)
	return p
}

func TestClassesAndPathsSurviveSaving(t *testing.T) {
	for _, file := range []string{multiclassFile, pathFile, splinesFile, pairsFile} {
		m, path := load(t, file), save(t, "")
		must(t, m.Save(path))
		same(t, load(t, path), m)
	}
}

func TestSaveKeepsColumnsOfEveryClassAndStep(t *testing.T) {
	m := load(t, multiclassFile)
	late := slices.Clone(m.PerClass)
	late[1].Coefficients = map[string]float64{"7": 1, "v[2]": 1}
	m.Path = []Step{{Lambda: 0.001, PerClass: late}}
	want := append(slices.Clone(m.Input.Columns), Column{Name: "v", Size: 3, Indices: []uint64{2}, Means: []float64{6}}, Column{Name: "7", Mean: 0.5})
	m.Input.Columns = append(m.Input.Columns, Column{Name: "v", Size: 3, Indices: []uint64{0, 2}, Means: []float64{5, 6}})
	for k := range 2 * listedFeatures {
		m.Input.Columns = append(m.Input.Columns, Column{Name: strconv.Itoa(k), Mean: 0.5})
	}
	path := save(t, "")
	must(t, m.Save(path))
	same(t, load(t, path).Input.Columns, want)
}

func TestLoadRefusesClassesThatDoNotMatch(t *testing.T) {
	for want, damage := range map[string]func(*Model){
		"classes in order":      func(m *Model) { slices.Reverse(m.PerClass) },
		"list its 4 classes":    func(m *Model) { m.Classes = append(m.Classes, "d") },
		"are the same":          func(m *Model) { m.Classes[2] = "a" },
		"for more than 2":       func(m *Model) { m.Classes = m.Classes[:2] },
		"not multinomial or":    func(m *Model) { m.Multiclass = "pairs" },
		"not logistic":          func(m *Model) { m.Loss = "hinge" },
		`outside "per_class"`:   func(m *Model) { m.Intercept = 1 },
		"at step 2 of its path": func(m *Model) { m.Path = []Step{{PerClass: m.PerClass}, {PerClass: m.PerClass[1:]}} },
	} {
		m, path := load(t, multiclassFile), save(t, "")
		damage(m)
		must(t, m.Save(path))
		_, err := Load(path)
		refused(t, err, want)
	}
}

func TestAtLambda(t *testing.T) {
	m := load(t, pathFile)
	// 0.04 is nearer to 0.1 than to 0.01 in ratio, though not in difference.
	for lambda, want := range map[float64][2]float64{5: {1, 3}, 0.1: {0.1, 5}, 0.04: {0.1, 5}, 0.03: {0.01, 3.5}, 0: {0.01, 3.5}} {
		at, err := m.AtLambda(lambda)
		must(t, err)
		same(t, [2]float64{at.Lambda, predictFew(t, at, "x,u\n2,\n", PredictOptions{}).Scores[0][0]}, want)
	}
	last, err := m.AtLambda(0)
	must(t, err)
	same(t, []any{last.Certificate.Objective, len(last.Path), last.Selection == nil, m.Lambda}, []any{0.3, 0, true, 0.1})
	_, err = last.AtLambda(0.01)
	must(t, err)
	_, err = last.AtLambda(0.5)
	refused(t, err, "has no path")
	_, err = m.AtLambda(math.NaN())
	refused(t, err, "finite number")
}

func TestPredictManyClasses(t *testing.T) {
	m := load(t, multiclassFile)
	const data = "colour,x\nred,1\nblue,\nblue,0.5\nblue,1e6\n"
	p := predictFew(t, m, data, PredictOptions{})
	same(t, p.Labels, []string{"a", "c", "b", "c"})
	same(t, p.Scores, [][]float64{{1.5, -1.5, 0, -999999.5}, {0.25, 0.25, 0.25, 0.25}, {0.75, 2.25, 0, 1499999.25}})
	near(t, "softmax", p.Probabilities[0][0], math.Exp(1.5)/(math.Exp(1.5)+math.Exp(0.25)+math.Exp(0.75)))
	same(t, []float64{p.Probabilities[0][3], p.Probabilities[2][3]}, []float64{0, 1})

	p = predictFew(t, m, "colour\nred\n", PredictOptions{AllowMissingColumns: true})
	same(t, p.Scores, [][]float64{{0.5}, {0.25}, {2.25}})

	m.Multiclass, m.Input.Offset = oneVsRest, "base"
	sigmoid := func(z float64) float64 { return 1 / (1 + math.Exp(-z)) }
	p = predictFew(t, m, "colour,x,base\nred,1,1\nred,1,-2000\n", PredictOptions{})
	near(t, "share of sigmoids", p.Probabilities[1][0], sigmoid(1.25)/(sigmoid(2.5)+sigmoid(1.25)+sigmoid(1.75)))
	near(t, "share of sigmoids that underflow", p.Probabilities[0][1], math.Exp(1.5)/(math.Exp(1.5)+math.Exp(0.25)+math.Exp(0.75)))

	m.Loss, m.Input.Offset = "hinge", ""
	p = predictFew(t, m, data, PredictOptions{})
	if p.Probabilities != nil || p.Means != nil {
		t.Errorf("the hinge gives %+v", p)
	}
}

func TestPredictProbabilityAndMean(t *testing.T) {
	m := &Model{Loss: "logistic", Classes: []string{"no", "yes"}, Coefficients: map[string]float64{"x": 1}}
	p := predictFew(t, m, "x\n0\n2\n50\n", PredictOptions{})
	same(t, p.Labels, []string{"no", "yes", "yes"})
	near(t, "sigmoid", p.Probabilities[1][1], 0.8807970779778823)
	near(t, "the tail", p.Probabilities[0][2], math.Exp(-50))

	m.Loss, m.Classes = "poisson", nil
	same(t, predictFew(t, m, "x\n0\n2\n", PredictOptions{}), &Predictions{Rows: 2, Scores: [][]float64{{0, 2}}, Means: []float64{1, math.Exp(2)}})
	_, _, err := predict(t, m, PredictOptions{Path: save(t, "x\n0\n800\n")})
	refused(t, err, "the mean of row 2 overflows")
}

func TestIDsAreAsWritten(t *testing.T) {
	m := &Model{Coefficients: map[string]float64{"x": 2}, Input: &Input{Columns: []Column{{Name: "x", Mean: 4}}}}
	o := PredictOptions{IDs: []string{"key", "2"}, Text: shard.TextOptions{Decimal: "comma", Missing: []string{"-9"}}}
	p := predictFew(t, m, "key;x\n007;1,50\n12345678901234567891;-9\n1.000;\n", o)
	same(t, p.IDs, []IDColumn{{Name: "key", Values: []string{"007", "12345678901234567891", "1.000"}}, {Name: "x", Values: []string{"1,50", "-9", ""}}})
	same(t, p.Scores[0], []float64{3, 8, 8})
	for want, ids := range map[string][]string{`did you mean "key"`: {"Key"}, "twice": {"key", "1"}} {
		_, _, err := predict(t, m, PredictOptions{Path: save(t, "key,x\na,1\n"), IDs: ids})
		refused(t, err, want)
	}
}

func TestManyClassesComeInSmallRuns(t *testing.T) {
	const classes, rows = 200, 1000
	m := &Model{Loss: "hinge", Multiclass: oneVsRest, Input: &Input{Format: "libsvm"}}
	for k := range classes {
		name := strconv.Itoa(k)
		m.Classes, m.PerClass = append(m.Classes, name), append(m.PerClass, ClassModel{Class: name, Coefficients: map[string]float64{name: 1}})
	}
	var data strings.Builder
	for i := range rows {
		fmt.Fprintf(&data, "%d %d:%d 999:1\n", i, i%classes, i+1)
	}
	row := 0
	_, err := m.Predict(t.Context(), PredictOptions{Path: save(t, data.String()), IDs: []string{"label"}}, func(p *Predictions) error {
		if p.Rows*classes > windowScores {
			t.Errorf("a run of %d rows", p.Rows)
		}
		for i := range p.Rows {
			same(t, []any{p.IDs[0].Values[i], p.Labels[i], p.Scores[row%classes][i]}, []any{strconv.Itoa(row), m.Classes[row%classes], float64(row + 1)})
			row++
		}
		return nil
	})
	must(t, err)
	same(t, row, rows)
}
