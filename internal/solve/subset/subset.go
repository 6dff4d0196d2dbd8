// Package subset finds the best few features: it minimises
//
//	loss + convex penalty + l0 · (the number of groups in the model),
//
// with at most so many groups. A local search finds good models fast, and branch and
// bound proves how good. Both follow chapters 2 to 5 of Hazimeh, "Sparse Learning
// using Discrete Optimization: Scalable Algorithms and Statistical Insights".
//
// Both work on quadratic models of the loss, which passes return for a working set of
// features. So they are the same for every loss, and wherever the rows are.
package subset

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/subset/relax"
)

// Options say what to search for, and how hard.
type Options struct {
	// Labels, if set, has the same number for the features of one group.
	Labels []int32
	// Most, if positive, limits the number of groups in a model.
	Most int
	// Swaps is how many groups at a time the local search exchanges.
	Swaps int
	// Exact has each model proved optimal. The open nodes then take about TreeBudget bytes.
	Exact      bool
	TreeBudget int64

	// Adaptive has the search choose each record's L0, so that each model differs
	// from the one before. A path then ends at Ratio times its first L0, or sooner,
	// and leaves its other records not Begun.
	Adaptive bool
	Ratio    float64
	// Rough spares the last digits of models that are only scored.
	Rough bool

	// Shards, if more than 1, is the number of shards that workers hold. They then
	// take over the dives of a large tree.
	Shards int
	// Progress is called after each step of a path and each round of a tree.
	Progress func()
}

// Solve fills the records, whose L0 falls while their L2 stays the same. Each must
// hold a model, such as the empty one.
func Solve(ctx context.Context, p *problem.Problem, empty *problem.Empty, records []*problem.Record, o Options) error {
	var done progress // Next is the first record of the next run
	ctx, path, err := problem.OpenPath(ctx, "subset", records, &done, &done.Records)
	if err != nil {
		return err
	}
	s := &searcher{Options: o, data: p, empty: empty}
	if s.whole, err = p.Condense(ctx, empty.Point.Intercept); err != nil {
		return err
	}
	s.wide = !s.whole.Local && p.Rows <= 4*int64(len(p.Columns)) && hasRoomForColumns(p)
	err = path.Follow(ctx, func(ctx context.Context) (ended bool, err error) {
		run := records[done.Next:]
		if len(run) == 0 {
			return true, nil
		}
		if end := slices.IndexFunc(run, func(r *problem.Record) bool { return r.L2 != run[0].L2 }); end > 0 {
			run = run[:end]
		}
		done.Next += len(run)
		return false, s.solveRun(ctx, run)
	})
	if err != nil {
		return err
	}
	return s.recompute(ctx, records)
}

// progress is the place in a loop over records, as a checkpoint keeps it.
type progress struct {
	Records []problem.Record
	Next    int
}

// LargestL0 returns about the L0 from which on the model is empty.
func LargestL0(p *problem.Problem, empty *problem.Empty, labels []int32) (largest float64) {
	terms, curvature := relax.NewTerms(p, labels, empty.Objective), typicalCurvature(p)
	for g, weight := range terms.Weight {
		if weight > 0 {
			largest = max(largest, terms.EstimateGain(int32(g), empty.Dual.Correlation, curvature)/weight)
		}
	}
	return min(largest, empty.Objective)
}

// typicalCurvature returns a low estimate of the second derivative of a row's loss near the
// empty model.
func typicalCurvature(p *problem.Problem) float64 {
	if p.Kinked() {
		return 0.5 / p.Scale
	}
	return cmp.Or(p.Loss.Spec().TypicalCurvature, 1)
}

// A searcher solves the records of one problem.
type searcher struct {
	Options
	data  *problem.Problem
	empty *problem.Empty

	whole *problem.Condensed
	terms *relax.Terms // of whole, at the present L2
	// wide says that whole's features do not fit here, but its rows do.
	wide bool
}

// hasRoomForColumns reports whether the budget holds a useful number of columns in all rows.
func hasRoomForColumns(p *problem.Problem) bool {
	useful := problem.Sequence(min(len(p.Columns), 200))
	if p.MostHeld > 0 {
		useful = useful[:min(len(useful), p.MostHeld)]
	}
	return len(p.Hold(nil).Affordable(useful, p.Rows)) == len(useful)
}

