package main

import (
	"context"
	"os/exec"
	"path/filepath"
	"strings"
)

// races is the name of all of raceWorkloads.
const races = "peers"

// raceWorkloads set our speed against that of a peer, of the machine, or of our own on less.
var raceWorkloads = []workload{
	{name: "wide", data: gaussian(100, 50_000, 1), loss: "hinge", ratio: 0.02, peer: highs, target: target{speedup: 500}},
	{name: "tall", data: gaussian(100_000, 50, 0.3), loss: "hinge", ratio: 0.01, peer: highs, target: target{speedup: 150}},
	{name: "square", data: gaussian(1000, 5000, 0.3), loss: "hinge", ratio: 0.1, peer: highs, target: target{speedup: 30}},
	{
		name: "lasso-wide", data: regression(500, 200_000, 0.1), loss: "squared", path: 100, ratio: 0.05,
		peer: glmnet, target: target{speedup: 10, passes: 25},
	},
	{
		name: "lasso-path", data: regression(1_000_000, 100, 0.3), loss: "squared", path: 100, ratio: 0.001,
		peer: glmnet, target: target{speedup: 10, passes: 3},
	},
	{
		name: "logistic-path", data: logisticModel(1_000_000, 100, 0.3), loss: "logistic", path: 100, ratio: 0.001,
		peer: glmnet, target: target{speedup: 10},
	},
	{
		name: "fashion-logistic", data: textFile{fashionShades, libsvm}, loss: "logistic", whole: true,
		flags: asLiblinear("--lambda", 0.01, 60_000), peer: liblinear(0.0001), target: target{speedup: 5},
	},
	{ // At this -e, LIBLINEAR ends about 1e-6 above the optimum.
		name: "text-logistic", data: corpus, loss: "logistic", whole: true,
		flags: asLiblinear("--lambda", 1, corpus.Rows), peer: liblinear(0.001), target: target{speedup: 3},
	},
	{ // At its default -e, LIBLINEAR ends 6e-4 above the optimum. We prove a little better.
		name: "text-hinge", data: corpus, loss: "hinge", whole: true, tol: 5e-4,
		flags: asLiblinear("--l2", 1, corpus.Rows), peer: liblinear(0.1), target: target{speedup: 3},
	},
	{name: "readme", data: example{"breast-cancer.csv", "diagnosis"}, loss: "hinge", ratio: 0.02, whole: true, target: target{seconds: 0.2}},
	{
		name: "ten-rows", data: gaussian(1_000_000, 50, 0.3), loss: "hinge", ratio: 0.01, whole: true,
		race: growingFrom(gaussian(100_000, 50, 0.3)), target: target{growth: 12},
	},
	{
		name: "ten-features", data: regression(500, 200_000, 0.1), loss: "squared", path: 100, ratio: 0.05, whole: true,
		race: growingFrom(regression(500, 20_000, 0.1)), target: target{growth: 12},
	},
	// These come last, since what they leave in this process would hide a small child's peak.
	{name: "gradient", data: gaussian(1_000_000, 100, 0.3), loss: "squared", race: inProcess(gradientPass), target: target{speedup: 0.8}},
	{name: "gram", data: gaussian(200_000, 256, 0.3), loss: "squared", peer: openBLAS, race: inProcess(gramBlock), target: target{speedup: 0.7}},
	{name: "two-cores", data: gaussian(200_000, 256, 0.3), loss: "logistic", race: inProcess(twoCores), target: target{speedup: 1.7}},
}

// A race measures a workload whose other side is no solver.
type race func(ctx context.Context, o options, ours product, load workload, data files) (result, error)

// asLiblinear returns the flags for LIBLINEAR's problem at its cost C.
func asLiblinear(strength string, cost float64, rows int) []string {
	return []string{unscaled, "--intercept=false", strength, exact(1 / (cost * float64(rows)))}
}

// growingFrom sets a workload against itself on a tenth of the data.
func growingFrom(tenth input) race {
	return func(ctx context.Context, o options, ours product, load workload, data files) (result, error) {
		base := load
		base.data = tenth
		return growingFromWorkload(base)(ctx, o, ours, load, data)
	}
}

// growingFromWorkload sets a workload against another, which has a tenth of the data.
func growingFromWorkload(base workload) race {
	return func(ctx context.Context, o options, ours product, load workload, data files) (result, error) {
		less, err := base.data.prepare(ctx, o, false)
		if err != nil {
			return result{}, err
		}
		small, err := measure(ctx, o, ours, base, less)
		if err != nil || small.wrong != nil {
			small.name = load.name
			return small, err
		}
		r, err := measure(ctx, o, ours, load, data)
		r.theirs = &peerResult{Method: "a tenth of the data", Seconds: small.seconds, Cores: small.cores, peak: small.coordinatorPeak, passes: small.passes}
		return r, err
	}
}

// lightCoordinator is the target of a job whose work should be done by the workers.
var lightCoordinator = target{share: 0.3, coordinator: 600 * megabyte}

// againstInProcess sets a workload on workers against one run without them, and demands the same bits.
func againstInProcess(ctx context.Context, o options, ours product, load workload, data files) (result, error) {
	r, err := measure(ctx, o, ours, load, data)
	if err != nil || r.wrong != nil {
		return r, err
	}
	flags, err := load.trainFlags(ctx, ours, data)
	if err != nil {
		return r, err
	}
	alone, err := ours.train(ctx, data, 0, flags...)
	if err != nil {
		return r, err
	}
	r.theirs = &peerResult{Method: "in process, same bits", Seconds: alone.whole.seconds, Cores: alone.whole.cores, peak: alone.coordinator}
	if r.wrong = sameBits(alone.model, r.model); r.wrong != nil {
		r.theirs.Method = "in process"
	}
	return r, nil
}

// An example is a table in the module's folder of examples.
type example struct{ file, label string }

func (e example) String() string { return e.file }

func (e example) prepare(ctx context.Context, _ options, _ bool) (files, error) {
	root, err := output(exec.CommandContext(ctx, "go", "list", "-m", "-f", "{{.Dir}}", module))
	return files{path: filepath.Join(strings.TrimSpace(string(root)), "examples", e.file), label: e.label}, err
}
