package main

import (
	"fmt"
	"slices"

	"github.com/fewpass/fewpass/bench/dataset"
)

// A workload is one row of the table: a problem, how to run it and what to expect.
type workload struct {
	name    string
	data    input
	loss    string
	ratio   float64 // λ/λmax
	workers int     // worker processes; with none, the coordinator does the work
	peer    *peer   // nil where the problem is too large for one
	target  target
	study   study // if not nil, it replaces the usual measurement
}

// A target holds the limits that a workload should meet. Zero means none.
type target struct {
	speedup     float64 // the peer's solve time over ours, at least
	passes      int
	coordinator int64   // peak bytes
	workers     float64 // peak of all workers, over the data's size in float64
}

const megabyte = 1_000_000

var workloads = []workload{
	{
		name: "wide", data: gaussian(100, 50_000, 1), loss: "hinge", ratio: 0.02,
		peer: highs, target: target{speedup: 100},
	},
	{
		name: "tall", data: gaussian(100_000, 50, 0.3), loss: "hinge", ratio: 0.01,
		peer: highs, target: target{speedup: 50},
	},
	{
		name: "square", data: gaussian(1000, 5000, 0.3), loss: "hinge", ratio: 0.1,
		peer: highs, target: target{speedup: 10},
	},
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
	{name: "scaling", data: gaussian(1_000_000, 50, 0.3), loss: "hinge", ratio: 0.01, study: scalingFrom(gaussian(100_000, 50, 0.3))},
	{name: "load-csv", data: textFile{gaussian(100_000, 50, 0.3), csv}, loss: "hinge", ratio: 1, study: loading},
	{name: "load-libsvm", data: textFile{gaussian(100_000, 50, 0.3), libsvm}, loss: "hinge", ratio: 1, study: loading},
}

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

// choose returns the workloads with these names, or all of them for no name.
func choose(names []string) ([]workload, error) {
	if len(names) == 0 {
		return workloads, nil
	}
	var chosen []workload
	for _, name := range names {
		i := slices.IndexFunc(workloads, func(w workload) bool { return w.name == name })
		if i < 0 {
			return nil, fmt.Errorf("no workload %q: -help lists them, and flags go before them", name)
		}
		chosen = append(chosen, workloads[i])
	}
	return chosen, nil
}
