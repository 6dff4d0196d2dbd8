//go:build consumers

package export

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/pkg/model"
)

// rounding allows for another order of the sums.
const rounding = 1e-12

func output(t *testing.T, stdin []byte, args ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	command := exec.CommandContext(t.Context(), args[0], args[1:]...)
	command.Stdin, command.Stderr = bytes.NewReader(stdin), &stderr
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", args[0], err, out, &stderr)
	}
	return out
}

// inSQLite imports the table as a user would, which leaves every value as text.
func inSQLite(t *testing.T, e example) columns {
	e.indexed = false
	query := exported(t, e.model, Options{Format: SQL, Query: Query{Table: "main.data", IDs: []string{"id"}}})
	script := fmt.Appendf(nil, ".import --csv '%s' data\n%s", e.file(t), query)
	rows, got := must(csv.NewReader(bytes.NewReader(output(t, script, "sqlite3", "-bail", "-csv", "-header"))).ReadAll()), columns{}
	for i, row := range rows[1:] {
		if row[0] != e.cell(i, "id") {
			t.Fatalf("row %d has the id %q", i, row[0])
		}
		for j := 1; j < len(row); j++ {
			got[rows[0][j]] = append(got[rows[0][j]], row[j])
		}
	}
	return got
}

// onnxRuntime returns the command that runs a model. The runtime comes from its Go
// binding, whose only build for Linux is for ARM, so other machines emulate that.
func onnxRuntime(t *testing.T) []string {
	runner := filepath.Join(t.TempDir(), "onnxrun")
	build, command := []string{"env", "CGO_ENABLED=1", "GOARCH=arm64"}, []string{runner}
	if runtime.GOARCH != "arm64" {
		build, command = append(build, "CC=aarch64-linux-gnu-gcc"), []string{"qemu-aarch64", "-cpu", "cortex-a72", "-L", "/usr/aarch64-linux-gnu", runner}
	}
	output(t, nil, append(build, "go", "build", "-C", "onnxrun", "-o", runner, ".")...)
	module := output(t, nil, "go", "list", "-C", "onnxrun", "-m", "-f", "{{.Dir}}", "github.com/yalue/onnxruntime_go")
	return append(command, filepath.Join(strings.TrimSpace(string(module)), "test_data", "onnxruntime_arm64.so"))
}

func inONNX(t *testing.T, e example, command []string) columns {
	path := save(t, "model.onnx", exported(t, e.model, Options{Format: ONNX}))
	output(t, nil, "/usr/bin/python3", "-c", "import onnx, sys; onnx.checker.check_model(onnx.load(sys.argv[1]), full_check=True)", path)
	tensors := map[string][][]string{}
	for _, row := range e.table[1:] {
		numbers := slices.Clone(row)
		for j, name := range e.table[0] {
			if row[j] == "" || row[j] == "NA" {
				numbers[j] = "NaN"
			}
			value := numbers[j]
			if e.model.Input != nil && slices.ContainsFunc(e.model.Input.Columns, func(c model.Column) bool { return c.Name == name && c.Levels != nil }) {
				value = row[j]
			}
			tensors[name] = append(tensors[name], []string{value})
		}
		tensors["features"], tensors["v"] = append(tensors["features"], numbers[:len(row)-1]), append(tensors["v"], numbers[1:])
	}
	tensors["data_score"] = tensors["score"]
	var results map[string][][]string
	if err := json.Unmarshal(output(t, must(json.Marshal(tensors)), append(command, path)...), &results); err != nil {
		t.Fatal(err)
	}
	got := columns{}
	for result, rows := range results {
		for _, row := range rows {
			for k, value := range row {
				if name := e.column(result, k, len(row)); len(row) != 2 || k == 1 {
					got[name] = append(got[name], value)
				}
			}
		}
	}
	return got
}

func inLIBLINEAR(t *testing.T, e example, flags ...string) (rows [][]string) {
	out := filepath.Join(t.TempDir(), "out")
	output(t, nil, slices.Concat([]string{"liblinear-predict"}, flags, []string{e.file(t), save(t, "model", exported(t, e.model, Options{Format: LIBLINEAR})), out})...)
	for line := range strings.Lines(string(must(os.ReadFile(out)))) {
		rows = append(rows, strings.Fields(line))
	}
	return rows
}

