// Package jobs is the service's replicated state machine. It knows no clock,
// network or disk, so replicas that apply the same entries hold the same state.
package jobs

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"time"
)

// A Phase is where a job stands.
type Phase string

// The phases. A job goes from Queued through Running to one of the last three,
// or straight from Queued to Cancelled, and never changes again.
const (
	Queued    Phase = "queued"
	Running   Phase = "running"
	Done      Phase = "done"
	Failed    Phase = "failed"
	Cancelled Phase = "cancelled"
)

// Over reports whether the phase is final.
func (p Phase) Over() bool { return p == Done || p == Failed || p == Cancelled }

// A Spec says what to train, in the words of the command line. Flags keep their
// meaning in every release, which the fields of a Go struct need not.
type Spec struct {
	Flags []Flag            `json:"flags"`           // in the order given; a name may repeat
	Files map[string][]byte `json:"files,omitempty"` // side files, by the flag that names each
}

// A Flag is one use of a flag, without the dashes.
type Flag struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// Size returns about the number of bytes in the spec.
func (s Spec) Size() (n int) {
	for _, f := range s.Flags {
		n += len(f.Name) + len(f.Value)
	}
	for name, content := range s.Files {
		n += len(name) + len(content)
	}
	return n
}

// Status is what users are told of a job.
type Status struct {
	ID    string `json:"id"`
	Name  string `json:"name,omitempty"`
	State Phase  `json:"state"`
	// Cancelling is set from a cancel until the running job has stopped.
	Cancelling bool      `json:"cancelling,omitempty"`
	Submitted  time.Time `json:"submitted"`
	Started    time.Time `json:"started,omitzero"`
	Finished   time.Time `json:"finished,omitzero"`
	Attempts   int       `json:"attempts"` // one, and one more for each resumption
	Progress   Progress  `json:"progress"`
	Outcome
	HasModel bool `json:"has_model"`
	// Expired is set once the model, the log and the flags were dropped to make room.
	Expired bool   `json:"expired,omitempty"`
	Flags   []Flag `json:"flags,omitempty"`
}

// Progress is the state of training after a pass. What is not known yet is nil.
type Progress struct {
	Passes    int      `json:"passes"`
	Objective *float64 `json:"objective,omitempty"`
	Gap       *float64 `json:"gap,omitempty"`
}

// Outcome says how a job ended.
type Outcome struct {
	Certificate string `json:"certificate,omitempty"` // the model's status
	Error       string `json:"error,omitempty"`
	BadInput    bool   `json:"bad_input,omitempty"` // the options or the data caused the error
}

// A Line is one line of a job's log. Lines are numbered from 1.
type Line struct {
	Number int       `json:"number,omitempty"`
	Time   time.Time `json:"time"`
	Text   string    `json:"text"`
}

// A Job is all that is kept of one. Its slices and maps are replaced or appended
// to but never written in place, so a shallow copy stays valid without a lock.
type Job struct {
	Status
	Digest     string            `json:"digest"` // of the name and the spec, to tell a retry from another job
	Files      map[string][]byte `json:"files,omitempty"`
	Term       uint64            `json:"term,omitempty"`   // of the leader that last started it
	Stalls     int               `json:"stalls,omitempty"` // starts since it last got further
	Lines      []Line            `json:"lines,omitempty"`
	Checkpoint []byte            `json:"checkpoint,omitempty"`
	Model      []byte            `json:"model,omitempty"`
	Ended      uint64            `json:"ended,omitempty"` // the index of the entry that ended it
}

// Spec returns what the job trains. It is whole until the job is over.
func (j *Job) Spec() Spec { return Spec{j.Flags, j.Files} }

func (j *Job) size() int {
	n := j.Spec().Size() + len(j.Model)
	for _, line := range j.Lines {
		n += len(line.Text) + lineOverhead
	}
	return n
}

// ID returns the ID of the job with an idempotency key. A retry thus names the
// same job, and the key itself is never stored.
func ID(key string) string {
	sum := sha256.Sum256([]byte(key))
	return hex.EncodeToString(sum[:8])
}

func digest(name string, spec Spec) string {
	encoded, _ := json.Marshal([]any{name, spec}) // Strings and bytes always encode.
	sum := sha256.Sum256(encoded)
	return hex.EncodeToString(sum[:16])
}
