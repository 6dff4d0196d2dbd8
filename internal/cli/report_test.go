package cli

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/train"
)

const reportedTable = "x,z,y\n1,5,a\n2,3,a\n3,9,b\n4,1,a\n5,7,b\n6,2,b\n"

func pageHas(t *testing.T, path string, wanted ...string) {
	t.Helper()
	page, err := os.ReadFile(path)
	for _, want := range wanted {
		if !strings.Contains(string(page), want) {
			t.Errorf("%s lacks %q (error %v)", path, want, err)
		}
	}
}

func TestReportsNameTheirData(t *testing.T) {
	inFolder(t, map[string]string{"train.csv": reportedTable, "held.csv": reportedTable + "7,7,b\n"})
	fit := strings.Fields("train --data train.csv --path 3 --out m.json --report r.html")
	expect(t, exitDone, "model written", fit...)
	pageHas(t, "r.html", "6 rows of train.csv. This is the training data", "ROC curve", "Coefficients along the path")
	expect(t, exitDone, "model written", append(fit, "--validation", "held.csv")...)
	pageHas(t, "r.html", "7 rows of held.csv. This is the validation data")
	expect(t, exitDone, "report written", "report", "--model", "m.json", "--step", "1", "--out", "r.html")
	pageHas(t, "r.html", "No feature is in the model")

	// Bad input leaves the old report, and starts no training.
	expect(t, exitUsage, "absent.csv", "report", "--model", "m.json", "--data", "absent.csv", "--out", "r.html")
	pageHas(t, "r.html", "No feature is in the model")
	expect(t, exitUsage, "overwrite", "report", "--model", "m.json", "--out", "m.json")
	for _, path := range []string{"-", "./new.json", "train.csv", "absent/r.html"} {
		expect(t, exitUsage, "--report", "train", "--data", "train.csv", "--lambda", "0.1", "--out", "new.json", "--report", path)
	}
	if _, err := os.Stat("new.json"); err == nil {
		t.Error("a refused run wrote a model")
	}
}

func TestTheReportOfTrainingDoesWithoutData(t *testing.T) {
	inFolder(t, map[string]string{"train.csv": reportedTable})
	m := &model.Model{Loss: "logistic", Classes: []string{"a", "b"}, Rows: 100, Coefficients: map[string]float64{"x": 1}, Input: &model.Input{Label: "y"}}
	interrupted, cancel := context.WithCancel(t.Context())
	cancel()
	o := train.Options{Notice: func(string) {}}
	for _, c := range []struct {
		ctx        context.Context
		path, want string
	}{
		{t.Context(), "only-on-workers.csv", "There are no metrics"},
		{interrupted, "train.csv", "There are no metrics"},
		{t.Context(), "train.csv", "did not read the same data"},
	} {
		o.Data.Path = c.path
		if err := (&reportFlag{"r.html"}).write(c.ctx, m, "m.json", o); err != nil {
			t.Fatal(err)
		}
		pageHas(t, "r.html", c.want, "Coefficients")
	}
	err := (&reportFlag{filepath.Join("gone", "r.html")}).write(t.Context(), m, "m.json", o)
	if err == nil || fault.IsInput(err) || !strings.Contains(err.Error(), "the model is in m.json") {
		t.Errorf("a report that cannot be written gives %v", err)
	}
}
