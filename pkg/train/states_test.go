package train

import (
	"bytes"
	"crypto/sha256"
	"encoding/gob"
	"flag"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/fewpass/fewpass/internal/core/resume"
)

// statesFile has a line for each field of each state that a solver saves, such as
// "route: Records[].Bound float".
const statesFile = "testdata/states.txt"

var (
	pinStates   = flag.Bool("pin-states", false, "add the new fields of saved states to "+statesFile)
	statesMutex sync.Mutex
	frameNumber = regexp.MustCompile(` \d.*`)
)

// checkSavedFields compares the states in some checkpoints with statesFile. A field that is
// renamed, retyped or dropped would make users' checkpoints unreadable.
func checkSavedFields(t *testing.T, checkpoints [][]byte) {
	t.Helper()
	today := savedFields(t, checkpoints)
	statesMutex.Lock()
	defer statesMutex.Unlock()
	content, err := os.ReadFile(statesFile)
	if err != nil {
		t.Fatal(err)
	}
	pinned := slices.Collect(strings.Lines(string(content)))
	for _, line := range pinned {
		frame, _, _ := strings.Cut(line, ":")
		if lines, saved := today[frame]; saved && !slices.Contains(lines, line) {
			t.Errorf("a saved field is gone or changed; keep it, or give the frame a new name and salvage the old one: %s", line)
		}
	}
	for _, lines := range today {
		for _, line := range lines {
			if !*pinStates && !slices.Contains(pinned, line) {
				t.Errorf("a saved field is new; run this test with -pin-states: %s", line)
			}
		}
		pinned = append(pinned, lines...)
	}
	if *pinStates {
		slices.Sort(pinned)
		if err := os.WriteFile(statesFile, []byte(strings.Join(slices.Compact(pinned), "")), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

// savedFields returns the lines for statesFile, by the frame's name without its number.
func savedFields(t *testing.T, checkpoints [][]byte) map[string][]string {
	lines := map[string][]string{}
	for _, saved := range checkpoints {
		var contents struct{ States map[string][]byte }
		_, body, _ := bytes.Cut(saved, []byte("\n"))
		if err := gob.NewDecoder(bytes.NewReader(body[sha256.Size:])).Decode(&contents); err != nil {
			t.Fatal(err)
		}
		for place, state := range contents.States {
			frame := frameNumber.ReplaceAllString(path.Base(place), "")
			if lines[frame] != nil {
				continue
			}
			fields, err := resume.Fields(state)
			if err != nil {
				t.Fatal(err)
			}
			for _, field := range fields {
				lines[frame] = append(lines[frame], frame+": "+field+"\n")
			}
		}
	}
	return lines
}
