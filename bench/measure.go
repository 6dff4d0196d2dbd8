package main

import (
	"cmp"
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
	span                                 // the median of the timed part
	load                         float64 // median seconds
	passes                       int     // this and the next four are the worst of the runs
	share                        float64 // the coordinator's part of all CPU time, if there are workers
	gap                          float64
	coordinatorPeak, workersPeak peak
	theirs                       *peerResult // nil if no peer ran
	excess                       *float64    // as peer.check returns it
	model                        model.Model // that of the last run
	regret                       *float64    // as searchFully returns it
	wrong                        error       // why the answer is not to be trusted
}

// measure runs fewpass several times, then whatever its answer is to be compared
// with. Those take λ itself from our model, since a ratio would depend on how
// each side finds λmax.
func measure(ctx context.Context, o options, ours product, load workload, data files) (result, error) {
	r := result{workload: load, size: data.size}
	var seconds, cores, loads []float64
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
		log.Printf("  fewpass: %.3g s of %.3g s in all, %d passes, λ %.6g, objective %.10g, %d coefficients",
			m.Seconds.Solve, t.whole.seconds, m.Passes, m.Lambda, m.Certificate.Objective, coefficients(m))
		timed := span{m.Seconds.Solve, t.solving.cores}
		if load.whole {
			timed = t.whole
		}
		seconds, cores, loads = append(seconds, timed.seconds), append(cores, timed.cores), append(loads, m.Seconds.Load)
		if load.byDefault {
			m.Path = nil
		}
		if load.workers > 0 {
			r.share = max(r.share, t.share())
		}
		proof := weakest(m)
		r.passes, r.gap = max(r.passes, m.Passes), max(r.gap, proof.Gap)
		r.coordinatorPeak, r.workersPeak = r.coordinatorPeak.max(t.coordinator), r.workersPeak.max(t.workers)
		if r.wrong == nil {
			r.wrong = certifiedTo(proof, cmp.Or(load.tol, tolerance))
		}
	}
	r.span, r.load = span{median(seconds), median(cores)}, median(loads)
	r.model = m

	if load.byDefault && o.fullSearch {
		if r.regret, err = ours.searchFully(ctx, data, flags, m); err != nil {
			return r, err
		}
	}
	if data.original != "" {
		t, err := ours.train(ctx, files{path: data.original}, 0, "--loss", load.loss, "--lambda", exact(m.Lambda))
		if err != nil {
			return r, err
		}
		proof := t.model.Certificate
		log.Printf("  the original: objective %.10g", proof.Objective)
		r.wrong = errors.Join(r.wrong, certified(proof), agrees(m.Certificate, proof.Objective, "the original"))
	}
	err = r.compare(ctx, o, data, m)
	return r, err
}

// compare runs the workload's peer, if it has one, and checks our model against it.
func (r *result) compare(ctx context.Context, o options, data files, m model.Model) (err error) {
	if r.peer == nil || o.noPeers {
		return nil
	}
	if r.theirs, err = r.peer.solve(ctx, o, data, m); err != nil {
		return err
	}
	if r.theirs.Unfinished {
		log.Printf("  %s did not finish, so the objective is not compared", r.theirs.Method)
	} else if excess, wrong := r.peer.check(m, r.theirs); wrong != nil {
		r.wrong = errors.Join(r.wrong, wrong)
	} else {
		r.excess = &excess
	}
	return nil
}

// coefficients counts the nonzero ones, over all classes.
func coefficients(m model.Model) int {
	count := len(m.Coefficients)
	for _, class := range m.PerClass {
		count += len(class.Coefficients)
	}
	return count
}

// weakest returns the model's certificate with the worst status and gap on its
// path: a path is done only when every step is.
func weakest(m model.Model) model.Certificate {
	c := m.Certificate
	for _, step := range m.Path {
		c.Gap = max(c.Gap, step.Certificate.Gap)
		if step.Certificate.Status != model.Optimal {
			c.Status = step.Certificate.Status
		}
	}
	return c
}

// errUncertified marks an answer that is not proved, as after a time limit.
var errUncertified = errors.New("not certified")

func certified(c model.Certificate) error { return certifiedTo(c, tolerance) }

func certifiedTo(c model.Certificate, gap float64) error {
	if c.Status == model.Optimal && c.Gap <= gap {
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
