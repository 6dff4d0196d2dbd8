package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/base/fault"
)

func TestPredictCommand(t *testing.T) {
	const rest = `"intercept": -1, "coefficients": {"1": 0.5}}`
	inFolder(t, map[string]string{
		"classes.json":    `{"format": 1, "loss": "hinge", "classes": ["-1", "1"], ` + rest,
		"regression.json": `{"format": 1, "loss": "squared", ` + rest,
		"good.svm":        "1 1:5\n-1\n",
		"bad.svm":         "1 1:5\n1 1:x\n",
	})
	predict := func(args string) (string, error) {
		var stdout, stderr strings.Builder
		command := newPredictCommand()
		command.SilenceUsage = true
		command.SetArgs(strings.Fields(args))
		command.SetOut(&stdout)
		command.SetErr(&stderr)
		err := command.ExecuteContext(t.Context())
		return stdout.String(), err
	}

	if out, err := predict("--model regression.json --data good.svm"); out != "score\n1.5\n-1\n" || err != nil {
		t.Errorf("got %q, %v", out, err)
	}
	if out, err := predict("--model classes.json --data good.svm --out scores.csv"); out != "" || err != nil {
		t.Errorf("got %q, %v", out, err)
	}
	for _, args := range []string{
		"--model classes.json --data bad.svm --out scores.csv",
		"--model classes.json --data bad.svm",
		"--model classes.json --data good.svm --out scores.xlsx",
		"--model classes.json --data good.svm --out good.svm",
		"--model classes.json --data good.svm --out " + filepath.Join("absent", "scores.csv"),
		"--model good.svm --data good.svm",
		"--model classes.json",
		"--data good.svm",
	} {
		if out, err := predict(args); out != "" || !fault.IsInput(err) {
			t.Errorf("%s: got %q, %v", args, out, err)
		}
	}
	if got, err := os.ReadFile("scores.csv"); string(got) != "label,score\n1,1.5\n-1,-1\n" {
		t.Errorf("the file holds %q, %v", got, err)
	}
}

// inFolder moves to a new folder that holds the files.
func inFolder(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, content := range files {
		if err := os.WriteFile(name, []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

func TestOutputsOfPredictAndEvaluate(t *testing.T) {
	const line = `"intercept": 0, "coefficients": {"x": 1}`
	inFolder(t, map[string]string{
		"two.json":   `{"format": 1, "loss": "logistic", "classes": ["a", "b"], ` + line + `}`,
		"count.json": `{"format": 1, "loss": "poisson", ` + line + `}`,
		"three.json": `{"format": 1, "loss": "hinge", "classes": ["=a", "b", "c,d"], "multiclass": "ovr", "intercept": 0, "coefficients": {},
			"per_class": [{"class": "=a", "intercept": 2}, {"class": "b", ` + line + `}, {"class": "c,d", "intercept": -1}]}`,
		"path.json":    `{"format": 1, "loss": "squared", ` + line + `, "path": [{"lambda": 1, "intercept": 5, "coefficients": {}}, {"lambda": 0.1, ` + line + `}]}`,
		"subsets.json": `{"format": 1, "loss": "squared", ` + line + `, "path": [{"l0": 0.5, "intercept": 2, "coefficients": {}}, {"l0": 0.1, ` + line + `}]}`,
		"data.csv":     "key,x,label,n\n007,0,a,1\n=A1,0,b,3\n",
	})
	for _, c := range []struct{ args, stdout, stderr string }{
		{"predict --model two.json --id key,label", "key,data_label,label,score,probability\n007,a,a,0,0.5\n'=A1,b,a,0,0.5\n", "apostrophe before 1 cell"},
		{"predict --model count.json", "score,mean\n0,1\n0,1\n", ""},
		{"predict --model three.json", "label,score_=a,score_b,\"score_c,d\"\n'=a,2,0,-1\n'=a,2,0,-1\n", ""},
		{"predict --model path.json --lambda 0.7", "score\n5\n5\n", "lambda 1, step 1 of 2"},
		{"predict --model path.json --step 1", "score\n5\n5\n", "step 1 of 2 on the path: lambda 1,"},
		{"evaluate --model subsets.json --label n --step 1 --json",
			"{\n  \"lambda\": 0,\n  \"l0\": 0.5,\n  \"rows\": 2,\n  \"weight\": 2,\n  \"rmse\": 1,\n  \"mae\": 1,\n  \"r2\": 0\n}\n", "l0 0.5"},
		{"evaluate --model two.json", "rows      2\naccuracy  0.5\nAUC       0.5\nlog loss  0.693147\n\n" +
			"  true \\ predicted  a  b\n                 a  1  0\n                 b  1  0\n", ""},
		{"evaluate --model count.json --label n", "rows      2\nRMSE      1.41421\nMAE       1\nR²        -1\ndeviance  1.29584\n", ""},
		{"evaluate --model path.json --label n --lambda 1 --json",
			"{\n  \"lambda\": 1,\n  \"rows\": 2,\n  \"weight\": 2,\n  \"rmse\": 3.1622776601683795,\n  \"mae\": 3,\n  \"r2\": -9\n}\n", "step 1 of 2"},
	} {
		status, stdout, stderr := execute(t, strings.Fields(c.args+" --data data.csv")...)
		if status != exitDone || stdout != c.stdout || !strings.Contains(stderr, c.stderr) {
			t.Errorf("%s: status %d, %q, %q", c.args, status, stdout, stderr)
		}
	}
	for _, args := range []string{
		"evaluate --model three.json", "predict --model two.json --lambda 1", "predict --model two.json --id nothing",
		"predict --model path.json --step 0", "predict --model path.json --step 1 --lambda 1", "predict --model subsets.json --lambda 0",
	} {
		if status, stdout, stderr := execute(t, strings.Fields(args+" --data data.csv")...); status != exitUsage || stdout != "" {
			t.Errorf("%s: status %d, %q, %q", args, status, stdout, stderr)
		}
	}

	execute(t, strings.Fields("predict --model count.json --data data.csv --id key,x --out scores.parquet")...)
	_, stdout, stderr := execute(t, strings.Fields("predict --model count.json --data scores.parquet --format parquet --id key,mean")...)
	if stdout != "key,data_mean,score,mean\n007,1,0,1\n'=A1,1,0,1\n" {
		t.Errorf("the Parquet file gives %q, %q", stdout, stderr)
	}
}
