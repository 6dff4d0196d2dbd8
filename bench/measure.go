package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"slices"
	"strings"

	"github.com/fewpass/fewpass/pkg/model"
)

// tolerance bounds our gap, and the relative difference between two objectives.
const tolerance = 1e-6

// A result is what was measured on one workload.
type result struct {
	workload
	size                         int64   // bytes of the features in float64
	solve, load                  float64 // median seconds
	passes                       int     // this and the next three are the worst of the runs
	gap                          float64
	coordinatorPeak, workersPeak peak
	theirs                       *peerResult // nil if no peer ran
	wrong                        error       // why the answer is not to be trusted
}

// measure runs fewpass several times, then whatever its answer is to be compared
// with. Those take λ itself from our model, since a ratio would depend on how
// each side finds λmax.
func measure(ctx context.Context, o options, ours product, load workload, data files) (result, error) {
	r := result{workload: load, size: data.size}
	var solves, loads []float64
	var m model.Model
	flags, err := load.trainFlags(ctx, ours, data)
	if err != nil {
		return r, err
	}
	for run := range o.runs {
		t, err := ours.train(ctx, data, load.workers, flags...)
		if err != nil {
			return r, err
		}
		if run == 0 {
			log.Printf("  coordinator %s", strings.Join(t.arguments, " "))
		}
		m = t.model
		log.Printf("  fewpass: %.3g s, %d passes, λ %.6g, objective %.10g, %d features",
			m.Seconds.Solve, m.Passes, m.Lambda, m.Certificate.Objective, len(m.Coefficients))
		solves, loads = append(solves, m.Seconds.Solve), append(loads, m.Seconds.Load)
		proof := weakest(m)
		r.passes, r.gap = max(r.passes, m.Passes), max(r.gap, proof.Gap)
		r.coordinatorPeak, r.workersPeak = r.coordinatorPeak.max(t.coordinator), r.workersPeak.max(t.workers)
		if r.wrong == nil {
			r.wrong = certified(proof)
		}
	}
	r.solve, r.load = median(solves), median(loads)

	if data.original != "" {
		t, err := ours.train(ctx, files{path: data.original}, 0, "--loss", load.loss, "--lambda", exact(m.Lambda))
		if err != nil {
			return r, err
		}
		proof := t.model.Certificate
		log.Printf("  the original: objective %.10g", proof.Objective)
		r.wrong = errors.Join(r.wrong, certified(proof), agrees(m.Certificate, proof.Objective, "the original"))
	}
	if data.raw != "" {
		theirs, err := load.peer.solve(ctx, o, data.raw, m.Lambda)
		if err != nil {
			return r, err
		}
		r.theirs = theirs
		if theirs.Objective == nil {
			log.Printf("  %s: unfinished after %.3g s, so the objective is not compared", theirs.Method, theirs.Seconds)
		} else {
			log.Printf("  %s: %.3g s, objective %.10g", theirs.Method, theirs.Seconds, *theirs.Objective)
			r.wrong = errors.Join(r.wrong, agrees(m.Certificate, *theirs.Objective, theirs.Method))
		}
	}
	return r, nil
}

// weakest returns the model's certificate with the worst status and gap on its
// path: a path is done only when every step is.
func weakest(m model.Model) model.Certificate {
	c := m.Certificate
	for _, step := range m.Path {
		if c.Gap = max(c.Gap, step.Certificate.Gap); step.Certificate.Status != model.Optimal {
			c.Status = step.Certificate.Status
		}
	}
	return c
}

// errUncertified marks an answer that is not proved, as after a time limit.
var errUncertified = errors.New("not certified")

func certified(c model.Certificate) error {
	if c.Status == model.Optimal && c.Gap <= tolerance {
		return nil
	}
	return fmt.Errorf("%w: status %q, gap %.2g", errUncertified, c.Status, c.Gap)
}

// agrees compares our objective with another. It divides by ours, as the gap
// does, so that a model certified just at the tolerance passes.
func agrees(c model.Certificate, other float64, whose string) error {
	if math.Abs(c.Objective-other) <= tolerance*math.Abs(c.Objective) {
		return nil
	}
	return fmt.Errorf("our objective is %.10g, but that of %s is %.10g", c.Objective, whose, other)
}

func median(x []float64) float64 {
	sorted := slices.Sorted(slices.Values(x))
	return (sorted[(len(x)-1)/2] + sorted[len(x)/2]) / 2
}
