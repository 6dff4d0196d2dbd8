package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fewpass/fewpass/bench/dataset"
)

// A workload is one row of the table: a problem, how to run it and what to expect.
type workload struct {
	name    string
	group   string // a name that stands for this workload and its neighbours in the list, if any
	data    input
	loss    string   // if empty, the label decides
	ratio   float64  // λ/λmax, at the end of the path if there is one; 0 for no L1 term
	path    int      // the number of strengths, if more than one
	flags   []string // further flags for train
	workers int      // worker processes; with none, the coordinator does the work
	peer    *peer    // nil where the problem is too large for one
	whole   bool     // the whole process is timed, and not the solve
	tol     float64  // the gap to reach, if not the usual tolerance
	target  target
	race    race  // if not nil, it makes the row of the table
	study   study // if not nil, it replaces the usual measurement
	// byDefault says that no strength is given. Only the model that cross-validation
	// chooses then has to be certified, and not its whole path.
	byDefault bool
}

// A target holds the limits that a workload should meet. Zero means none.
type target struct {
	speedup     float64 // the other side's time over ours, at least
	growth      float64 // our time and our peak over the other side's, at most
	passGrowth  float64 // our passes over the other side's, at most
	seconds     float64
	published   float64 // a paper's seconds, of which we should take a tenth at most
	passes      int
	share       float64 // the coordinator's part of the CPU time of all processes
	coordinator int64   // peak bytes
	workers     float64 // peak of all workers, over the data's size in float64
}

const megabyte = 1_000_000

var workloads = slices.Concat(raceWorkloads, everydayWorkloads, nearbyWorkloads, sparseWorkloads,
	svmWorkloads, smoothWorkloads, clusterWorkloads, paperWorkloads, subsetWorkloads, pairWorkloads)

var svmWorkloads = []workload{
	{
		name: "tall-1m", data: gaussian(1_000_000, 50, 0.3), loss: "hinge", ratio: 0.01,
		target: target{passes: 12},
	},
	{
		name: "tall-10m", data: gaussian(10_000_000, 50, 0.3), loss: "hinge", ratio: 0.01,
		workers: 2, target: target{passes: 12, coordinator: 300 * megabyte, workers: 1.3},
	},
	{
		name: "fashion-mnist", data: fashionMNIST, loss: "hinge", ratio: 0.02,
		target: target{passes: 15},
	},
	{
		name: "repeated", data: repeated(40), loss: "hinge", ratio: 0.01,
		workers: 2, target: target{coordinator: 300 * megabyte},
	},
	{name: "spill", data: gaussian(1_000_000, 50, 0.3), loss: "hinge", ratio: 0.01, study: spilling},
	{name: "load-csv", data: textFile{gaussian(100_000, 50, 0.3), csv}, loss: "hinge", ratio: 1, study: loading},
	{name: "load-libsvm", data: textFile{gaussian(100_000, 50, 0.3), libsvm}, loss: "hinge", ratio: 1, study: loading},
}

var smoothWorkloads = []workload{
	{
		name: "lasso-cv", data: regression(1_000_000, 100, 0.3), loss: "squared", path: 100, ratio: 0.001,
		flags: []string{"--cv", "5"}, target: target{passes: 5},
	},
	{ // The budget is a tenth of what holding the data takes.
		name: "ridge-million", loss: "logistic", flags: []string{unscaled, "--l2", "0.01", "--budget", "16MiB"},
		data: sparseFile{Rows: 20_000, Features: 1_000_000, Informative: 100_000, Density: 0.00025, Noise: 1, Classes: true, Seed: 1},
	},
}

func regression(rows, features int, correlation float64) table {
	return linear("regression", dataset.Regression{Rows: rows, Features: features, Correlation: correlation, Noise: 1})
}

// logisticModel has the coefficients ±1/2.
func logisticModel(rows, features int, correlation float64) table {
	return linear("logistic", dataset.Regression{Rows: rows, Features: features, Correlation: correlation, Noise: 2, Classes: true})
}

