package main

import (
	"context"
	"path/filepath"
)

// clickCost is LIBLINEAR's C on the click logs, which makes λ = 2/rows.
const clickCost = 0.5

// sparseWorkloads have thousands of nonzero coefficients, or most rows on the margin.
var sparseWorkloads = []workload{
	{
		name: "click-logistic", data: clickLog(2_000_000), loss: "logistic", flags: clickLogistic(2_000_000), whole: true,
		peer: liblinear(0.001), target: target{speedup: 5, passes: 50},
	},
	clickWorkers,
	{ // Both sizes run on workers, so that the coordinator's memory holds no rows.
		name: "click-20m", data: clickLog(20_000_000), loss: "logistic", flags: clickLogistic(20_000_000), whole: true,
		workers: 2, race: growingFromWorkload(clickWorkers),
		target: target{growth: 12, passGrowth: 1.5, coordinator: lightCoordinator.coordinator},
	},
	{
		name: "click-hinge", data: clickLog(200_000), loss: "hinge", flags: clickHinge(200_000), whole: true,
		race: againstLogisticLiblinear, target: target{speedup: 1.0 / 3},
	},
	{name: "click-hinge-2m", data: clickLog(2_000_000), loss: "hinge", flags: clickHinge(2_000_000), whole: true, workers: 2},
	{
		name: "news20-hinge", data: news20, loss: "hinge", flags: []string{"--positive", "1", "--lambda", "2e-5"}, whole: true,
		target: target{seconds: 10},
	},
}

var clickWorkers = workload{
	name: "click-workers", data: clickLog(2_000_000), loss: "logistic", flags: clickLogistic(2_000_000), whole: true,
	workers: 2, race: againstInProcess, target: lightCoordinator,
}

func clickLogistic(rows int) []string { return asLiblinear("--lambda", clickCost, rows) }

// clickHinge keeps the intercept, since no peer has to solve the same problem.
func clickHinge(rows int) []string {
	return []string{unscaled, "--lambda", exact(1 / (clickCost * float64(rows)))}
}

// againstLogisticLiblinear sets the L1-SVM, which LIBLINEAR lacks, against its L1 logistic regression on the same click log.
func againstLogisticLiblinear(ctx context.Context, o options, ours product, load workload, data files) (result, error) {
	r, err := measure(ctx, o, ours, load, data)
	if err != nil || o.noPeers {
		return r, err
	}
	r.theirs, err = runLiblinear(ctx, o, "-s", "6", "-c", exact(clickCost), "-e", "0.001", data.path, filepath.Join(ours.dir, "liblinear.model"))
	if err != nil {
		return r, peerFailed("liblinear-tools", err)
	}
	r.theirs.Method += ", logistic"
	return r, nil
}
