package pass

import (
	"context"
	"maps"
	"slices"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/task"
)

// A Job is a solver that makes its passes on the executor it is given.
type Job func(ctx context.Context, data task.Executor) error

// guarded returns a panic as an error, since no caller can recover it from another goroutine.
func (job Job) guarded(ctx context.Context, data task.Executor) error {
	return fault.Guard(func() error { return job(ctx, data) })
}

// An event is a job's request for a pass, or its end.
type event struct {
	job     int
	request task.Request // nil at the end
	answer  chan answer
	err     error
}

type answer struct {
	partial task.Partial
	err     error
}

type proxy struct {
	job    int
	events chan<- event
}

func (p proxy) Run(_ context.Context, request task.Request) (task.Partial, error) {
	e := event{job: p.job, request: request, answer: make(chan answer, 1)}
	p.events <- e
	a := <-e.answer
	return a.partial, a.err
}

// Lockstep lets several solvers share their passes. It runs the jobs, at most width
// at a time, and returns when none is running. The first error stops them all.
//
// Each job runs in a goroutine of its own, against what looks like an executor.
// When every running job has asked for a pass, the requests go out as one. Jobs
// start in order, each as soon as there is room, so which requests share a pass
// never depends on timing.
func Lockstep(ctx context.Context, data task.Executor, width int, jobs []Job) error {
	if len(jobs) == 1 {
		return jobs[0](ctx, data)
	}
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var failure error
	events, waiting := make(chan event), map[int]event{}
	for started, running := 0, 0; running > 0 || started < len(jobs) && failure == nil; {
		switch {
		case running < width && started < len(jobs) && failure == nil:
			go func(job int) { events <- event{job: job, err: jobs[job].guarded(ctx, proxy{job, events})} }(started)
			started, running = started+1, running+1
		case len(waiting) == running:
			runTogether(ctx, data, waiting)
			clear(waiting)
		default:
			if e := <-events; e.request != nil {
				waiting[e.job] = e
			} else if running--; e.err != nil && failure == nil {
				failure = e.err
				fail(failure)
			}
		}
	}
	return failure
}

func runTogether(ctx context.Context, data task.Executor, waiting map[int]event) {
	jobs, batch := slices.Sorted(maps.Keys(waiting)), &Batch{}
	for _, job := range jobs {
		batch.Requests = append(batch.Requests, waiting[job].request)
	}
	results, err := task.Run[*Results](ctx, data, batch)
	for k, job := range jobs {
		a := answer{err: err}
		if err == nil {
			a.partial = results.Partials[k]
		}
		waiting[job].answer <- a
	}
}
