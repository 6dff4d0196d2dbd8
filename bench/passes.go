package main

import (
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"reflect"
	"runtime"
	"slices"
	"strconv"

	"golang.org/x/sys/cpu"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	reading "github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/exec/executor"
	"github.com/fewpass/fewpass/internal/exec/loader"
	"github.com/fewpass/fewpass/internal/num/kernel"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/reduce"
)

// passesPerRun is how often a pass is timed for each of -runs, since one is soon over.
const passesPerRun = 3

// A rig holds data in this process, to time single passes through the local executor.
type rig struct {
	options
	data     files
	session  task.Session
	loss     string
	features []int32
}

// inProcess makes a race of a function that fills in the times of both sides.
func inProcess(time func(context.Context, *rig, *result) error) race {
	return func(ctx context.Context, o options, _ product, load workload, data files) (result, error) {
		r, gauge := result{workload: load, passes: 1}, newGauge()
		g := &rig{options: o, data: data, session: executor.NewLocal(reduce.Memory{}), loss: load.loss}
		defer func() { _ = g.session.Close() }()
		info, err := loader.Open(ctx, g.session, reading.Options{Path: data.path, Label: data.label})
		if err != nil {
			return r, err
		}
		g.features = problem.Sequence(info.Features)
		err = time(ctx, g, &r)
		r.coordinatorPeak = gauge.own()
		return r, err
	}
}

// A lap is a request to time on so many threads.
type lap struct {
	request task.Request
	threads int          // 0 for all
	span                 // the median
	partial task.Partial // the result
}

// time takes the laps in turns, so that a change in the machine's load meets them all.
func (g *rig) time(ctx context.Context, laps ...*lap) (err error) {
	all := runtime.GOMAXPROCS(0)
	defer runtime.GOMAXPROCS(all)
	seconds, cores := make([][]float64, len(laps)), make([][]float64, len(laps))
	for range passesPerRun * g.runs {
		for k, l := range laps {
			runtime.GOMAXPROCS(cmp.Or(l.threads, all))
			start := now(os.Getpid())
			if l.partial, err = g.session.Run(ctx, l.request); err != nil {
				return err
			}
			s := now(os.Getpid()).since(start)
			seconds[k], cores[k] = append(seconds[k], s.seconds), append(cores[k], s.cores)
		}
	}
	for k, l := range laps {
		l.span = span{median(seconds[k]), median(cores[k])}
	}
	return nil
}

func (l *lap) asPeer(name string) *peerResult {
	return &peerResult{Method: name, Seconds: l.seconds, Cores: l.cores}
}

// derive returns the pass of Newton's method at a point that uses every feature.
func (g *rig) derive(working []int32) *pass.Derive {
	point := pass.Point{Vector: block.Vector{Features: g.features, Values: slices.Repeat([]float64{0.01}, len(g.features))}}
	return &pass.Derive{
		Frame:   pass.Frame{Loss: g.loss, Features: len(g.features)},
		Iterate: pass.Iterate{Points: []pass.Point{point}}, Working: working,
	}
}

// gradientPass sets a pass without a Hessian against the speed of memory.
func gradientPass(ctx context.Context, g *rig, r *result) error {
	ours := lap{request: g.derive(nil)}
	// The sum of squares is the plainest vector kernel that reads each value once.
	stream := lap{request: summing(func(b *block.Block) (sum float64) {
		for _, p := range b.Parts {
			sum += kernel.Dot(p.F64, p.F64)
		}
		return sum
	})}
	if err := g.time(ctx, &ours, &stream); err != nil {
		return err
	}
	r.span, r.theirs = ours.span, stream.asPeer(fmt.Sprintf("streaming sum, %.0f GB/s", float64(g.data.size)/stream.seconds/1e9))
	return nil
}

//go:embed peers/dsyrk.py
var dsyrkScript string

// openBLAS gives the sum of the entries of the weighted Gram matrix's lower triangle, for an objective.
var openBLAS = &peer{exact: true, solve: func(ctx context.Context, o options, data files, _ model.Model) (*peerResult, error) {
	cmd := exec.CommandContext(ctx, o.python, "-", "--data", data.raw, "--runs", strconv.Itoa(passesPerRun*o.runs))
	cmd.Env = append(os.Environ(), fmt.Sprint("OPENBLAS_NUM_THREADS=", runtime.GOMAXPROCS(0)))
	// OpenBLAS falls back on old kernels for a processor that is newer than itself.
	if core := bestCoreType(); core != "" {
		cmd.Env = append(cmd.Env, "OPENBLAS_CORETYPE="+core)
	}
	return runPython(cmd, dsyrkScript)
}}

func bestCoreType() string {
	switch x := &cpu.X86; {
	case x.HasAVX512F && x.HasAVX512VL && x.HasAVX512BW && x.HasAVX512DQ:
		return "SkylakeX"
	case x.HasAVX2 && x.HasFMA:
		return "Haswell"
	}
	return ""
}

// gramBlock sets the weighted Gram matrix of all columns against dsyrk. A row's weight is
// 2 plus its label. We apply the weights within our time, and the peer before its own.
func gramBlock(ctx context.Context, g *rig, r *result) (err error) {
	ours := lap{request: summing(func(b *block.Block) (sum float64) {
		weight := make([]float64, b.Rows)
		for i, y := range b.Label {
			weight[i] = 2 + y
		}
		gram := b.Select(g.features, block.Vector{}).Gram(weight)
		for j := range g.features {
			for _, v := range gram[block.Triangle(j+1)+1 : block.Triangle(j+2)] { // without the column of ones
				sum += v
			}
		}
		return sum
	})}
	if err := g.time(ctx, &ours); err != nil {
		return err
	}
	r.span = ours.span
	log.Printf("  fewpass: %.3g s", r.seconds)
	return r.compare(ctx, g.options, g.data, model.Model{Certificate: model.Certificate{Objective: float64(*ours.partial.(*total))}})
}

// twoCores sets a pass with the Hessian of all features against the same on one core.
func twoCores(ctx context.Context, g *rig, r *result) error {
	two, one := lap{request: g.derive(g.features), threads: 2}, lap{request: g.derive(g.features), threads: 1}
	if err := g.time(ctx, &two, &one); err != nil {
		return err
	}
	r.span, r.theirs = two.span, one.asPeer("one core")
	if !reflect.DeepEqual(two.partial, one.partial) {
		r.wrong = errors.New("the result depends on the number of cores")
	}
	return nil
}

// summing is a request that adds up a function of each block.
type summing func(*block.Block) float64

type total float64

func (f summing) Apply(_ context.Context, _ int, s task.Shard) (task.Partial, error) {
	sum := new(total)
	return sum, s.(task.BlockShard).View(func(b *block.Block) error {
		*sum = total(f(b))
		return nil
	})
}

func (t *total) Merge(next task.Partial) { *t += *next.(*total) }