// solveRun solves records of one L2.
func (s *searcher) solveRun(ctx context.Context, records []*problem.Record) error {
	s.whole.L2 = records[0].L2
	s.terms = relax.NewTerms(s.whole.Problem, s.Labels, s.empty.Objective)
	var done progress // Next is 0 for the local search, then 1 + the record to finish
	ctx, path, err := problem.OpenPath(ctx, fmt.Sprint("l2 ", s.whole.L2), records, &done, &done.Records)
	if err != nil {
		return err
	}
	return path.Follow(ctx, func(ctx context.Context) (ended bool, err error) {
		switch {
		case done.Next > len(records):
			return true, nil
		case done.Next == 0:
			err = s.searchPath(ctx, records)
		case records[done.Next-1].Begun:
			err = s.finish(ctx, records[done.Next-1], len(records) == 1)
		}
		done.Next++
		return false, err
	})
}

// finish follows the local search with branch and bound, larger swaps or the root's bound, as
// the options ask.
func (s *searcher) finish(ctx context.Context, r *problem.Record, alone bool) (err error) {
	// A local model gets the bound of the root, where that is cheap.
	const mostForRoot = 256
	bounds := s.Exact || alone && !s.Rough && s.whole.Local && len(s.whole.Columns) <= mostForRoot
	data := *s.data
	data.L2 = r.L2
	if bounds {
		if r.Collinear, err = nearlyCollinear(ctx, &data, s.whole.Problem, s.terms.Groups()); err != nil {
			return err
		}
	}
	switch {
	case s.Exact:
		l := &leaps{data: &data, empty: s.empty, terms: s.terms, rules: &rules{L0: r.L0, Most: s.Most}, record: r, publish: s.Progress}
		return proveOrLeap(r, s.terms.Groups(), func() error { return s.prove(ctx, r, math.MaxInt64) }, func(distrust bool) error { return l.prove(ctx, distrust) })
	case s.Swaps > 1:
		err = s.swapMany(ctx, r)
	}
	if err == nil && bounds && len(r.Collinear) == 0 {
		root := *r
		err = s.prove(ctx, &root, 1)
		r.Raise(root.Bound)
	}
	r.Searched = err == nil
	return err
}

// recompute takes the objective from the data where the fit is so close that the
// Gram matrix has lost its digits.
func (s *searcher) recompute(ctx context.Context, records []*problem.Record) error {
	if s.whole.Gram == nil || s.Rough {
		return nil
	}
	var doubtful []*problem.Record
	request := &pass.Assess{Frame: s.data.Frame, Metric: pass.MetricLoss}
	for _, r := range records {
		if r.Begun && !s.whole.Trusts(r.Objective, r.Best) {
			doubtful, request.Models = append(doubtful, r), append(request.Models, pass.Candidate{Points: []pass.Point{r.Best}})
		}
	}
	if len(doubtful) == 0 {
		return nil
	}
	losses, err := task.Run[*pass.Assessment](ctx, s.data.Data, request)
	if err != nil {
		return err
	}
	for k, r := range doubtful {
		p := *s.data
		p.L2 = r.L2
		r.Objective = p.Objective(r.Best, losses.Sums[k][0]) + r.L0*weightOf(s.terms, r.Best)
	}
	return nil
}

// Penalty returns what x's objective has beyond its loss. It is infinite if x has more than the most
// groups. The arguments are as in Options.
func Penalty(p *problem.Problem, labels []int32, l0 float64, most int, x pass.Point) float64 {
	terms := relax.NewTerms(p, labels, math.Inf(1))
	if most > 0 && countOf(terms, x) > most {
		return math.Inf(1)
	}
	return penaltyOf(terms, l0, x)
}

// weightOf returns the sum of the weights of x's groups.
func weightOf(t *relax.Terms, x pass.Point) (weight float64) {
	for _, g := range t.Support(x.Features) {
		weight += t.Weight[g]
	}
	return weight
}

// countOf returns the number of x's groups that count against a limit.
func countOf(t *relax.Terms, x pass.Point) (count int) {
	for _, g := range t.Support(x.Features) {
		if t.Weight[g] > 0 {
			count++
		}
	}
	return count
}

// penaltyOf returns what x's objective has beyond its loss.
func penaltyOf(t *relax.Terms, l0 float64, x pass.Point) float64 {
	value := l0 * weightOf(t, x)
	for k, j := range x.Features {
		value += t.Each[j].Value(x.Values[k])
	}
	return value
}
