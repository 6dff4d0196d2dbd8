package subset

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/subset/branch"
)

func init() {
	gob.RegisterName("subset.Explore", &explore{})
	gob.RegisterName("subset.Explored", &explored{})
}

// An explorer runs a solver's dives, here or on the workers.
type explorer struct {
	solver *solver
	// workers holds so many shards, if those are more than 1.
	workers task.Executor
	shards  int
}

// Complete implements branch.Problem.
func (p *explorer) Complete() bool { return !p.solver.Priced }

// takesPasses reports whether nodes are solved on rows that are not here.
func (p *explorer) takesPasses() bool { return p.solver.Quadratic == nil && !p.solver.problem.Local }

// longestDive returns the most nodes of a dive. Leaves that need pricing keep it short, as do
// nodes that take passes.
func (p *explorer) longestDive() int {
	switch {
	case p.takesPasses():
		return 1
	case !p.Complete():
		return 16
	case p.solver.Quadratic == nil:
		return 32
	}
	return 256
}

// Explore implements branch.Problem.
func (p *explorer) Explore(ctx context.Context, d branch.Dive, nodes []branch.Node) ([]branch.Report, error) {
	// Nodes on data that is not here share their passes.
	const sharing = 16
	if p.takesPasses() {
		reports, jobs := make([]branch.Report, len(nodes)), make([]pass.Job, len(nodes))
		for k, n := range nodes {
			jobs[k] = func(ctx context.Context, data task.Executor) (err error) {
				s, on := *p.solver, *p.solver.problem
				s.problem, on.Data = &on, data
				reports[k], err = d.Run(ctx, &s, n)
				return err
			}
		}
		return reports, pass.Lockstep(ctx, p.solver.problem.Data, sharing, jobs)
	}
	request := &explore{Solver: p.solver, Dive: d, Nodes: nodes, Shards: p.shards}
	if p.shards < 2 || d.Limit < max(8, p.longestDive()/4) || len(nodes) < 2 || request.bytes() > 64<<20 {
		all, err := request.dive(ctx, p.solver, problem.Sequence(len(nodes)))
		if err != nil {
			return nil, err
		}
		return all.Reports, nil
	}
	if p.solver.Quadratic == nil {
		request.Problem = p.solver.problem.Parcel()
	}
	all, err := task.Run[*explored](ctx, p.workers, request)
	if err != nil {
		return nil, err
	}
	reports := make([]branch.Report, len(nodes))
	if !slices.Equal(slices.Sorted(slices.Values(all.Nodes)), problem.Sequence(len(nodes))) {
		return nil, errors.New("the workers did not report on each node once")
	}
	for k, node := range all.Nodes {
		reports[node] = all.Reports[k]
	}
	return reports, nil
}

// explore asks workers for a round of dives. It brings its own data, and the shards only
// deal out the nodes: each gets those with its number, modulo Shards.
type explore struct {
	Solver  *solver
	Problem *problem.Parcel // unless the solver has a quadratic
	Dive    branch.Dive
	Nodes   []branch.Node
	Shards  int
}

// explored holds the reports on some of the nodes.
type explored struct {
	Nodes   []int32
	Reports []branch.Report
}

// bytes returns about what the request's data takes.
func (e *explore) bytes() (bytes int64) {
	if q := e.Solver.Quadratic; q != nil {
		return 8 * int64(len(q.Hessian)) * int64(len(q.Hessian))
	}
	for _, b := range e.Solver.problem.Data.(pass.Blocks) {
		bytes += b.Bytes()
	}
	return bytes
}

// Apply implements task.Request.
func (e *explore) Apply(ctx context.Context, number int, _ task.Shard) (_ task.Partial, err error) {
	var mine []int32
	for k := number; k < len(e.Nodes); k += e.Shards {
		mine = append(mine, int32(k))
	}
	s := *e.Solver
	if e.Problem != nil {
		if s.problem, err = e.Problem.Open(); err != nil {
			return nil, err
		}
	}
	return e.dive(ctx, &s, mine)
}

// dive explores below some of the nodes, on all cores.
func (e *explore) dive(ctx context.Context, s *solver, nodes []int32) (*explored, error) {
	if len(nodes) == 0 {
		return &explored{}, nil
	}
	all, err := task.FoldAll(ctx, len(nodes), func(k int) (task.Partial, error) {
		report, err := e.Dive.Run(ctx, s, e.Nodes[nodes[k]])
		return &explored{[]int32{nodes[k]}, []branch.Report{report}}, err
	})
	if err != nil {
		return nil, err
	}
	return all.(*explored), nil
}

// Merge implements task.Partial.
func (e *explored) Merge(partial task.Partial) {
	next := partial.(*explored)
	e.Nodes, e.Reports = append(e.Nodes, next.Nodes...), append(e.Reports, next.Reports...)
}

// Demand implements task.Checked. A node takes a few matrices of the features at hand.
func (e *explore) Demand(task.Shape) (task.Demand, error) {
	if e.Shards < 1 || e.Solver == nil || e.Solver.Terms == nil || (e.Solver.Quadratic == nil) == (e.Problem == nil) {
		return task.Demand{}, errors.New("a part of it is missing")
	}
	features, rows := float64(len(e.Solver.Terms.Each)), 0.0
	if p := e.Problem; p != nil {
		if p.Frame.Features != len(p.Columns) || p.Frame.Classes != 0 || slices.Contains(p.Blocks, nil) {
			return task.Demand{}, errors.New("its data does not have the features that it names")
		}
		for _, b := range p.Blocks {
			rows += math.Abs(float64(b.Rows))
		}
	}
	side := min(features, plan.LargestHessian)
	return task.Demand{Fixed: 3*side*side + 32*rows + math.Abs(float64(e.Dive.Limit))*(rows+3*features)}, nil
}

// Verify implements task.Checked.
func (e *explore) Verify(partial task.Partial) error {
	all, ok := partial.(*explored)
	if !ok || len(all.Nodes) != len(all.Reports) {
		return fmt.Errorf("its %T does not hold the reports that were asked for", partial)
	}
	fits := func(x pass.Point) bool {
		return len(x.Features) == len(x.Values) && !slices.ContainsFunc(x.Features, func(j int32) bool { return j < 0 || int(j) >= len(e.Solver.Terms.Each) })
	}
	for _, r := range all.Reports {
		sound := fits(r.Best.Point)
		for _, n := range slices.Concat(r.Open, r.Leaves) {
			sound = sound && fits(n.Point) && !slices.ContainsFunc(n.Choices, func(c branch.Choice) bool { return c.Item < 0 || c.Item >= e.Solver.Terms.Groups() })
		}
		if !sound {
			return errors.New("its reports name features that there are not")
		}
	}
	return nil
}
