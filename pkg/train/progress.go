package train

import (
	"fmt"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/model"
)

// report tells Progress of the last pass, unless it knows of it, and enters that in the history.
func (j *job) report() {
	j.noteBudget()
	progress := j.progress()
	j.remember(progress)
	if j.Progress != nil && j.reported != j.passes {
		j.reported = j.passes
		j.Progress(progress)
	}
}

// noteBudget tells, once, of a budget that would be far faster.
func (j *job) noteBudget() {
	for _, f := range j.whole {
		for _, r := range f.records {
			if r.WantedBudget > 0 && !j.notedBudget {
				j.notedBudget = true
				j.Notice(fmt.Sprintf("the features that this model needs exceed --budget, so passes stand in; --budget %dMiB is likely to be far faster", r.WantedBudget>>20+1))
			}
		}
	}
}

// remember keeps the latest pass. Of the earlier ones it keeps every second, then every fourth and
// so on, as they get many.
func (j *job) remember(p Progress) {
	const most = 200
	if p.Strength == 0 || math.IsNaN(p.Objective-p.Objective+p.Gap-p.Gap) {
		return
	}
	stride := 1
	for stride*most < p.Pass {
		stride *= 2
	}
	j.history = slices.DeleteFunc(j.history, func(h model.Pass) bool { return h.Pass == p.Pass || (h.Pass-1)%stride != 0 })
	j.history = append(j.history, model.Pass{Pass: p.Pass, Step: p.Strength, Objective: p.Objective, Gap: p.Gap})
}

func (j *job) progress() Progress {
	progress := Progress{Pass: j.passes, Phase: j.phase, Strengths: len(j.lambdas)}
	for k := range j.lambdas {
		if !j.due(k) {
			continue
		}
		r := j.summed(k)
		if k > 0 && j.adaptive() && !r.Begun && j.summed(k-1).L2 == r.L2 {
			continue // the path may end before it
		}
		progress.Strength, progress.Objective, progress.Gap, progress.Band = k+1, r.Objective+r.Constant, r.Gap(), r.Band
		progress.LowerBound, progress.Nodes, progress.Features = min(r.Bound, r.Objective)+r.Constant, r.Nodes, len(r.Best.Features)
		// A local search, and a path that only serves a choice, pass strengths that are not done.
		passes := j.searches() && !j.Exact || j.choosesAlone() && j.scores == nil
		if passed := passes && k+1 < len(j.lambdas) && j.summed(k+1).Begun; !r.Done() && !passed {
			break
		}
	}
	return progress
}

// summed returns the record of the whole model at strength k. One class against
// the rest has the mean of the classes' objectives, and all their features.
func (j *job) summed(k int) *problem.Record {
	if len(j.whole) == 1 {
		return j.whole[0].records[k]
	}
	first := j.whole[0].records[k]
	sum := &problem.Record{Lambda: j.lambdas[k], L0: first.L0, L2: first.L2, Tolerance: j.Tolerance, Searched: true}
	for _, f := range j.whole {
		r := f.records[k]
		sum.Objective += r.Objective / float64(len(j.whole))
		sum.Bound += min(r.Bound, r.Objective) / float64(len(j.whole))
		sum.Best.Features = append(sum.Best.Features, r.Best.Features...)
		sum.Begun, sum.Band = sum.Begun || r.Begun, max(sum.Band, r.Band)
		sum.Aliased, sum.Collinear = append(sum.Aliased, r.Aliased...), append(sum.Collinear, r.Collinear...)
		sum.ScreenedFeatures += r.ScreenedFeatures
		sum.ScreenedRows += r.ScreenedRows
		sum.Searched, sum.Nodes, sum.Crowded = sum.Searched && r.Searched, sum.Nodes+r.Nodes, sum.Crowded || r.Crowded
	}
	return sum
}
