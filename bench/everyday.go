package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"
	"strconv"

	"github.com/fewpass/fewpass/bench/dataset"
	"github.com/fewpass/fewpass/pkg/model"
)

// The names that stand for several of these workloads.
const (
	everyday    = "everyday"
	hingePaths  = "hinge-paths"
	news20Lasso = "news20-lasso"
)

// everydayWorkloads run the command that a new user types: no strength and no tuning flag.
var everydayWorkloads = besideCVGlmnet([]workload{
	{name: "a9a", data: a9a, target: target{speedup: 3, passes: 60}},
	{name: "w8a", data: w8a, target: target{speedup: 3, passes: 60}},
	{name: "cocoa", data: cocoa, target: target{speedup: 1, passes: 60}},
	{name: "splice", data: splice, target: target{speedup: 2, passes: 60}},
	{name: "bank", data: bank, target: target{speedup: 3, passes: 60}},
	{name: "covertype", data: covertype, flags: []string{"--drop", "Id"}, target: target{speedup: 7.5, passes: 60}},
	{name: "claims", data: claims, loss: "poisson", target: target{speedup: 5, passes: 60}},
	{name: "correlated", data: textFile{correlated(50_000, 1000), csv}, target: target{speedup: 5, passes: 60}},
	{name: "fashion-classes", data: textFile{fashionTest, csv}, target: target{speedup: 5, passes: 150}},
	{name: "news20", data: news20, target: target{speedup: 3, passes: 150}},
	{name: "click-log", data: clickLog(200_000), target: target{speedup: 3, passes: 200}},
})

// besideCVGlmnet gives the workloads what all of the everyday group have in common.
func besideCVGlmnet(loads []workload) []workload {
	for i := range loads {
		w := &loads[i]
		w.group, w.whole, w.byDefault, w.peer = everyday, true, true, cvGlmnet
	}
	return loads
}

// nearbyWorkloads are the default command on workers and with other losses, and single lassos on text.
var nearbyWorkloads = []workload{
	{
		name: "claims-workers", data: claims, loss: "poisson", whole: true, byDefault: true,
		workers: 2, race: againstInProcess, target: lightCoordinator,
	},
	{name: "a9a-hinge", group: hingePaths, data: a9a, loss: "hinge", whole: true, byDefault: true, target: target{seconds: 2.3}},
	{name: "cocoa-hinge", group: hingePaths, data: cocoa, loss: "hinge", whole: true, byDefault: true, target: target{seconds: 2}},
	{name: "housing-quantile", group: hingePaths, data: california, loss: "quantile", whole: true, byDefault: true},
	{
		name: "news20-0.01", group: news20Lasso, data: newsHalves{}, loss: "squared", ratio: 0.01,
		flags: []string{unscaled}, target: target{seconds: 0.09},
	},
	{
		name: "news20-0.002", group: news20Lasso, data: newsHalves{}, loss: "squared", ratio: 0.002,
		flags: []string{unscaled}, target: target{seconds: 0.2},
	},
}

var claims = claimsFile{Rows: 500_000, Seed: 1}

// fashionTest is Fashion-MNIST's test images, in their ten classes.
var fashionTest = table{
	name:   "fashion-mnist-test",
	source: dataset.Images{Dir: dataset.FashionMNISTDir, Test: true, Rows: 10_000, Pixels: 784},
	needs:  fashionMNIST.needs, debian: fashionMNIST.debian,
}

func correlated(rows, features int) table {
	return table{
		name:   fmt.Sprintf("autoregressive-%dx%d-rho0.9", rows, features),
		source: dataset.Autoregressive{Rows: rows, Features: features, Informative: features / 20, Correlation: 0.9, Seed: 1},
	}
}

// folds is the number of folds of the default command.
const folds = 5

// maxRegret is the target for every regret that is measured.
const maxRegret = 0.1

// gridSize is the number of strengths in the default grid for m's problem.
func gridSize(m model.Model) int {
	if len(m.Classes) > 2 || m.Loss == "hinge" || m.Loss == "quantile" {
		return 20
	}
	return 50
}

// searchFully repeats the run that chose m with every strength of the grid solved in
// every fold, and returns the regret of the choice. That is nil if a limit ended either run.
func (p product) searchFully(ctx context.Context, data files, flags []string, m model.Model) (*float64, error) {
	if m.Certificate.Status != model.Optimal {
		return nil, nil
	}
	t, err := p.train(ctx, data, 0, slices.Concat(flags, []string{"--path", strconv.Itoa(gridSize(m)), "--cv", strconv.Itoa(folds)})...)
	if err != nil {
		return nil, err
	}
	if err := certified(weakest(t.model)); err != nil {
		log.Printf("  the full search is %v, so the choice is not compared", err)
		return nil, nil
	}
	log.Printf("  the full search: %.3g s, %d passes, λ %.6g", t.whole.seconds, t.model.Passes, t.model.Lambda)
	behind, err := regret(t.model.Path, m.Lambda)
	return &behind, err
}

// regret returns by how much the held-out score at lambda is above the lowest on
// the path, in standard errors of the lowest.
func regret(path []model.Step, lambda float64) (float64, error) {
	var chosen, best *model.Score
	for _, step := range path {
		if step.Validation == nil {
			return 0, fmt.Errorf("the full search has no score at λ %.6g", step.Lambda)
		}
		if best == nil || step.Validation.Mean < best.Mean {
			best = step.Validation
		}
		if math.Abs(step.Lambda-lambda) <= tolerance*lambda {
			chosen = step.Validation
		}
	}
	switch {
	case chosen == nil:
		return 0, fmt.Errorf("the chosen λ %.6g is not on the grid of the full search", lambda)
	case chosen.Mean == best.Mean: // The standard error may be 0.
		return 0, nil
	}
	return (chosen.Mean - best.Mean) / best.StandardError, nil
}
