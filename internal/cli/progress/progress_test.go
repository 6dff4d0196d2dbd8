package progress

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"
)

func TestALineFitsAnyWidth(t *testing.T) {
	s := Status{Phase: "path", Done: 25, Total: 100, Details: []string{"gap 1.0e-03", "pass 4", "features 12", "objective 0.2549"}}
	for width, want := range map[int]string{
		120: " | 1:02  path [===         ] 25/100  gap 1.0e-03  pass 4  features 12  objective 0.2549",
		79:  " | 1:02  path [===         ] 25/100  gap 1.0e-03  pass 4  features 12",
		39:  " | 1:02  path 25/100  gap 1.0e-03",
	} {
		if got := s.line(62*time.Second, width, false); got != want {
			t.Errorf("at width %d: %q", width, got)
		}
	}
	styles := regexp.MustCompile("\x1b\\[[0-9]*m")
	for width := -1; width < 120; width++ {
		bare, coloured := s.line(100*time.Hour, width, false), s.line(100*time.Hour, width, true)
		if len(bare) > max(width, 0) || styles.ReplaceAllString(coloured, "") != bare {
			t.Errorf("at width %d: %q, and in colour %q", width, bare, coloured)
		}
	}
}

func TestTextTakesTheLinesPlace(t *testing.T) {
	var out strings.Builder
	d := &Display{out: &out}
	d.draw("one")
	fmt.Fprint(d, "half ")
	d.draw("two")
	fmt.Fprintln(d, "a notice")
	d.draw("three")
	if want := "\rone\x1b[J\r\r\x1b[Jhalf a notice\n\rthree\x1b[J\r"; out.String() != want {
		t.Errorf("wrote %q", out.String())
	}
}

func TestAPipeGetsOnlyTheText(t *testing.T) {
	var out strings.Builder
	d := Start(t.Context(), &out, nil)
	fmt.Fprintln(d, "a notice")
	d.Stop()
	if d.Live() || out.String() != "a notice\n" {
		t.Errorf("wrote %q", out.String())
	}
}
