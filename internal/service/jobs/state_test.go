package jobs

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/base/fault"
)

// A script applies commands to a state, as entries of one term.
type script struct {
	*State
	t           *testing.T
	index, term uint64
}

func newScript(t *testing.T) *script { return &script{State: NewState(), t: t, term: 2} }

func (s *script) try(c Command) error {
	s.t.Helper()
	if c.Term == 0 {
		c.Term = s.term
	}
	entry, err := c.Encode()
	if err != nil {
		s.t.Fatal(err)
	}
	s.index++
	refusal, err := s.Apply(s.index, s.term, entry)
	if err != nil {
		s.t.Fatal(err)
	}
	return refusal
}

func (s *script) do(commands ...Command) {
	s.t.Helper()
	for _, c := range commands {
		if err := s.try(c); err != nil {
			s.t.Fatalf("%s %s: %v", c.Op, c.Job, err)
		}
	}
}

func (s *script) job(id string) Job {
	s.t.Helper()
	j, err := s.Job(id)
	if err != nil {
		s.t.Fatal(err)
	}
	return j
}

func dump(t *testing.T, s *State) []byte {
	t.Helper()
	var b bytes.Buffer
	if err := s.Snapshot()(&b); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func TestARetryFindsItsJob(t *testing.T) {
	s := newScript(t)
	submit := Command{Op: Submit, Job: "a", Spec: Spec{Flags: []Flag{{"lambda", "0"}}}}
	s.do(submit, submit, Command{Op: Start, Job: "a"}, Command{Op: Finish, Job: "a", State: Done, Model: []byte("m")}, submit)
	if list := s.List(false); len(list) != 1 || list[0].State != Done || list[0].Attempts != 1 {
		t.Errorf("got %+v", list)
	}
	submit.Spec.Files = map[string][]byte{"groups": []byte("other")}
	if err := s.try(submit); !fault.IsInput(err) {
		t.Errorf("another job under the same key: %v", err)
	}
}

func TestADeposedLeaderChangesNothing(t *testing.T) {
	s := newScript(t)
	s.do(Command{Op: Submit, Job: "a"}, Command{Op: Start, Job: "a"}, Command{Op: Report, Job: "a", Checkpoint: []byte("c")})
	s.term = 3
	before := dump(t, s.State)
	for _, c := range []Command{
		{Op: Finish, Job: "a", State: Done, Term: 2}, {Op: Report, Job: "a", Checkpoint: []byte("x"), Term: 2}, {Op: Start, Job: "a", Term: 2},
		{Op: Finish, Job: "a", State: Done}, // of this term, in which the job was not started
	} {
		if err := s.try(c); !errors.Is(err, ErrStale) || !bytes.Equal(before, dump(t, s.State)) {
			t.Errorf("%+v: %v", c, err)
		}
	}
	s.do(Command{Op: Start, Job: "a"})
	if j := s.job("a"); j.Attempts != 2 || string(j.Checkpoint) != "c" {
		t.Errorf("got %+v", j)
	}
}

func TestACancelOutlivesItsLeader(t *testing.T) {
	s := newScript(t)
	s.do(Command{Op: Submit, Job: "a"}, Command{Op: Start, Job: "a"}, Command{Op: Cancel, Job: "a"})
	s.term++
	s.do(Command{Op: Start, Job: "a"})
	if j := s.job("a"); j.State != Cancelled || j.Cancelling || j.Attempts != 1 {
		t.Errorf("got %+v", j)
	}
}

func TestOnlyAJobThatGetsNoFurtherIsGivenUp(t *testing.T) {
	s := newScript(t)
	s.do(Command{Op: Submit, Job: "stuck"}, Command{Op: Submit, Job: "slow"})
	for k := range maxStalls + 2 {
		s.term++
		_, _ = s.try(Command{Op: Start, Job: "stuck"}), s.try(Command{Op: Report, Job: "stuck", Progress: &Progress{Passes: 3}})
		s.do(Command{Op: Start, Job: "slow"}, Command{Op: Report, Job: "slow", Progress: &Progress{Passes: k + 1}})
	}
	if stuck, slow := s.job("stuck"), s.job("slow"); stuck.State != Failed || stuck.Attempts != maxStalls+1 || slow.State != Running {
		t.Errorf("got %+v and %+v", stuck, slow)
	}
}

func TestWhatIsKeptIsBounded(t *testing.T) {
	s := newScript(t)
	s.do(Command{Op: Submit, Job: "a"}, Command{Op: Start, Job: "a"})
	s.do(Command{Op: Report, Job: "a", Lines: make([]Line, maxLines)}, Command{Op: Report, Job: "a", Lines: make([]Line, 7)})
	if lines := s.job("a").Lines; len(lines) != maxLines || lines[0].Number != 8 {
		t.Errorf("%d lines from number %d", len(lines), lines[0].Number)
	}

	// The finished jobs are put in place, which spares encoding their models.
	model := make([]byte, 1<<20)
	for k := range maxOver {
		s.index++
		j := &Job{Status: Status{ID: fmt.Sprint(k), State: Done, HasModel: true}, Model: model, Ended: s.index}
		s.jobs, s.byID[j.ID] = append(s.jobs, j), j
	}
	s.do(Command{Op: Finish, Job: "a", State: Done, Model: []byte("m")})
	list, models := s.List(false), 0
	for _, j := range list {
		if j.HasModel == j.Expired {
			t.Fatalf("got %+v", j)
		} else if j.HasModel {
			models++
		}
	}
	if len(list) != maxOver || list[0].ID != "a" || !list[0].HasModel || list[1].ID != "1" || models != 256 {
		t.Errorf("%d jobs with %d models, from %+v", len(list), models, list[:2])
	}

	s = newScript(t)
	for k := range maxOpen {
		s.do(Command{Op: Submit, Job: fmt.Sprint(k)})
	}
	if err := s.try(Command{Op: Submit, Job: "more"}); err == nil || !strings.Contains(err.Error(), "queue is full") {
		t.Errorf("got %v", err)
	}
}

// A twin that is restored from late-written snapshots must not differ from a state
// that applied every entry, and no entry may change a job that is over.
func TestRandomLogs(t *testing.T) {
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 0))
		s, twin, over := newScript(t), newScript(t), map[string]Job{}
		for k := range 200 {
			if random.IntN(30) == 0 {
				s.term, twin.term = s.term+1, s.term+1
			}
			c := Command{
				Op: []Op{Submit, Start, Start, Report, Report, Report, Cancel, Finish}[random.IntN(8)], Job: fmt.Sprint(random.IntN(10)),
				Term: s.term - uint64(random.IntN(10)/9), State: Done, Lines: []Line{{Text: fmt.Sprint(k)}},
				Checkpoint: []byte{byte(k)}, Model: []byte{byte(k)}, Progress: &Progress{Passes: k, Gap: new(0.0)},
			}
			write := s.Snapshot()
			refusal := s.try(c)
			if random.IntN(10) == 0 {
				var b bytes.Buffer
				if err := errors.Join(write(&b), twin.Restore(&b)); err != nil {
					t.Fatal(err)
				}
			}
			if got := twin.try(c); fmt.Sprint(got) != fmt.Sprint(refusal) {
				t.Fatalf("seed %d, entry %d: %v against %v", seed, k, got, refusal)
			}
			j, _ := s.Job(c.Job)
			if was, ok := over[j.ID]; ok && !reflect.DeepEqual(was, j) {
				t.Fatalf("seed %d: %+v became %+v", seed, was, j)
			} else if j.State.Over() {
				over[j.ID] = j
			}
		}
		if len(over) == 0 || !bytes.Equal(dump(t, s.State), dump(t, twin.State)) {
			t.Fatalf("seed %d: %d jobs ended, and the states are\n%s\n%s", seed, len(over), dump(t, s.State), dump(t, twin.State))
		}
	}
}

