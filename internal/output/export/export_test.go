package export

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/pkg/model"
)

func TestTrainedModels(t *testing.T) {
	for _, e := range trained(t) {
		t.Run(e.name, func(t *testing.T) {
			for _, format := range []string{ONNX, SQL, CSV} {
				if !bytes.Equal(exported(t, e.model, Options{Format: format}), exported(t, e.model, Options{Format: format})) {
					t.Errorf("two exports as %s differ", format)
				}
			}
			checkGraph(t, exported(t, e.model, Options{Format: ONNX}))
			if e.indexed {
				checkWeights(t, e)
			}
		})
	}
}

// checkWeights scores the rows by the lines of a LIBLINEAR model.
func checkWeights(t *testing.T, e example) {
	_, weights, _ := strings.Cut(string(exported(t, e.model, Options{Format: LIBLINEAR})), "bias 1\nw\n")
	lines, want, scores := slices.Collect(strings.Lines(weights)), e.predict(t), max(len(e.model.PerClass), 1)
	for k := range scores {
		var got []string
		for i := range e.table[1:] {
			z := 0.0
			for j, line := range lines {
				x := 1.0
				if j < len(lines)-1 {
					x, _ = strconv.ParseFloat(e.cell(i, fmt.Sprint(j+1)), 64) // 0 if absent
				}
				z += x * must(strconv.ParseFloat(strings.Fields(line)[k], 64))
			}
			got = append(got, fmt.Sprint(z))
		}
		agree(t, "score", got, want[e.column("score", k, scores)], 1e-12)
	}
}

// fields returns the values of one field of a protobuf message.
func fields(t *testing.T, m []byte, wanted protowire.Number) (values [][]byte) {
	for len(m) > 0 {
		number, _, n := protowire.ConsumeField(m)
		if n < 0 {
			t.Fatal(protowire.ParseError(n))
		}
		if number == wanted {
			value, _ := protowire.ConsumeBytes(m[protowire.SizeTag(number):])
			values = append(values, value)
		}
		m = m[n:]
	}
	return values
}

// checkGraph checks that each value of an ONNX model is defined once, before it is used.
func checkGraph(t *testing.T, encoded []byte) {
	graph, defined := fields(t, encoded, 7)[0], map[string]bool{}
	visit := func(m []byte, field protowire.Number, defines bool) {
		for _, name := range fields(t, m, field) {
			if defined[string(name)] == defines {
				t.Errorf("%q is defined twice, or too late", name)
			}
			defined[string(name)] = true
		}
	}
	for _, input := range fields(t, graph, 11) {
		visit(input, 1, true)
	}
	for _, constant := range fields(t, graph, 5) {
		visit(constant, 8, true)
	}
	for _, node := range fields(t, graph, 1) {
		visit(node, 1, false)
		visit(node, 2, true)
	}
	for _, output := range fields(t, graph, 12) {
		visit(output, 1, false)
	}
}

// naming returns a model with the word in every place that a name can have.
func naming(word string) *model.Model {
	m := &model.Model{Loss: "logistic", Classes: []string{word, "y", "z"}, Multiclass: "ovr", Input: &model.Input{
		Offset: word + "o", NAValues: []string{word + "n"},
		Columns: []model.Column{{Name: word}, {Name: word + "t", Levels: []string{word}}},
	}}
	level := word + "t=" + word
	m.PerClass = []model.ClassModel{
		{Class: word, Intercept: -1, Coefficients: map[string]float64{word: 0.1, level: -2}},
		{Class: "y", Interactions: []model.Interaction{{Features: [2]string{word, level}, Value: 3}}},
		{Class: "z", Splines: []model.Spline{{Feature: word, Knots: []float64{-1, 1}, Values: []float64{4, 5}}}},
	}
	return m
}

