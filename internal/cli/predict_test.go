package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/fault"
)

func TestPredictCommand(t *testing.T) {
	t.Chdir(t.TempDir())
	const rest = `"intercept": -1, "coefficients": {"1": 0.5}}`
	for name, content := range map[string]string{
		"classes.json":    `{"format": 1, "loss": "hinge", "classes": ["-1", "1"], ` + rest,
		"regression.json": `{"format": 1, "loss": "squared", ` + rest,
		"good.svm":        "1 1:5\n-1\n",
		"bad.svm":         "1 1:5\n1 1:x\n",
	} {
		if err := os.WriteFile(name, []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
	}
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
