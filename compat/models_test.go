package compat

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/pkg/model"
)

const columns = " --features age,income,job,zip --categorical zip"

// models has train's flags for each kind of model. Those without a label are of LIBSVM data.
var models = map[string]string{
	"squared":       "--label spend --lambda-ratio 0.05 --weight weight" + columns,
	"huber":         "--label spend --loss huber --huber-delta 20 --lambda-ratio 0.05 --lower 0" + columns,
	"quantile":      "--label spend --loss quantile --quantile 0.8 --lambda-ratio 0.05" + columns,
	"poisson":       "--label visits --loss poisson --offset exposure --lambda-ratio 0.05" + columns,
	"hinge":         "--label bought --loss hinge --lambda-ratio 0.1 --class-weight balanced" + columns,
	"squared-hinge": "--label plan --positive top --loss squared-hinge --l2 0.1 --missing drop" + columns,
	"validated":     "--label bought --path 5 --path-ratio 0.05 --cv 3" + columns,
	"multinomial":   "--label plan --lambda-ratio 0.1" + columns,
	"ovr":           "--label plan --multiclass ovr --loss hinge --path 3 --path-ratio 0.1" + columns,
	"group":         "--label bought --penalty group --lambda-ratio 0.1" + columns,
	"group-linf":    "--label bought --penalty group-linf --loss hinge --lambda-ratio 0.1" + columns,
	"slope":         "--label spend --penalty slope --lambda-ratio 0.1" + columns,
	"subset":        "--label spend --max-features 3 --l2 0.01 --exact" + columns,
	"subset-path":   "--label bought --penalty l0 --l2 0.01 --path 3" + columns,
	"splines":       "--label spend --splines --knots 4 --max-features 2" + columns,
	"pairs":         "--label spend --interactions --lambda-ratio 0.01" + columns,
	"libsvm":        "--loss logistic --lambda-ratio 0.1 --intercept=false --standardize=false",
}

func TestStoredModelsPredictAsTheyDid(t *testing.T) {
	eachRelease(t, writeModels, func(t *testing.T, dir string) {
		for _, path := range glob(t, dir, "models", "*.json") {
			name := strings.TrimSuffix(filepath.Base(path), ".json")
			t.Run(name, func(t *testing.T) {
				m, err := model.Load(path)
				must(t, err)
				loaded, err := json.Marshal(m)
				must(t, err)
				keepsJSON(t, read(t, path), loaded)

				data := dataOf(dir, name)
				sameScores(t, read(t, filepath.Join(dir, "models", name+".csv")), run(t, "coordinator", "predict", "--model", path, "--data", data))
				run(t, "coordinator", "verify", "--model", path, "--data", data)
			})
		}
	})
}

func dataOf(dir, modelName string) string {
	if modelName == "libsvm" {
		return filepath.Join(dir, "models", "data", "sparse.svm")
	}
	return filepath.Join(dir, "models", "data", "customers.csv")
}

func writeModels(t *testing.T, dir string) {
	write(t, dataOf(dir, "squared"), read(t, customers(t)))
	write(t, dataOf(dir, "libsvm"), read(t, shape{40, 8, 2}.libsvm(t)))
	for name, flags := range models {
		path, data := filepath.Join(dir, "models", name), dataOf(dir, name)
		run(t, "coordinator", append([]string{"train", "--data", data, "--out", path + ".json"}, strings.Fields(flags)...)...)
		write(t, path+".csv", run(t, "coordinator", "predict", "--model", path+".json", "--data", data))
	}
}

// sameScores compares two outputs of predict, up to rounding.
func sameScores(t *testing.T, released, today []byte) {
	t.Helper()
	want, err := csv.NewReader(bytes.NewReader(released)).ReadAll()
	must(t, err)
	got, err := csv.NewReader(bytes.NewReader(today)).ReadAll()
	must(t, err)
	if len(got) != len(want) {
		t.Fatalf("there are %d lines, but were %d", len(got), len(want))
	}
	for i := range want {
		if !slices.EqualFunc(want[i], got[i], sameCell) {
			t.Fatalf("line %d is %q, but was %q", i+1, got[i], want[i])
		}
	}
}

func sameCell(a, b string) bool {
	x, errX := strconv.ParseFloat(a, 64)
	y, errY := strconv.ParseFloat(b, 64)
	return a == b || errX == nil && errY == nil && near(x, y)
}

// Package convert has fixtures of odd values. These are whole directories, as users keep them.
func TestStoredShardsHoldTheirRows(t *testing.T) {
	eachRelease(t, func(t *testing.T, dir string) {
		must(t, os.Mkdir(filepath.Join(dir, "shards"), 0o777))
		for _, format := range []string{"parquet", "arrow"} {
			out := filepath.Join(dir, "shards", format)
			run(t, "coordinator", "convert", "--data", customers(t), "--label", "bought", "--categorical", "zip", "--to", format, "--shard-bytes", "2KB", "--out", out)
		}
	}, func(t *testing.T, dir string) {
		trained := filepath.Join(t.TempDir(), "model.json")
		run(t, "coordinator", "train", "--data", customers(t), "--label", "bought", "--categorical", "zip", "--l2", "0.1", "--out", trained)
		want := run(t, "coordinator", "predict", "--model", trained, "--data", customers(t))
		for _, shards := range glob(t, dir, "shards", "*") {
			sameScores(t, want, run(t, "coordinator", "predict", "--model", trained, "--data", shards))
			run(t, "coordinator", "verify", "--model", trained, "--data", shards)
		}
	})
}
