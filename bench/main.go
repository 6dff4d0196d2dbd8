// Command bench runs fewpass beside its peers on the same data, checks that they
// agree, and prints the times, passes and peak memory against each target.
//
//	go run ./bench [flags] [WORKLOAD...]
//
// Without names it runs every workload. Some names stand for a group: "peers" for those
// that race a peer or the machine, and "everyday" for the default command beside cv.glmnet.
// Real data is looked for under the folder that -data names. The rest is generated once,
// into a cache folder; all of it takes about 28 GB. The exit status is 1 if a run fails or
// gives a wrong or uncertified answer. A missed target only shows in the table,
// since speed depends on the machine.
//
// The peers and the images come from Debian:
//
//	apt-get install python3-scipy r-cran-glmnet liblinear-tools dataset-fashion-mnist
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"
)

// options holds the command's flags.
type options struct {
	cache        string
	commands     string
	data         string
	libsvm       string
	python       string
	runs         int
	peerRuns     int
	timeLimit    time.Duration
	peerLimit    time.Duration
	unboxedLimit time.Duration
	noPeers      bool
	fullSearch   bool
	generateOnly bool
}

func main() {
	log.SetFlags(0)
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = os.TempDir()
	}
	var o options
	flag.StringVar(&o.cache, "cache", filepath.Join(cache, "fewpass", "bench"), "`folder` for the generated data")
	flag.StringVar(&o.commands, "commands", "", "`folder` with the coordinator and the worker to measure (default: build them)")
	flag.StringVar(&o.data, "data", "", "`folder` under which to look for real data, by the names of the files")
	flag.StringVar(&o.libsvm, "libsvm", "", "LIBSVM `file` for the workload \"repeated\", such as w8a")
	flag.StringVar(&o.python, "python", debianPython, "`interpreter` that has SciPy")
	flag.IntVar(&o.runs, "runs", 3, "`number` of our runs, of which the median time is reported")
	flag.IntVar(&o.peerRuns, "peer-runs", 3, "`number` of a peer's runs, likewise")
	flag.DurationVar(&o.timeLimit, "time-limit", 0, "time limit for each of our runs, loading included (default none)")
	flag.DurationVar(&o.peerLimit, "peer-limit", 10*time.Minute, "time limit for each of a peer's methods, which HiGHS may overrun")
	flag.DurationVar(&o.unboxedLimit, "unboxed-limit", time.Minute, "time limit for an exact search without its big-M, loading included; 0 skips it")
	flag.BoolVar(&o.noPeers, "no-peers", false, "skip the peers")
	flag.BoolVar(&o.fullSearch, "full-search", false, "compare the default command's choice of strength with that of a full search")
	flag.BoolVar(&o.generateOnly, "generate", false, "only generate the data, and print its paths")
	flag.Usage = usage
	flag.Parse()
	chosen, err := choose(flag.Args())
	if err == nil && min(o.runs, o.peerRuns) < 1 {
		err = errors.New("-runs and -peer-runs must be at least 1")
	}
	if err != nil {
		log.Print("bench: ", err)
		os.Exit(2)
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err = run(ctx, o, chosen, os.Stdout)
	stop()
	if err != nil {
		log.Fatal("bench: ", err)
	}
}

func usage() {
	w := flag.CommandLine.Output()
	fmt.Fprint(w, "Usage: go run ./bench [flags] [WORKLOAD...]\n\nWorkloads:\n")
	fmt.Fprintf(w, "  %-16s the next %d\n", races, len(raceWorkloads))
	for i, load := range workloads {
		if load.group != "" && (i == 0 || workloads[i-1].group != load.group) {
			fmt.Fprintf(w, "  %-16s the next %d\n", load.group, len(named(load.group)))
		}
		fmt.Fprintf(w, "  %-16s %s, %s\n", load.name, load.data, load.describe())
	}
	fmt.Fprint(w, "\nFlags:\n")
	flag.PrintDefaults()
}

// run measures the workloads and writes the table to out. One that fails does
// not cost the results of the others, which may have taken minutes.
func run(ctx context.Context, o options, chosen []workload, out io.Writer) error {
	var err error
	if o.cache, err = filepath.Abs(o.cache); err != nil {
		return err
	}
	ours := product{commands: o.commands, timeLimit: o.timeLimit}
	if !o.generateOnly {
		if ours.dir, err = os.MkdirTemp("", "fewpass-bench-"); err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(ours.dir) }()
	}
	if !o.generateOnly && o.commands == "" {
		ours.commands = ours.dir
		if err := build(ctx, ours.commands); err != nil {
			return err
		}
	}

	var results []result
	var findings []finding
	var failures []error
	for _, load := range chosen {
		log.Printf("%s: %s", load.name, load.data)
		data, err := load.data.prepare(ctx, o, load.peer != nil && !o.noPeers)
		switch {
		case errors.Is(err, errUnavailable):
			log.Printf("  skipped: %v", err)
			continue
		case err == nil && o.generateOnly:
			fmt.Fprintf(out, "%s\t%s\n", load.name, data.path)
			if data.raw != "" {
				fmt.Fprintf(out, "%s\t%s\n", load.name, data.raw)
			}
		case err == nil && load.study != nil:
			var f finding
			if f, err = load.study(ctx, o, ours, load, data); err == nil {
				f.name = load.name
				findings = append(findings, f)
			}
		case err == nil:
			var r result
			if load.race == nil {
				load.race = measure
			}
			if r, err = load.race(ctx, o, ours, load, data); err == nil {
				results = append(results, r)
				err = r.wrong
			}
		}
		if err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", load.name, err))
		}
		if ctx.Err() != nil {
			break
		}
	}
	return errors.Join(append(failures, report(out, results), reportFindings(out, findings))...)
}
