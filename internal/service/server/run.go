package server

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/service/jobs"
)

const (
	// reportInterval batches lines, so that a pass never waits for a disk.
	reportInterval = 200 * time.Millisecond
	maxLineBytes   = 1000
	maxErrorBytes  = 2000
	maxUnreported  = 2000 // lines; the log would keep no more
)

var errCancelled = errors.New("the job was cancelled")

// run makes one attempt at a job, and reports whether the job is over. The reign
// ends with the term, and the work with the reign or a user's cancel.
func (l *leader) run(reign, work context.Context, id string) bool {
	err := l.propose(reign, jobs.Command{Op: jobs.Start, Job: id})
	job, lookupErr := l.State.Job(id)
	if over := lookupErr != nil || job.State.Over(); over || err != nil {
		return over
	}
	l.Log.Info("job started", "job", id, "attempt", job.Attempts)
	r := &reporter{leader: l, reign: reign, id: id, checkpoint: job.Checkpoint}
	if job.Attempts > 1 {
		r.log(fmt.Sprintf("attempt %d, under the leader of term %d", job.Attempts, l.term))
	}
	stop := r.reportRegularly()
	result, err := l.train(work, Attempt{
		Job: id, Spec: job.Spec(), Service: l.State.Service(), Term: l.term,
		Resumed: job.Checkpoint != nil, Store: r, Log: r.log, Progress: r.progress,
	})
	stop()
	// What comes of a run that the end of the term cut short is no result. The
	// work can have ended for that reason only if the reign has, and an entry is
	// void outside its term, so such a model never becomes the job's.
	// The same holds for the workers' refusal of a leader that has yet to learn
	// that it was deposed: it has no majority left to record a failure with.
	if reign.Err() != nil {
		return false
	}
	end := conclude(result, err, errors.Is(context.Cause(work), errCancelled))
	if r.send(end) != nil {
		return false
	}
	l.Log.Info("job ended", "job", id, "state", string(end.State), "error", end.Outcome.Error)
	return true
}

// train turns a panic into the job's failure.
func (l *leader) train(ctx context.Context, a Attempt) (result Result, err error) {
	err = fault.Guard(func() (err error) {
		result, err = l.Trainer.Train(ctx, a)
		return err
	})
	if stack := fault.Stack(err); stack != "" {
		l.Log.Error("job panicked", "job", a.Job, "panic", err.Error(), "stack", stack)
		err = fmt.Errorf("%w; please report it, with the stack in the coordinator's log", err)
	}
	return result, err
}

// conclude returns the command that ends a job. A model that was complete before
// a cancel took effect counts as done.
func conclude(result Result, err error, cancelled bool) jobs.Command {
	if err == nil && len(result.Model) > maxStored {
		err = fmt.Errorf("the model has %d MiB, and the service stores %d at most; shorten --path, or use train", len(result.Model)>>20, maxStored>>20)
	}
	end := jobs.Command{Op: jobs.Finish, State: jobs.Done}
	switch {
	case cancelled && (err != nil || result.Stopped):
		end.State = jobs.Cancelled
	case err != nil:
		end.State, end.Outcome = jobs.Failed, jobs.Outcome{Error: clip(err.Error(), maxErrorBytes), BadInput: fault.IsInput(err)}
	}
	if err == nil {
		end.Model, end.Outcome.Certificate, end.Progress = result.Model, result.Certificate, &result.Progress
	}
	return end
}

func clip(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit], "") + "…"
}

// A reporter takes one attempt's lines, progress and checkpoints to the log.
type reporter struct {
	leader     *leader
	reign      context.Context
	id         string
	checkpoint []byte // the one to start from
	tooLarge   sync.Once

	sending sync.Mutex // held from taking lines until they are in the log, to keep their order

	mu     sync.Mutex
	lines  []jobs.Line
	latest *jobs.Progress
}

func (r *reporter) log(text string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.lines = append(r.lines[max(0, len(r.lines)+1-maxUnreported):], jobs.Line{Time: now(), Text: clip(text, maxLineBytes)})
}

func (r *reporter) progress(p jobs.Progress) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.latest = &p
}

// send proposes a command together with all that is unreported.
func (r *reporter) send(c jobs.Command) error {
	r.sending.Lock()
	defer r.sending.Unlock()
	r.mu.Lock()
	c.Job, c.Lines = r.id, r.lines
	if c.Progress == nil {
		c.Progress = r.latest
	}
	r.lines, r.latest = nil, nil
	r.mu.Unlock()
	if c.Op == jobs.Report && c.Lines == nil && c.Progress == nil && c.Checkpoint == nil {
		return nil
	}
	err := r.leader.propose(r.reign, c)
	if err != nil {
		// Only the end of the term fails a report. Waiting for that to be known keeps
		// the failure from being taken for the job's own.
		<-r.reign.Done()
	}
	return err
}

func (r *reporter) reportRegularly() (stop func()) {
	stopped := make(chan struct{})
	var reporting sync.WaitGroup
	reporting.Go(func() {
		for {
			select {
			case <-time.After(reportInterval):
				_ = r.send(jobs.Command{Op: jobs.Report}) // The work has then ended too.
			case <-stopped:
				return
			}
		}
	})
	return func() {
		close(stopped)
		reporting.Wait()
	}
}

// Load implements checkpoint.Store.
func (r *reporter) Load(context.Context) ([]byte, error) { return r.checkpoint, nil }

// Save implements checkpoint.Store. It waits under the reign and not under the
// caller's context, which a last flush strips of its end.
func (r *reporter) Save(_ context.Context, checkpoint []byte) error {
	if len(checkpoint) > maxStored {
		r.tooLarge.Do(func() {
			r.log(fmt.Sprintf("checkpoints above %d MiB are not stored, so a new leader would go on from an earlier one", maxStored>>20))
		})
		return nil
	}
	return r.send(jobs.Command{Op: jobs.Report, Checkpoint: checkpoint})
}
