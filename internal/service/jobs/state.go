package jobs

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/fewpass/fewpass/internal/base/fault"
)

// These limits decide what an entry does, so they are part of the format:
// replicas that differed in them would drift apart.
const (
	maxOpen      = 1000      // queued and running jobs
	maxOpenBytes = 256 << 20 // of their specs
	maxOver      = 10_000    // finished jobs
	maxOverBytes = 256 << 20 // of their models, logs and flags
	maxLines     = 2000      // the latest of each job
	lineOverhead = 48        // bytes counted for a line beside its text
	// maxStalls ends a job that takes down each leader that runs it, as by
	// exhausting its memory. The jobs behind it would otherwise never run.
	maxStalls = 20
)

// An Op is a kind of command.
type Op string

// The ops.
const (
	Found  Op = "found"  // name the service, unless it has a name
	Submit Op = "submit" // queue a job, unless it exists
	Start  Op = "start"  // give a job to the leader of this term
	Report Op = "report" // add lines, progress or a checkpoint
	Cancel Op = "cancel"
	Finish Op = "finish"
)

// A Command is one entry of the log.
type Command struct {
	Op   Op        `json:"op"`
	Time time.Time `json:"time"` // by the leader's clock; it decides nothing
	// Term is the term in which the command was made. One that reaches the log in
	// another term is void, even if the same replica leads both.
	Term uint64 `json:"term"`
	Job  string `json:"job,omitempty"`

	Service    uint64    `json:"service,omitempty"`
	Name       string    `json:"name,omitempty"`
	Spec       Spec      `json:"spec,omitzero"`
	Lines      []Line    `json:"lines,omitempty"`
	Progress   *Progress `json:"progress,omitempty"`
	Checkpoint []byte    `json:"checkpoint,omitempty"`
	State      Phase     `json:"state,omitempty"`
	Outcome    Outcome   `json:"outcome,omitzero"`
	Model      []byte    `json:"model,omitempty"`
}

// ErrStale refuses a command of a leader that was deposed, or whose job is over.
var ErrStale = errors.New("the command is of an earlier leader, or its job is over")

// State holds the jobs. It is safe for concurrent use.
type State struct {
	mu      sync.Mutex
	service uint64
	jobs    []*Job // in the order of submission
	byID    map[string]*Job
	changed chan struct{}
}

// NewState returns the state before the first entry.
func NewState() *State { return &State{byID: map[string]*Job{}, changed: make(chan struct{})} }

