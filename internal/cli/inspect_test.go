package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func inspectText(t *testing.T, text string, flags ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "data")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	status, stdout, stderr := execute(t, append([]string{"inspect", "--data", path}, flags...)...)
	if status != exitDone {
		t.Fatalf("status %d: %s", status, stderr)
	}
	return stdout
}

func TestInspect(t *testing.T) {
	const people = "age,job,spend,bought\n30,cook,1.5,yes\n,cook,2.5,no\n50,\x1b[2J,4,no\n40,,8,maybe\n20,cook,1,\n"
	for _, c := range []struct {
		text, flags string
		want        []string
	}{
		{people, "--label bought", []string{
			"format csv", "rows 5, of which 4 would be used", "features 5", "label bought, 3 classes", "no 2 50.0%",
			"1 age number 1 feature 30 to 50, mean 40", `2 job text 1 feature 3 levels: cook (2), "" (1), "\x1b[2J" (1)`, "4 bought text 1 label",
		}},
		{people, "", []string{"rows 5\n", "label none", "features 9", "1 age number 1 feature 20 to 50, mean 35"}},
		{people, "--label spend --drop job", []string{"label spend, a quantity", "2 job text - dropped", "1 to 8, 5 distinct"}},
		{people, "--label bought --missing drop", []string{"of which 2 would be used", "1 age number 1 "}},
		{"x,label\n1,a\n2,a\n", "", []string{"label, 1 class", "training would stop", "only one class"}},
		{"+1 3:1 70:2\n-1 5:1\n1 3:4\n", "", []string{"format libsvm", "features 3", "1 2 66.7%", "indices 3 to 70, 3 in use"}},
	} {
		report := inspectText(t, c.text, strings.Fields(c.flags)...)
		words := strings.Join(strings.FieldsFunc(report, func(r rune) bool { return r == ' ' }), " ")
		for _, want := range c.want {
			if !strings.Contains(words, want) || strings.Contains(report, "\x1b") {
				t.Errorf("with %q, want %q in:\n%s", c.flags, want, report)
			}
		}
	}
}

func TestInspectSumsUpAWideTable(t *testing.T) {
	var header []byte
	for k := range 5000 {
		header = fmt.Appendf(header, "x%d,", k)
	}
	text := string(header) + "label\n" + strings.Repeat("1,", 5000) + "a\n" + strings.Repeat("2,", 4999) + ",b\n"
	report := inspectText(t, text)
	if strings.Count(report, "\n") > 50 || !strings.Contains(report, " x4999 ") || !strings.Contains(report, "not shown: 4989 of type number") {
		t.Errorf("the report is:\n%.4000s", report)
	}
	if lines := strings.Count(inspectText(t, text, "--all"), "\n"); lines < 5001 {
		t.Errorf("--all gives %d lines", lines)
	}
}
