package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

const (
	// workingShare is the part of the features that is in the working set.
	workingShare = 0.05
	// resultBytes is what a result holds for each feature: a derivative and a curvature.
	resultBytes = 16
	// framing allows for headers and heartbeats.
	framing = 1.01
	// repeats is how often each kind of pass is run.
	repeats = 5
)

// gradients asks for derivatives at a model with the given coordinates: theirs, or all.
func (f *fleet) gradients(loss string, support []int32, all bool) *pass.Gradients {
	g := &pass.Gradients{Frame: pass.Frame{Loss: loss, Features: f.features}, Lanes: []pass.Lane{{Fold: -1}}, Support: support, All: all}
	for k := range support {
		g.Values = append(g.Values, math.Sin(float64(k+1)))
	}
	if !all {
		g.Wanted = support
	}
	return g
}

// workingSet returns the coordinates of most curvature, whose results have the fewest zeros.
func (f *fleet) workingSet(ctx context.Context, loss string) ([]int32, error) {
	s, err := task.Run[*pass.Slopes](ctx, f, f.gradients(loss, nil, true))
	if err != nil {
		return nil, err
	}
	ranked := problem.Sequence(len(s.Curvature))
	slices.SortStableFunc(ranked, func(a, b int32) int { return cmp.Compare(s.Curvature[b], s.Curvature[a]) })
	return slices.Sorted(slices.Values(ranked[:int(workingShare*float64(f.features))])), nil
}

// A toll is the mean cost of a pass.
type toll struct {
	in, out              float64 // bytes for each worker, if there is a meter
	coordinator, workers time.Duration
	worth                float64 // the bytes of one result in memory
}

// tolls measures a pass that returns the working set, and one that returns all features.
func (p product) tolls(ctx context.Context, load workload, data files, workers int, link *meter) (tolls [2]toll, err error) {
	err = p.withFleet(ctx, data, workers, link, func(f *fleet) error {
		support, err := f.workingSet(ctx, load.loss)
		for k, all := range []bool{false, true} {
			if err == nil {
				tolls[k], err = f.toll(ctx, f.gradients(load.loss, support, all), cmp.Or(link, &meter{}))
			}
		}
		return err
	})
	return tolls, err
}

func (f *fleet) toll(ctx context.Context, request *pass.Gradients, link *meter) (t toll, err error) {
	in, out := link.in.bytes.Load(), link.out.bytes.Load()
	coordinator, workers := f.cpu()
	for range repeats {
		s, err := task.Run[*pass.Slopes](ctx, f, request)
		if err != nil {
			return t, err
		}
		t.worth = resultBytes * float64(len(s.Descent))
		s.Recycle()
	}
	t.coordinator, t.workers = f.cpu()
	t.coordinator, t.workers = (t.coordinator-coordinator)/repeats, (t.workers-workers)/repeats
	calls := float64(repeats * len(f.workers))
	t.in, t.out = float64(link.in.bytes.Load()-in)/calls, float64(link.out.bytes.Load()-out)/calls
	return t, nil
}

// traffic measures the bytes of a pass on each number of workers. It then measures the CPU
// time on the first number, without the meter, whose time would count as the coordinator's.
func traffic(counts ...int) study {
	return func(ctx context.Context, _ options, ours product, load workload, data files) (finding, error) {
		f, met := finding{measured: "into the coordinator for each worker, in working sets:", target: "≤ 1, and 1% for framing"}, true
		for _, workers := range counts {
			link, err := newMeter(0)
			if err != nil {
				return f, err
			}
			tolls, err := ours.tolls(ctx, load, data, workers, link)
			link.close()
			if err != nil {
				return f, err
			}
			some, all := tolls[0], tolls[1]
			log.Printf("  each of %d workers gets %.0f kB, and returns %.0f kB of a working set of %.0f kB, or %.0f kB of all %.0f kB",
				workers, some.out/1000, some.in/1000, some.worth/1000, all.in/1000, all.worth/1000)
			f.measured += fmt.Sprintf(" %.3f on %d;", some.in/some.worth, workers)
			met = met && some.in <= framing*some.worth && all.in <= framing*all.worth
		}
		tolls, err := ours.tolls(ctx, load, data, counts[0], nil)
		for k, name := range []string{"the working set", "all features"} {
			log.Printf("  %s: %v of CPU at the coordinator, and %v on the workers", name, tolls[k].coordinator, tolls[k].workers)
		}
		own, theirs := 3*tolls[0].coordinator+tolls[1].coordinator, 3*tolls[0].workers+tolls[1].workers
		if theirs > 0 {
			f.measured += fmt.Sprintf(" if one pass in four returns all features, the coordinator of %d takes %.0f%% of the CPU time",
				counts[0], 100*own.Seconds()/(own+theirs).Seconds())
		}
		f.met = verdict(met)
		return f, err
	}
}

// throttled loads the data and runs a pass that is large in both directions: first on a free
// link, which shows the bytes that are needed, and then on one of so many bytes a second.
func throttled(rate float64) study {
	return func(ctx context.Context, _ options, ours product, load workload, data files) (finding, error) {
		var bytes [2]float64
		var results [2]task.Partial
		var lost int64
		for k, rate := range []float64{0, rate} {
			link, err := newMeter(rate)
			if err != nil {
				return finding{}, err
			}
			err = ours.withFleet(ctx, data, load.workers, link, func(f *fleet) (err error) {
				results[k], err = f.Run(ctx, f.gradients(load.loss, problem.Sequence(f.features), true))
				lost += f.lost.Load()
				return err
			})
			bytes[k] = float64(link.close())
			if err != nil {
				return finding{}, err
			}
		}
		if !reflect.DeepEqual(results[0], results[1]) {
			return finding{}, errors.New("the result depends on the link")
		}
		return finding{
			measured: fmt.Sprintf("at %.0f MB/s, %.1f MB where %.1f MB are needed: %.2f×, and %d workers lost",
				rate/megabyte, bytes[1]/megabyte, bytes[0]/megabyte, bytes[1]/bytes[0], lost),
			target: "≤ 1.2×, none lost",
			met:    verdict(bytes[1] <= 1.2*bytes[0] && lost == 0),
		}, nil
	}
}
