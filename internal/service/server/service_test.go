package server

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/service/jobs"
)

func TestJobsQueueAndEndInEveryWay(t *testing.T) {
	r := newRig(t, 1)
	done, panics, bad, dropped, stopped := r.submit("1"), r.submit("2"), r.submit("3"), r.submit("4"), r.submit("5")
	if again := r.submit("1"); again != done {
		t.Errorf("a retry made job %s of %s", again, done)
	}
	_, err := r.Cancel(r.ctx, dropped)
	r.must(err)
	r.ends(dropped, jobs.Cancelled, "")

	a := r.next(done)
	if waiting, err := r.Status(r.ctx, panics); err != nil || waiting.State != jobs.Queued {
		t.Errorf("got %+v, %v", waiting, err)
	}
	a.Log("one")
	a.Log(strings.Repeat("é", maxLineBytes))
	a.finish("model")
	if _, lines := r.ends(done, jobs.Done, "model"); !slices.Equal(lines, []string{"one", strings.Repeat("é", maxLineBytes/2) + "…"}) {
		t.Errorf("the log is %q", lines)
	}

	r.next(panics).end <- func() (Result, error) { panic("boom") }
	if job, _ := r.ends(panics, jobs.Failed, ""); !strings.Contains(job.Error, "boom") || job.BadInput {
		t.Errorf("got %+v", job)
	}
	r.next(bad).end <- func() (Result, error) { return Result{}, fault.Inputf("row 7") }
	if job, _ := r.ends(bad, jobs.Failed, ""); job.Error != "row 7" || !job.BadInput {
		t.Errorf("got %+v", job)
	}
	r.next(stopped)
	for _, id := range []string{stopped, done} {
		_, err = r.Cancel(r.ctx, id)
		r.must(err)
	}
	r.ends(stopped, jobs.Cancelled, "so far")
	r.ends(done, jobs.Done, "model")
	if list, err := r.Jobs(r.ctx); err != nil || len(list) != 5 || list[4].Name != "job 5 > *" {
		t.Errorf("got %+v, %v", list, err)
	}
}

func TestAStoppedLeaderRecordsNoResult(t *testing.T) {
	for name, replicas := range map[string]int{"one replica": 1, "three": 3} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, replicas)
			id := r.submit("key")
			first := r.next(id)
			first.Log("before")
			r.must(first.Store.Save(r.ctx, bytes.Repeat([]byte("state"), 1<<18)))
			r.stops[first.replica]()
			if err := first.Store.Save(context.Background(), []byte("late")); err == nil {
				t.Error("a checkpoint was taken after the term")
			}
			r.start(first.replica)

			second := r.next(id)
			saved, err := second.Store.Load(r.ctx)
			if err != nil || len(saved) != 5<<18 || !second.Resumed || second.Term <= first.Term || second.Service != first.Service {
				t.Errorf("%d bytes (%v), in term %d after %d", len(saved), err, second.Term, first.Term)
			}
			second.finish("model")
			if job, lines := r.ends(id, jobs.Done, "model"); job.Attempts != 2 || lines[0] != "before" {
				t.Errorf("got %+v with the log %q", job, lines)
			}
		})
	}
}

func TestLargeCallsSurviveLostAndRepeatedFrames(t *testing.T) {
	r := newRig(t, 1)
	// The client is on a second server, and this bridge is its only way to the service.
	far, random := newServer(t), rand.New(rand.NewPCG(1, 2))
	bridge := connect(t, far)
	_, err := bridge.Subscribe(serviceSubject, func(m *nats.Msg) {
		for range 1 + random.IntN(4)/3 {
			if answer, err := relay(r, m); err == nil && random.IntN(150) > 0 {
				_ = m.Respond(answer)
			}
		}
	})
	r.must(errors.Join(err, bridge.Flush()))
	client, content := Client{Conn: connect(t, far)}, make([]byte, 20_000)
	for k := range content {
		content[k] = byte(k * k >> 3)
	}
	job, err := client.Submit(r.ctx, "key", "", jobs.Spec{Files: map[string][]byte{"groups": content}})
	r.must(err)
	a := r.next(job.ID)
	a.finish(string(a.Spec.Files["groups"]))
	r.ends(job.ID, jobs.Done, string(content))
	if _, model, err := client.Result(r.ctx, job.ID); err != nil || !bytes.Equal(model, content) {
		t.Errorf("%d bytes came back (%v)", len(model), err)
	}
}

func relay(r *rig, m *nats.Msg) ([]byte, error) {
	answers, err := r.Conn.SubscribeSync(m.Reply)
	if err != nil {
		return nil, err
	}
	defer func() { _ = answers.Unsubscribe() }()
	_ = r.Conn.PublishRequest(serviceSubject, m.Reply, m.Data)
	answer, err := answers.NextMsg(resend)
	if err != nil {
		return nil, err
	}
	return answer.Data, nil
}

func TestADownloadStartsOverUnderANewLeader(t *testing.T) {
	r := newRig(t, 1)
	id, model := r.submit("key"), strings.Repeat("0123456789", 50_000)
	r.next(id).finish(model)
	r.ends(id, jobs.Done, model)

	frames, err := r.Conn.SubscribeSync(serviceSubject)
	r.must(err)
	fetched := make(chan []byte)
	go func() {
		_, content, _ := r.Result(r.ctx, id)
		fetched <- content
	}()
	for range 10 {
		_, err := frames.NextMsgWithContext(r.ctx)
		r.must(err)
	}
	r.stops[0]()
	r.start(0)
	if content := <-fetched; string(content) != model {
		t.Errorf("got %d bytes", len(content))
	}
}

func TestBadRequestsAreRefused(t *testing.T) {
	r := newRig(t, 1)
	_, err := r.Jobs(r.ctx)
	r.must(err)
	random := rand.New(rand.NewPCG(3, 4))
	for range 200 {
		f := frame{header{Call: random.Uint64N(5), Have: random.Uint32(), Size: random.Uint32() >> random.IntN(32), Offset: random.Uint32N(3)}, []byte("{")}
		raw := f.encode()
		r.must(r.Conn.PublishRequest(serviceSubject, inboxPrefix+"none", raw[:len(raw)-random.IntN(2)*random.IntN(len(raw))]))
	}
	for want, q := range map[string]request{
		"a bad flag":    {Op: opSubmit, Job: jobs.ID("a"), Spec: jobs.Spec{Flags: []jobs.Flag{{Name: "bad"}}}},
		"hexadecimal":   {Op: opSubmit, Job: "x"},
		"one line":      {Op: opSubmit, Job: jobs.ID("a"), Name: "a\nb"},
		`no job "none"`: {Op: opCancel, Job: "none"},
		"upgrade":       {Op: "fly"},
	} {
		if _, err := r.call(r.ctx, q); err == nil || !strings.Contains(err.Error(), want) || fault.IsInput(err) == (q.Op == "fly") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if list, err := r.Jobs(r.ctx); err != nil || len(list) != 0 {
		t.Errorf("got %+v, %v", list, err)
	}

	r.stops[0]()
	r.Patience = time.Millisecond
	if _, err := r.Jobs(r.ctx); !errors.Is(err, ErrNoLeader) {
		t.Errorf("got %v", err)
	}
}