// The fixtures stand for data directories in use, and must never be rewritten.
func TestFormat1StaysReadable(t *testing.T) {
	log, err := os.ReadFile("testdata/format1.log")
	snapshot, snapshotErr := os.ReadFile("testdata/format1.snapshot")
	replayed, restored := newScript(t), NewState()
	if err := errors.Join(err, snapshotErr, restored.Restore(bytes.NewReader(snapshot))); err != nil {
		t.Fatal(err)
	}
	for entry := range bytes.Lines(log) {
		c, _ := decodeCommand(entry)
		replayed.index++
		if refusal, err := replayed.Apply(replayed.index, c.Term, entry); refusal != nil || err != nil {
			t.Fatal(refusal, err)
		}
	}
	if got, want := dump(t, replayed.State), dump(t, restored); !bytes.Equal(got, want) {
		t.Errorf("the log gives\n%s\nand the snapshot\n%s", got, want)
	}
	done, running, failed := replayed.job(ID("first")), replayed.job("00000000000000b2"), replayed.job("00000000000000c3")
	if done.Name != "nightly" || string(done.Model) != "{}" || done.Attempts != 2 || done.Lines[1].Number != 2 || *done.Progress.Gap != 0 ||
		string(running.Checkpoint) != "state" || string(running.Files["groups"]) != "feature,group\n" || !running.Cancelling ||
		!failed.BadInput || restored.Service() != 18446744073709551557 {
		t.Errorf("got %+v\n%+v\n%+v", done, running, failed)
	}
}

func TestWhatCannotBeReadIsAnError(t *testing.T) {
	for text, want := range map[string]string{
		`{"format":2,"op":7,"jobs":"x"}`: "upgrade fewpass", `{"format":1,"op":"fly","jobs":1}`: "damaged", `{"format":1,`: "damaged", `{}`: "damaged",
	} {
		_, err := NewState().Apply(1, 2, []byte(text))
		for _, err := range []error{err, NewState().Restore(strings.NewReader(text))} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: %v", text, err)
			}
		}
	}
}
