package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/pkg/model"
)

func TestVerifyAndInitReadTheDataAsTrainingDid(t *testing.T) {
	dir := t.TempDir()
	data, path := filepath.Join(dir, "data.txt"), filepath.Join(dir, "model.json")
	if err := os.WriteFile(data, []byte("a!b!code!out\n1!5!1!2\n2!3!2!4.5\n3!8!1!5\n4!1!2!9\n5!!1!9.5\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	expect := func(status int, text string, args ...string) {
		t.Helper()
		if got, stdout, stderr := execute(t, append(args, "--data", data)...); got != status || !strings.Contains(stdout+stderr, text) {
			t.Fatalf("%v: status %d\n%s%s", args, got, stderr, stdout)
		}
	}
	expect(exitDone, "optimal", "train", "--separator", "!", "--label", "out", "--drop", "a", "--categorical", "code", "--lambda", "0.1", "--out", path)
	expect(exitDone, "verified: 1 model on 5 rows", "verify", "--model", path)
	expect(exitDone, "code=", "train", "--separator", "!", "--init", path, "--out", path)
	expect(exitUsage, "--init is the start for one strength", "train", "--init", path, "--path", "3", "--out", path)
	m, err := model.Load(path)
	m.Coefficients["b"]++
	if err != nil || m.Save(path) != nil {
		t.Fatal(err)
	}
	expect(exitFailed, `"verdict": "rejected"`, "verify", "--json", "--model", path)
}