// Apply applies the log's entry of an index and a term. A refusal changes nothing
// and is the same on every replica. An error means that this release cannot read
// the entry, and must apply no later one.
func (s *State) Apply(index, term uint64, entry []byte) (refusal, err error) {
	c, err := decodeCommand(entry)
	if err != nil {
		return nil, fmt.Errorf("entry %d of the log %w", index, err)
	}
	if c.Term != term {
		return ErrStale, nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.announce()
	j := s.byID[c.Job]
	switch {
	case c.Op == Found:
		s.service = cmp.Or(s.service, c.Service)
	case c.Op == Submit:
		return s.submit(c), nil
	case j == nil:
		return unknown(c.Job), nil
	case c.Op == Cancel && j.State == Queued:
		s.end(j, index, Command{Time: c.Time, State: Cancelled})
	case c.Op == Cancel:
		j.Cancelling = j.State == Running
	case j.State.Over():
		return ErrStale, nil
	case c.Op == Start:
		s.start(j, index, c)
	case j.State != Running || j.Term != term:
		return ErrStale, nil
	case c.Op == Report:
		j.record(c)
	case c.Op == Finish:
		j.record(c)
		s.end(j, index, c)
	}
	return nil, nil
}

func (s *State) submit(c Command) error {
	sum := digest(c.Name, c.Spec)
	if j := s.byID[c.Job]; j != nil && j.Digest == sum {
		return nil
	} else if j != nil {
		return fault.Inputf("this --key belongs to job %s, which has other options; give the same options, or another key", c.Job)
	}
	open, size := 1, c.Spec.Size()
	for _, j := range s.jobs {
		if !j.State.Over() {
			open, size = open+1, size+j.Spec().Size()
		}
	}
	if open > maxOpen || size > maxOpenBytes {
		return fmt.Errorf("the queue is full, at %d jobs or %d MiB of side files; cancel some jobs, or wait for them", maxOpen, maxOpenBytes>>20)
	}
	j := &Job{Status: Status{ID: c.Job, Name: c.Name, State: Queued, Submitted: c.Time, Flags: c.Spec.Flags}, Digest: sum, Files: c.Spec.Files}
	s.jobs, s.byID[j.ID] = append(s.jobs, j), j
	return nil
}

func (s *State) start(j *Job, index uint64, c Command) {
	switch {
	case j.Cancelling:
		s.end(j, index, Command{Time: c.Time, State: Cancelled})
	case j.Stalls >= maxStalls:
		s.end(j, index, Command{Time: c.Time, State: Failed, Outcome: Outcome{Error: fmt.Sprintf(
			"the job lost its coordinator %d times without getting further; see in their logs whether they ran out of disk or memory, and give them more", maxStalls)}})
	default:
		if j.State == Queued {
			j.State, j.Started = Running, c.Time
		}
		j.Term, j.Attempts, j.Stalls = c.Term, j.Attempts+1, j.Stalls+1
		j.record(c)
	}
}

func (j *Job) record(c Command) {
	for _, line := range c.Lines {
		line.Number = 1
		if n := len(j.Lines); n > 0 {
			line.Number += j.Lines[n-1].Number
		}
		j.Lines = append(j.Lines, line)
	}
	j.Lines = j.Lines[max(0, len(j.Lines)-maxLines):]
	// A resumed job counts its first passes again, which is no news.
	if p := c.Progress; p != nil && (p.Passes > j.Progress.Passes || c.Op == Finish) {
		j.Progress, j.Stalls = *p, 0
	}
	if c.Checkpoint != nil {
		j.Checkpoint = c.Checkpoint
	}
}

// end is the only way into a final phase, and no command leads out of one.
func (s *State) end(j *Job, index uint64, c Command) {
	j.State, j.Finished, j.Ended, j.Outcome = c.State, c.Time, index, c.Outcome
	j.Model, j.HasModel = c.Model, c.Model != nil
	j.Cancelling, j.Checkpoint, j.Files = false, nil, nil
	s.trim()
}

// trim drops the bulk of old finished jobs long before their records, which
// keep a late retry from running a job again. The latest to end stays whole.
func (s *State) trim() {
	over := slices.DeleteFunc(slices.Clone(s.jobs), func(j *Job) bool { return !j.State.Over() })
	slices.SortFunc(over, func(a, b *Job) int { return cmp.Compare(b.Ended, a.Ended) })
	size := 0
	for k, j := range over {
		size += j.size()
		if k > 0 && size > maxOverBytes {
			j.Expired, j.HasModel, j.Model, j.Lines, j.Flags = true, false, nil, nil, nil
		}
		if k >= maxOver {
			delete(s.byID, j.ID)
		}
	}
	s.jobs = slices.DeleteFunc(s.jobs, func(j *Job) bool { return s.byID[j.ID] == nil })
}

func (s *State) announce() {
	close(s.changed)
	s.changed = make(chan struct{})
}

// Changed returns a channel that the next change closes. Take it before reading.
func (s *State) Changed() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.changed
}

// Service returns the random number that tells this service from others.
func (s *State) Service() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.service
}

// Job returns a copy of a job.
func (s *State) Job(id string) (Job, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if j := s.byID[id]; j != nil {
		return *j, nil
	}
	return Job{}, unknown(id)
}

// List returns the jobs in the order of submission, without their flags. With
// open, it leaves out those that are over.
func (s *State) List(open bool) []Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	list := []Status{}
	for _, j := range s.jobs {
		if !open || !j.State.Over() {
			list = append(list, j.Status)
			list[len(list)-1].Flags = nil
		}
	}
	return list
}

func unknown(id string) error {
	return fault.Inputf("there is no job %.64q; `coordinator jobs` lists them", id)
}
