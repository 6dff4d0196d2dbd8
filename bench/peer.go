package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"log"
	"os/exec"
	"strings"

	"github.com/fewpass/fewpass/pkg/model"
)

// debianPython sees Debian's SciPy, which another python3 on the PATH may not.
const debianPython = "/usr/bin/python3"

// A peer is another solver.
type peer struct {
	// solve fits the data at the strengths of our model.
	solve func(ctx context.Context, o options, data files, m model.Model) (*peerResult, error)
	exact bool // it reaches the optimum, so that its objective may be no worse than ours either
}

// A peerResult is the other side of a comparison.
type peerResult struct {
	Method  string  `json:"method"`
	Seconds float64 `json:"seconds"`
	Cores   float64 `json:"cores"` // CPU time over Seconds
	// Unfinished says that it ran out of time. Seconds is then a lower bound.
	Unfinished bool `json:"unfinished"`
	// Objectives has one for each strength, as we define them.
	Objectives []float64 `json:"objectives"`
	peak       peak
	passes     int // where the other side is fewpass too
}

//go:embed peers/highs.py
var highsScript string

var highs = &peer{exact: true, solve: func(ctx context.Context, o options, data files, m model.Model) (*peerResult, error) {
	return medianRun(o.peerRuns, func() (*peerResult, error) {
		return runPython(exec.CommandContext(ctx, o.python, "-",
			"--data", data.raw, "--lambda", exact(m.Lambda), "--time-limit", exact(o.peerLimit.Seconds())), highsScript)
	})
}}

// check fails unless our objective is as good as the peer's, within the tolerance, at every
// strength. It returns by how much the peer's exceeds ours at most, as a share of ours.
func (p *peer) check(m model.Model, theirs *peerResult) (excess float64, err error) {
	steps := stepsOf(m)
	if len(theirs.Objectives) != len(steps) {
		return 0, fmt.Errorf("%s solved %d of %d strengths", theirs.Method, len(theirs.Objectives), len(steps))
	}
	excess = -1
	for k, step := range steps {
		c, other := step.Certificate, theirs.Objectives[k]
		if p.exact || !(other >= c.Objective) {
			if err := agrees(c, other, theirs.Method); err != nil {
				return 0, fmt.Errorf("at λ %.6g %w", step.Lambda, err)
			}
		}
		excess = max(excess, other/c.Objective-1)
	}
	return excess, nil
}

// stepsOf returns the model's path, or the model as a path of one step.
func stepsOf(m model.Model) []model.Step {
	if len(m.Path) > 0 {
		return m.Path
	}
	return []model.Step{{Lambda: m.Lambda, Certificate: m.Certificate}}
}

// medianRun returns the last of several runs, with their median time and cores and their highest peak.
func medianRun(runs int, run func() (*peerResult, error)) (last *peerResult, err error) {
	var seconds, cores []float64
	var highest peak
	unfinished := false
	for range runs {
		if last, err = run(); err != nil {
			return nil, err
		}
		log.Printf("  %s: %.3g s", last.Method, last.Seconds)
		seconds, cores = append(seconds, last.Seconds), append(cores, last.Cores)
		highest, unfinished = highest.max(last.peak), unfinished || last.Unfinished
	}
	last.Seconds, last.Cores, last.peak, last.Unfinished = median(seconds), median(cores), highest, unfinished
	return last, nil
}

// runPython runs a script that prints a peerResult.
func runPython(cmd *exec.Cmd, script string) (r *peerResult, err error) {
	r = new(peerResult)
	r.peak, err = runScript(cmd, script, "python3-scipy", r)
	return r, err
}

// runScript feeds a script to an interpreter, decodes the JSON that it prints, and
// returns its peak. The script needs the given package of Debian.
func runScript(cmd *exec.Cmd, script, debian string, into any) (peak, error) {
	cmd.Stdin = strings.NewReader(script)
	gauge := newGauge()
	text, err := output(cmd)
	if err != nil {
		return peak{}, peerFailed(debian, err)
	}
	if err := json.Unmarshal(text, into); err != nil {
		return peak{}, fmt.Errorf("the peer printed %q: %w", text, err)
	}
	return gauge.read(cmd.ProcessState), nil
}

func peerFailed(debian string, err error) error {
	return fmt.Errorf("the peer failed (it needs %s; -no-peers skips it): %w", debian, err)
}