func TestNamesStayTextInSQL(t *testing.T) {
	for dialect, quoted := range map[string]string{
		"standard": `"(?:[^"]|"")*"|'(?:[^']|'')*'`,
		"mysql":    "`(?:[^`]|``)*`" + `|_utf8mb4 X'[0-9a-f]*'|'(?:[^'\\]|'')*'`,
		"bigquery": "`(?:[^`\\\\\n]|\\\\.)*`" + `|'(?:[^'\\\n]|\\.)*'`,
	} {
		code := func(word string) string {
			query := exported(t, naming(word), Options{Format: SQL, Query: Query{Dialect: dialect, Table: word, IDs: []string{word}}})
			return regexp.MustCompile(quoted).ReplaceAllString(string(query), "?")
		}
		for _, word := range append(hostile, `\`, "'", `"`, "`") {
			if got, want := code(word), code("harmless"); got != want {
				t.Errorf("%s: %q changes what lies outside the quotes:\n%s", dialect, word, got)
			}
		}
	}
}

func TestNamesStayTextInCSV(t *testing.T) {
	for _, word := range append(hostile, "@SUM(A1)", "-2+3", "+cmd|x") {
		safe := word
		if strings.ContainsAny(word[:1], "=+-@") {
			safe = "'" + word
		}
		want := [][]string{
			{"class", "term", "feature", "times", "knot", "value"},
			{safe, "intercept", "", "", "", "-1"},
			{safe, "offset", safe + "o", "", "", "1"},
			{safe, "linear", safe, "", "", "0.1"},
			{safe, "linear", safe + "t=" + word, "", "", "-2"},
			{"y", "intercept", "", "", "", "0"},
			{"y", "offset", safe + "o", "", "", "1"},
			{"y", "pair", safe, safe + "t=" + word, "", "3"},
			{"z", "intercept", "", "", "", "0"},
			{"z", "offset", safe + "o", "", "", "1"},
			{"z", "spline", safe, "", "-1", "4"},
			{"z", "spline", safe, "", "1", "5"},
		}
		got := must(csv.NewReader(bytes.NewReader(exported(t, naming(word), Options{Format: CSV}))).ReadAll())
		if !slices.EqualFunc(got, want, slices.Equal) {
			t.Errorf("got %q\nwant %q", got, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	with := func(feature string) map[string]float64 { return map[string]float64{feature: 1} }
	for _, c := range []struct {
		format, reason string
		model.Model
	}{
		{LIBLINEAR, "--loss poisson", model.Model{Loss: "poisson"}},
		{LIBLINEAR, "--offset", model.Model{Input: &model.Input{Offset: "base"}}},
		{LIBLINEAR, "--interactions", model.Model{Interactions: []model.Interaction{{Features: [2]string{"1", "2"}, Value: 1}}}},
		{LIBLINEAR, "--splines", model.Model{Splines: []model.Spline{{Feature: "1", Knots: []float64{0, 1}, Values: []float64{0, 1}}}}},
		{LIBLINEAR, `class "yes"`, model.Model{Classes: []string{"0", "yes"}}},
		{LIBLINEAR, `class "0.5"`, model.Model{Classes: []string{"0", "0.5"}}},
		{LIBLINEAR, `class "3000000000"`, model.Model{Classes: []string{"0", "3000000000"}}},
		{LIBLINEAR, `"age" comes from a table`, model.Model{Coefficients: with("age")}},
		{LIBLINEAR, `"2" comes from a table`, model.Model{Coefficients: with("2"), Input: &model.Input{Positions: 2, Columns: []model.Column{{Name: "2"}}}}},
		{LIBLINEAR, "index 0", model.Model{Coefficients: with("0")}},
		{LIBLINEAR, "index 2147483647", model.Model{Coefficients: with("2147483647")}},
		{ONNX, "smaller indices", model.Model{Coefficients: with("1099511627776")}},
		{ONNX, "no feature", model.Model{}},
		{SQL, "NUL", model.Model{Coefficients: with("a\x00")}},
		{"pmml", "choose onnx", model.Model{}},
	} {
		var out bytes.Buffer
		_, err := Write(&out, &c.Model, Options{Format: c.format})
		if !fault.IsInput(err) || !strings.Contains(err.Error(), c.reason) || out.Len() > 0 {
			t.Errorf("%s, %s: got %v after %d bytes", c.format, c.reason, err, out.Len())
		}
	}
}