func linear(kind string, r dataset.Regression) table {
	r.Informative, r.Seed = 20, 1
	return table{name: fmt.Sprintf("%s-%dx%d-rho%g", kind, r.Rows, r.Features, r.Correlation), source: dataset.Single(r), single: true}
}

var corpus = corpusFile{Rows: 500_000, Features: 1_000_000, Words: 100, Seed: 1}

func gaussian(rows, features int, mean float64) table {
	g := dataset.GaussianClasses{Rows: rows, Features: features, Informative: 10, Mean: mean, Correlation: 0.1, Seed: 1}
	return table{
		name:   fmt.Sprintf("gaussian-%dx%d-mean%g", rows, features, mean),
		source: dataset.UnitVariance(g),
	}
}

// fashionMNIST sets T-shirts, pullovers, coats and shirts against the rest.
var fashionMNIST = table{
	name:   "fashion-mnist-0246",
	source: dataset.Images{Dir: dataset.FashionMNISTDir, Rows: 60_000, Pixels: 784, Positive: []byte{0, 2, 4, 6}},
	needs:  dataset.FashionMNISTDir,
	debian: "dataset-fashion-mnist",
}

// fashionShades has its pixels from 0 to 1.
var fashionShades = table{
	name: fashionMNIST.name + "-shades", source: dataset.Divided(fashionMNIST.source, 255),
	needs: fashionMNIST.needs, debian: fashionMNIST.debian,
}

// trainFlags returns the flags that pose the workload's problem.
func (w workload) trainFlags(ctx context.Context, ours product, data files) ([]string, error) {
	flags, ratio := slices.Clone(w.flags), w.ratio
	if w.loss != "" {
		flags = append([]string{"--loss", w.loss}, flags...)
	}
	if w.tol > 0 {
		flags = append(flags, "--tol", exact(w.tol))
	}
	switch paperLambda := w.ratio * data.paperLambdaMax; {
	case ratio == 0:
		return flags, nil
	case w.path == 0 && paperLambda > 0:
		return append(flags, "--lambda", exact(paperLambda)), nil
	case w.path == 0:
		return append(flags, "--lambda-ratio", exact(ratio)), nil
	case paperLambda > 0:
		// Our paths start at the true λmax, above which the paper's models are empty.
		// An untimed run finds it, so that both paths end at the same strength.
		empty, err := ours.train(ctx, data, 0, append(flags, "--lambda-ratio", "1")...)
		if err != nil {
			return nil, err
		}
		ratio = paperLambda / empty.model.LambdaMax
	}
	return append(flags, "--path", strconv.Itoa(w.path), "--path-ratio", exact(ratio)), nil
}

// describe says in a few words what problem the workload poses.
func (w workload) describe() string {
	words := []string{cmp.Or(w.loss, "the label's loss")}
	if w.byDefault {
		words = append(words, "by cross-validation")
	} else if w.path > 0 {
		words = append(words, fmt.Sprintf("at %d strengths down to λ/λmax %.3g", w.path, w.ratio))
	} else if w.ratio > 0 {
		words = append(words, fmt.Sprintf("at λ/λmax %.3g", w.ratio))
	}
	return strings.Join(append(words, w.flags...), " ")
}

// choose returns the workloads with these names, or all of them for no name.
func choose(names []string) ([]workload, error) {
	if len(names) == 0 {
		return workloads, nil
	}
	var chosen []workload
	for _, name := range names {
		loads := named(name)
		if len(loads) == 0 {
			return nil, fmt.Errorf("no workload %q: -help lists them, and flags go before them", name)
		}
		chosen = append(chosen, loads...)
	}
	return chosen, nil
}

// named returns the workload of that name, or those of that group.
func named(name string) []workload {
	if name == races {
		return raceWorkloads
	}
	return slices.DeleteFunc(slices.Clone(workloads), func(w workload) bool { return name == "" || w.name != name && w.group != name })
}
