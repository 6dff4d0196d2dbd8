package cli

import (
	"cmp"
	"fmt"
	"log/slog"
	"sync/atomic"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/cli/progress"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/sys/observe"
	"github.com/fewpass/fewpass/pkg/train"
)

// A watcher sends a run's notices and progress to stderr and to the metrics. People
// get a live line on a terminal and plain lines elsewhere, and programs get records.
type watcher struct {
	command     *cobra.Command
	log         *slog.Logger
	records     bool
	display     *progress.Display // or nil
	job         observe.Job
	stopServing func()

	// The display reads these from its own goroutine.
	cluster bool
	meter   task.Meter
	latest  atomic.Pointer[train.Progress] // nil while loading
}

// watch starts to watch the run that is given the command's context and these options.
func (t *trainCommand) watch(c *cobra.Command, o *train.Options) (_ *watcher, err error) {
	w := &watcher{command: c, records: t.observe.JSON(), job: observe.Job{ID: "train"}, cluster: t.cluster.given()}
	if w.log, err = t.observe.Logger(c.ErrOrStderr()); err != nil {
		return nil, err
	}
	if w.stopServing, err = t.observe.Serve(w.log, nil); err != nil {
		return nil, err
	}
	if !w.records && w.log.Enabled(c.Context(), slog.LevelInfo) {
		w.display = showStatus(c, w.status)
	}
	c.SetContext(task.WithMeter(c.Context(), &w.meter))
	o.Progress = w.pass
	o.Notice = func(text string) {
		if w.latest.CompareAndSwap(nil, &train.Progress{}) { // The first says what was loaded.
			w.meter.Begin(0)
		}
		w.notice(text)
	}
	return w, nil
}

// hide takes the live line away, to make room for the result.
func (w *watcher) hide() {
	if w.display != nil {
		w.display.Stop()
	}
}

// show brings it back, for work after training.
func (w *watcher) show(phase string) {
	if w.display != nil {
		w.display = showPhase(w.command, phase)
	}
}

func (w *watcher) close() {
	w.hide()
	w.stopServing()
	w.job.End()
}

func (w *watcher) notice(text string) {
	if w.records {
		w.log.Info(text)
	} else if w.display != nil {
		w.command.PrintErrln(printable(text))
	}
}

func (w *watcher) pass(p train.Progress) {
	measure(&w.job, p)
	w.meter.Begin(0) // What it counts from here on is the next pass.
	w.latest.Store(&p)
	if w.records {
		w.log.Info("pass", passFields(p)...)
	} else if w.display != nil && !w.display.Live() {
		w.command.PrintErrln(progressLine(p))
	}
}

func measure(job *observe.Job, p train.Progress) {
	job.Pass(p.Pass)
	if p.Strength > 0 {
		job.Gap(p.Gap)
	}
}

func passFields(p train.Progress) []any {
	fields := []any{"pass", p.Pass}
	if p.Strength > 0 {
		fields = append(fields, "objective", finite(p.Objective), "gap", finite(p.Gap), "features", p.Features, "band", p.Band, "strength", p.Strength, "strengths", p.Strengths)
	}
	if p.Nodes > 0 {
		fields = append(fields, "lower_bound", finite(p.LowerBound), "nodes", p.Nodes)
	}
	return fields
}

func (w *watcher) status() progress.Status {
	done, total := w.meter.Read()
	switch p := w.latest.Load(); {
	case p != nil:
		return solverStatus(*p, done, total)
	case w.cluster && total == 0:
		return progress.Status{Phase: "waiting for workers"}
	}
	return progress.Status{Phase: "loading shards", Done: done, Total: total}
}

// solverStatus describes a solver whose pass after p has done so many of its shards, if it has begun.
func solverStatus(p train.Progress, done, shards int) progress.Status {
	pass := fmt.Sprint("pass ", p.Pass+min(shards, 1))
	if done < shards && shards > 1 {
		pass += fmt.Sprintf(" (%d%%)", 100*done/shards)
	}
	if p.Strength == 0 {
		return progress.Status{Phase: "fitting the empty model", Details: []string{pass}}
	}
	gap, features := fmt.Sprintf("gap %.1e", p.Gap), fmt.Sprint("features ", p.Features)
	s := progress.Status{Phase: "solving", Details: []string{gap, pass, features, fmt.Sprintf("objective %.7g", p.Objective)}}
	if p.LowerBound == 0 && p.Gap == 1 { // There is no bound yet, or ever in a local search.
		s.Details = s.Details[1:]
	}
	if p.Strengths > 1 {
		s.Phase, s.Done, s.Total = cmp.Or(string(p.Phase), "path"), p.Strength, p.Strengths
	}
	if p.Phase == train.Certifying {
		s.Done, s.Total = 0, 0
	}
	if p.Nodes > 0 {
		s.Phase = "branch and bound"
		s.Details = []string{gap, "nodes " + humanize.Comma(p.Nodes), fmt.Sprintf("best %.7g", p.Objective), fmt.Sprintf("bound %.7g", p.LowerBound), features}
	}
	return s
}