func field(rows [][]string, j int) (values []string) {
	for _, row := range rows {
		values = append(values, row[j])
	}
	return values
}

func TestConsumersPredictAsWeDo(t *testing.T) {
	runner := onnxRuntime(t)
	for _, e := range append(trained(t), extremes()...) {
		want := e.predict(t)
		compare := func(t *testing.T, got columns) {
			if a, b := slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want)); !slices.Equal(a, b) {
				t.Fatalf("got the columns %q, want %q", a, b)
			}
			for name := range want {
				agree(t, name, got[name], want[name], rounding)
			}
		}
		t.Run(e.name+"/sqlite", func(t *testing.T) { compare(t, inSQLite(t, e)) })
		t.Run(e.name+"/onnx", func(t *testing.T) { compare(t, inONNX(t, e, runner)) })
		if !e.indexed {
			continue
		}
		t.Run(e.name+"/liblinear", func(t *testing.T) {
			result := "label"
			if e.model.Classes == nil {
				result = "score"
			}
			agree(t, result, field(inLIBLINEAR(t, e), 0), want[result], rounding)
			if e.model.Loss != "logistic" || e.model.Multiclass == "multinomial" {
				return
			}
			rows := inLIBLINEAR(t, e, "-b", "1")
			for j, class := range rows[0][1:] {
				if k := slices.Index(e.model.Classes, class); len(e.model.Classes) > 2 || k == 1 {
					name := e.column("probability", k, len(e.model.Classes))
					agree(t, name, field(rows[1:], 1+j), want[name], 1e-6) // it prints six digits
				}
			}
		})
	}
}

// Predict fails on such rows. A consumer cannot, so it must give no answer rather than a wrong one.
func TestConsumersDoNotScoreWhatWeRefuse(t *testing.T) {
	e := example{
		table: [][]string{{"id", "x", "job", "base"}, {"0", "1", "a", "0"}, {"1", "", "a", "0"}, {"2", "1", "", "0"}, {"3", "1", "a", ""}},
		model: &model.Model{
			Loss: "logistic", Classes: []string{"p", "q", "r"}, Multiclass: "multinomial",
			PerClass: []model.ClassModel{{Class: "p", Coefficients: map[string]float64{"x": 1, "job=a": 1}}, {Class: "q"}, {Class: "r"}},
			Input:    &model.Input{Missing: "error", Offset: "base", Columns: []model.Column{{Name: "x", Mean: 2}, {Name: "job", Levels: []string{"a", "b"}}}},
		},
	}
	for none, got := range map[string]columns{"": inSQLite(t, e), "NaN": inONNX(t, e, onnxRuntime(t))} {
		agree(t, "label", got["label"], []string{"p", "", "", ""}, 0)
		agree(t, "score", got["score_p"], []string{"2", none, none, none}, 0)
		agree(t, "probability", got["probability_r"][1:], []string{none, none, none}, 0)
	}
}

func TestConsumersOfSQLRefuseAnAbsentColumn(t *testing.T) {
	query := exported(t, &model.Model{Loss: "squared", Coefficients: map[string]float64{"x": 1}}, Options{Format: SQL})
	out, err := exec.CommandContext(t.Context(), "sqlite3", ":memory:", "CREATE TABLE data (w); INSERT INTO data VALUES (1);"+string(query)).CombinedOutput()
	if err == nil || !bytes.Contains(out, []byte("no such column")) {
		t.Errorf("got %s, %v", out, err)
	}
}

func TestConsumersOfAnEmptyModel(t *testing.T) {
	e := example{model: &model.Model{Loss: "squared", Intercept: 1.5}, table: [][]string{{"id", "1", "y"}, {"0", "2", "0"}, {"1", "", "0"}}, indexed: true}
	agree(t, "sqlite", inSQLite(t, e)["score"], []string{"1.5", "1.5"}, 0)
	agree(t, "liblinear", field(inLIBLINEAR(t, e), 0), []string{"1.5", "1.5"}, 0)
}
