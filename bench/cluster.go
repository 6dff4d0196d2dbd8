package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"maps"

	"github.com/fewpass/fewpass/pkg/model"
)

var clusterWorkloads = []workload{
	{name: "nats-pass", data: gaussian(1_000_000, 50, 0.3), loss: "hinge", ratio: 0.01, study: passOverNATS},
	{name: "nats-bytes", data: gaussian(1_000_000, 50, 0.3), loss: "hinge", ratio: 0.01, study: bytesFrom(gaussian(100_000, 50, 0.3))},
	{
		name: "nats-64", data: gaussian(100_000, 50, 0.3), loss: "hinge", ratio: 0.01,
		flags: []string{"--shard-bytes", "256KiB"}, workers: 64, study: manyWorkers,
	},
	{name: "traffic", data: corpusFile{Rows: 2_000_000, Features: 1_000_000, Words: 16, Seed: 1}, loss: "logistic", study: traffic(2, 8, 32)},
	{
		name: "throttled", loss: "logistic", workers: 8, study: throttled(4 * megabyte),
		data: sparseFile{Rows: 200_000, Features: 480_000, Informative: 1000, Density: 0.00005, Noise: 1, Classes: true, Seed: 1},
	},
}

func sameBits(a, b model.Model) error {
	if !maps.Equal(a.Coefficients, b.Coefficients) || a.Intercept != b.Intercept || a.Certificate != b.Certificate || a.Passes != b.Passes {
		return errors.New("the model on workers differs from that in process")
	}
	return certified(a.Certificate)
}

// bothWays trains in process and then on workers, and demands the same bits.
func (p product) bothWays(ctx context.Context, load workload, data files, workers int) (alone, spread model.Model, err error) {
	flags, err := load.trainFlags(ctx, p, data)
	if err != nil {
		return alone, spread, err
	}
	first, err := p.train(ctx, data, 0, flags...)
	if err != nil {
		return alone, spread, err
	}
	second, err := p.train(ctx, data, workers, flags...)
	if err != nil {
		return alone, spread, err
	}
	alone, spread = first.model, second.model
	log.Printf("  %d passes: %.3g s to load and %.3g s to solve in process, %.3g s and %.3g s on %d workers",
		alone.Passes, alone.Seconds.Load, alone.Seconds.Solve, spread.Seconds.Load, spread.Seconds.Solve, workers)
	return alone, spread, sameBits(alone, spread)
}

// passOverNATS sets two workers of one core each against two cores in process.
// Runs alternate, so that other load weighs on both medians alike.
func passOverNATS(ctx context.Context, o options, ours product, load workload, data files) (finding, error) {
	ours.environment, ours.workerEnvironment = []string{"GOMAXPROCS=2"}, []string{"GOMAXPROCS=1"}
	var locals, remotes []float64
	for range o.runs {
		alone, spread, err := ours.bothWays(ctx, load, data, 2)
		if err != nil {
			return finding{}, err
		}
		locals = append(locals, alone.Seconds.Solve/float64(alone.Passes))
		remotes = append(remotes, spread.Seconds.Solve/float64(spread.Passes))
	}
	local, remote := median(locals), median(remotes)
	return finding{
		measured: fmt.Sprintf("%.1f ms a pass on two one-core workers, %.1f ms in process: %.2f×", 1000*remote, 1000*local, remote/local),
		target:   "≤ 1.2×",
		met:      verdict(remote <= 1.2*local),
	}, nil
}

// bytesFrom compares the traffic of two workers with that on a tenth of the rows.
// It counts every byte on their connections, those of loading and heartbeats too.
func bytesFrom(tenth input) study {
	return func(ctx context.Context, o options, ours product, load workload, data files) (finding, error) {
		less, err := tenth.prepare(ctx, o, false)
		if err != nil {
			return finding{}, err
		}
		var perPass [2]float64
		var rows [2]int64
		for k, data := range []files{less, data} {
			m, err := newMeter(0)
			if err != nil {
				return finding{}, err
			}
			ours.via = m.forward
			_, spread, err := ours.bothWays(ctx, load, data, 2)
			if bytes := m.close(); err == nil {
				perPass[k], rows[k] = float64(bytes)/float64(spread.Passes), spread.Rows
				continue
			}
			return finding{}, err
		}
		return finding{
			measured: fmt.Sprintf("%.0f kB a pass for %d rows, %.0f kB for %d: %.2f×", perPass[0]/1000, rows[0], perPass[1]/1000, rows[1], perPass[1]/perPass[0]),
			target:   "≤ 1.25×",
			met:      verdict(perPass[1] <= 1.25*perPass[0]),
		}, nil
	}
}

// manyWorkers shows that the model does not depend on their number.
func manyWorkers(ctx context.Context, _ options, ours product, load workload, data files) (finding, error) {
	ours.workerEnvironment = []string{"GOMAXPROCS=1"}
	alone, spread, err := ours.bothWays(ctx, load, data, load.workers)
	return finding{
		measured: fmt.Sprintf("the same bits on %d workers; %d passes in %.2f s, %.2f s in process", load.workers, spread.Passes, spread.Seconds.Solve, alone.Seconds.Solve),
		target:   "the same bits",
		met:      verdict(err == nil),
	}, err
}
