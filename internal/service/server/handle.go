package server

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/service/jobs"
	"github.com/fewpass/fewpass/internal/service/replica"
)

// longPoll bounds the wait for a line, so that a client that has left costs little.
const longPoll = 10 * time.Second

var validID = regexp.MustCompile(`^[0-9a-f]{16}$`)

// handle returns the response to a request. If the term has ended it returns nil,
// and the client's repeats reach the next leader.
func (l *leader) handle(ctx context.Context, encoded []byte) []byte {
	var q request
	var r response
	err := json.Unmarshal(encoded, &q)
	if err == nil {
		r, err = l.perform(ctx, q)
	}
	if ctx.Err() != nil || errors.Is(err, replica.ErrNotLeader) || errors.Is(err, jobs.ErrStale) {
		return nil
	}
	if err != nil {
		r = response{Error: clip(err.Error(), maxErrorBytes), BadInput: fault.IsInput(err)}
	}
	encoded, _ = json.Marshal(r) // All of it came out of JSON, or is text.
	return encoded
}

func (l *leader) perform(ctx context.Context, q request) (r response, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v; please report it", cause)
		}
	}()
	// A deposed leader must not say that a job is unknown which its successor took.
	if err := l.Replica.Verify(ctx, l.term); err != nil {
		return r, err
	}
	switch q.Op {
	case opJobs:
		return response{Jobs: l.State.List(false)}, nil
	case opWorkers:
		r.Workers, err = l.Trainer.Workers(ctx)
		return r, err
	case opSubmit:
		err = l.submit(ctx, q)
	case opCancel:
		if _, err = l.State.Job(q.Job); err == nil {
			err = l.propose(ctx, jobs.Command{Op: jobs.Cancel, Job: q.Job})
		}
	case opLogs:
		return l.logs(ctx, q)
	case opStatus, opResult:
	default:
		err = fmt.Errorf("the service does not know the request %.32q; upgrade it", q.Op)
	}
	if err != nil {
		return r, err
	}
	job, err := l.State.Job(q.Job)
	r.Status = job.Status
	if q.Op == opResult {
		r.Model = job.Model
	}
	return r, err
}

func (l *leader) submit(ctx context.Context, q request) error {
	if !validID.MatchString(q.Job) {
		return fault.Inputf("a job's ID is 16 hexadecimal digits")
	}
	if err := checkJob(q.Name, q.Spec); err != nil {
		return err
	}
	if err := l.Trainer.Check(q.Spec); err != nil {
		return err
	}
	return l.propose(ctx, jobs.Command{Op: jobs.Submit, Job: q.Job, Name: q.Name, Spec: q.Spec})
}

// maxFlags bounds the uses of flags in a job, which its size in bytes does not.
const maxFlags = 10_000

// checkJob refuses what the log cannot hold as it is.
func checkJob(name string, spec jobs.Spec) error {
	if len(name) > MaxName || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
		return fault.Inputf("--name must be one line of at most %d bytes in UTF-8", MaxName)
	}
	if spec.Size() > MaxSpec || len(spec.Flags) > maxFlags {
		return fault.Inputf("a job may have %d flags, and %d MiB in them and its side files; shorten them, or use train", maxFlags, MaxSpec>>20)
	}
	for _, flag := range spec.Flags {
		if !utf8.ValidString(flag.Value) {
			return fault.Inputf("--%s must be valid UTF-8 in a job", flag.Name)
		}
	}
	return nil
}

func (l *leader) logs(ctx context.Context, q request) (response, error) {
	deadline := time.After(longPoll)
	for {
		changed := l.State.Changed()
		job, err := l.State.Job(q.Job)
		r := response{Status: job.Status}
		r.Status.Flags = nil
		if first := slices.IndexFunc(job.Lines, func(line jobs.Line) bool { return line.Number > q.After }); first >= 0 {
			r.Lines = job.Lines[first:]
		}
		if err != nil || !q.Wait || len(r.Lines) > 0 || job.State.Over() {
			return r, err
		}
		select {
		case <-changed:
		case <-deadline:
			return r, nil
		case <-ctx.Done():
			return r, replica.ErrNotLeader
		}
	}
}
