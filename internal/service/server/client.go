package server

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/exec/dispatch"
	"github.com/fewpass/fewpass/internal/service/jobs"
)

// resend is how long a client waits for an answer. It exceeds hold, so a leader
// that is at work is never taken for a silent one.
const resend = 500 * time.Millisecond

// ErrNoLeader is wrapped by the error for a service that stayed silent.
var ErrNoLeader = errors.New("no leader answered")

// A Client talks to whichever replica leads.
type Client struct {
	Conn *nats.Conn
	// Patience is the silence after which a call fails; 0 means never.
	Patience time.Duration
}

// Submit queues a job, unless one with that key exists. Once it has returned
// without an error, the job is stored on a majority of the replicas.
func (c Client) Submit(ctx context.Context, key, name string, spec jobs.Spec) (jobs.Status, error) {
	if err := checkJob(name, spec); err != nil {
		return jobs.Status{}, err
	}
	r, err := c.call(ctx, request{Op: opSubmit, Job: jobs.ID(key), Name: name, Spec: spec})
	return r.Status, err
}

// Jobs lists the jobs in the order of submission.
func (c Client) Jobs(ctx context.Context) ([]jobs.Status, error) {
	r, err := c.call(ctx, request{Op: opJobs})
	return r.Jobs, err
}

// Status describes a job.
func (c Client) Status(ctx context.Context, id string) (jobs.Status, error) {
	r, err := c.call(ctx, request{Op: opStatus, Job: id})
	return r.Status, err
}

// Cancel asks a job to stop. A running one does so a moment later.
func (c Client) Cancel(ctx context.Context, id string) (jobs.Status, error) {
	r, err := c.call(ctx, request{Op: opCancel, Job: id})
	return r.Status, err
}

// Result returns a job's model file, or nil if it has none.
func (c Client) Result(ctx context.Context, id string) (jobs.Status, []byte, error) {
	r, err := c.call(ctx, request{Op: opResult, Job: id})
	return r.Status, r.Model, err
}

// Workers lists the workers that answer the leader.
func (c Client) Workers(ctx context.Context) ([]dispatch.Worker, error) {
	r, err := c.call(ctx, request{Op: opWorkers})
	return r.Workers, err
}

// Logs shows each line of a job's log once. With follow it goes on until the job
// is over, and once the job was found it outwaits any outage.
func (c Client) Logs(ctx context.Context, id string, follow bool, show func(jobs.Line) error) (jobs.Status, error) {
	for q := (request{Op: opLogs, Job: id}); ; q.Wait, c.Patience = true, 0 {
		r, err := c.call(ctx, q)
		for _, line := range r.Lines {
			q.After = line.Number
			if err == nil {
				err = show(line)
			}
		}
		if err != nil || !follow || r.Status.State.Over() {
			return r.Status, err
		}
	}
}

func (c Client) call(ctx context.Context, q request) (r response, err error) {
	encoded, err := json.Marshal(q)
	if err != nil {
		return r, err
	}
	if len(encoded) > maxRequest {
		return r, fault.Inputf("the request has more than %d MiB; shorten the flags", maxRequest>>20)
	}
	if encoded, err = c.exchange(ctx, encoded); err != nil {
		return r, err
	}
	if err := json.Unmarshal(encoded, &r); err != nil {
		return r, fmt.Errorf("the service's answer is malformed: %w", err)
	}
	return r, r.err()
}

func (c Client) exchange(ctx context.Context, message []byte) (received []byte, err error) {
	out := frame{header: header{Call: rand.Uint64()}}
	inbox := fmt.Sprintf("%s%016x", inboxPrefix, out.Call)
	answers, err := c.Conn.SubscribeSync(inbox + ".*")
	if err != nil {
		return nil, fmt.Errorf("subscribing to the service's answers: %w", err)
	}
	defer func() { _ = answers.Unsubscribe() }() // It ends with the connection too.

	// A round lasts until its first answer, through any number of repeats. Later
	// answers to it are ignored, or each would start a chain of rounds of its own.
	var sent uint32
	for round, heard := 0, time.Now(); ; {
		out.Have = uint32(len(received))
		out.carry(message, sent, c.Conn.MaxPayload())
		reply := fmt.Sprint(inbox, ".", round)
		_ = c.Conn.PublishRequest(serviceSubject, reply, out.encode()) // A loss like any other.
		in, err := awaitFrame(ctx, answers, reply)
		switch {
		case ctx.Err() != nil:
			return nil, context.Cause(ctx)
		case errors.Is(err, errVersion):
			return nil, err
		case c.Conn.IsClosed():
			return nil, nats.ErrConnectionClosed
		case err != nil && c.Patience > 0 && time.Since(heard) > c.Patience:
			return nil, fmt.Errorf("%w within %v; check that `coordinator serve` runs on this NATS server, with a majority of its replicas, or raise --timeout", ErrNoLeader, c.Patience)
		case err != nil:
			continue
		}
		round, heard, sent = round+1, time.Now(), in.Have
		if in.Edition != out.Edition {
			out.Edition, received = in.Edition, nil
		}
		if in.Edition != 0 && int(in.Offset) == len(received) {
			received = append(received, in.data...)
			if len(received) == int(in.Size) {
				return received, nil
			}
		}
	}
}

// awaitFrame returns the answer to a round. If there is none, it takes
// its whole time to say so, which paces the repeats.
func awaitFrame(ctx context.Context, answers *nats.Subscription, reply string) (frame, error) {
	ctx, cancel := context.WithTimeout(ctx, resend)
	defer cancel()
	for {
		m, err := answers.NextMsgWithContext(ctx)
		if err != nil {
			<-ctx.Done()
			return frame{}, err
		}
		if m.Subject != reply {
			continue
		}
		if f, err := decodeFrame(m.Data, maxResponse); err == nil || errors.Is(err, errVersion) {
			return f, err
		}
	}
}
