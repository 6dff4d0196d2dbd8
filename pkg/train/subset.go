package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/internal/solve/subset"
	"github.com/fewpass/fewpass/pkg/objective"
)

const (
	exactTolerance = 1e-2
	// A path of L0 values ends at this share of its first, if it has not ended sooner.
	adaptiveRatio, fixedRatio = 1e-9, 1e-3
)

// searches reports whether the options, once complete, ask for a best subset.
func (o *Options) searches() bool { return o.penaltySpec().Discrete }

// searchesPath reports whether they leave the L0 values to the search.
func (o *Options) searchesPath() bool {
	return o.searches() && (o.Path > 0 || !o.hasStrength())
}

func (o *Options) swaps() int { return *cmp.Or(o.Swaps, new(1)) }

// completeSubset makes the penalty l0 wherever other options call for a search.
func (o *Options) completeSubset() error {
	asked := valueOf(o.L0) > 0 || valueOf(o.L0Pairs) > 0 || o.MaxFeatures > 0 || o.Splines
	penalty, err := objective.FindPenalty(o.Penalty)
	if err != nil {
		return err
	}
	if asked && !penalty.Separable() && (valueOf(o.Lambda) > 0 || valueOf(o.LambdaRatio) > 0 || o.Path > 0) {
		return fault.Inputf("--penalty %s does not combine with --l0, --max-features or --splines; use --penalty l0, whose --lambda is an L1 term", o.Penalty)
	}
	if asked {
		o.Penalty = objective.SubsetPenalty().Name
	}
	if len(o.L2Grid) == 1 && o.L2 == nil {
		o.L2, o.L2Grid = &o.L2Grid[0], nil
	}
	if o.searches() && o.Exact {
		o.Tolerance = cmp.Or(o.Tolerance, exactTolerance)
	}
	return nil
}

func (o *Options) checkSubset() error {
	const needs = " needs a search for the best subset; add --l0 X, --max-features K or --penalty l0"
	rules := []rule{
		strength("--l0", o.L0), strength("--big-m", &o.BigM),
		{o.MaxFeatures < 0, "--max-features is negative; give a number of features"},
		{o.swaps() < 0, "--swaps is negative; give 0 for no swaps, or how many features to exchange at a time"},
		{o.TreeBudget < 0, "--tree-budget is negative; give a size such as 256MiB"},
		{o.L2 != nil && len(o.L2Grid) > 0, "L2 and L2Grid both set the ridge term; give only one"},
		{!o.searches() && o.Exact && o.L0 == nil, "--exact" + needs + ". Convex models are always proved optimal"},
		{!o.searches() && o.BigM > 0, "--big-m" + needs + ". Convex models take --lower and --upper"},
		{!o.searches() && o.Swaps != nil, "--swaps" + needs},
		{!o.searches() && len(o.L2Grid) > 0, "a list in --l2" + needs},
		{o.searches() && o.Solver != "auto", "a search for the best subset has one solver; leave out --solver"},
		{o.searches() && o.Multiclass == "multinomial", "a search for the best subset fits each class against the rest; use --multiclass ovr"},
		{o.searches() && o.Groups != nil && len(o.PenaltyFactors) > 0, "--penalty-factors and --groups do not combine; leave one out"},
		{o.L0 != nil && o.Path > 0, "--path chooses the values of --l0 itself; leave out --l0, and add --penalty l0"},
		{len(slices.Compact(slices.Sorted(slices.Values(o.L2Grid)))) < len(o.L2Grid), "--l2 lists a value twice; give each once"},
	}
	for _, l2 := range o.L2Grid {
		rules = append(rules, strength("each of --l2", &l2))
	}
	return firstBroken(rules...)
}

// planSearch sets the records of the fits on all rows: a run of L0 values for each L2.
func (j *job) planSearch() {
	lambda := valueOf(j.Lambda) + valueOf(j.LambdaRatio)*j.lambdaMax
	grid := j.L2Grid
	if len(grid) == 0 {
		grid = []float64{valueOf(j.L2)}
	}
	var plan []*problem.Record
	l0s := j.l0Values(lambda)
	for _, l2 := range grid {
		for _, l0 := range l0s {
			plan = append(plan, &problem.Record{Lambda: lambda, L0: l0, L2: l2})
		}
	}
	j.lambdas = slices.Repeat([]float64{lambda}, len(plan))
	for _, f := range j.whole {
		f.records = f.recordsLike(plan, j.Tolerance)
	}
	unbounded := lambda == 0 && slices.Min(grid) == 0 && j.BigM == 0 && j.AllBounds == nil
	if features := j.terms(); j.Exact && unbounded && features > 30 && (!j.loss().Quadratic || j.info.Rows < 2*int64(features)) {
		j.Notice("without --l2, --lambda or --big-m the bound is weak, and a proof for so many features may never end; add one of those, or a --time-limit")
	}
}

// adaptive reports whether the search chooses the L0 values as it goes. Classes that are
// fitted against the rest must share theirs.
func (j *job) adaptive() bool { return j.searchesPath() && len(j.whole) == 1 }

func (j *job) l0Values(lambda float64) []float64 {
	if !j.searchesPath() {
		return []float64{valueOf(j.L0)}
	}
	count := j.pathLength()
	if j.adaptive() {
		return make([]float64, count)
	}
	largest := 0.0
	for _, f := range j.whole {
		largest = max(largest, subset.LargestL0(f.problem.At(lambda), f.empty, j.penalties.labels))
	}
	return evenInLog(largest, cmp.Or(j.PathRatio, fixedRatio), count)
}

// recordsLike returns records with the strengths of the plan, which hold the fit's empty model.
func (f *fit) recordsLike(plan []*problem.Record, tolerance float64) []*problem.Record {
	records := make([]*problem.Record, len(plan))
	for k, like := range plan {
		r := f.problem.At(like.Lambda).NewRecord(tolerance)
		r.Offer(f.empty.Point, f.empty.Objective)
		r.L0, r.L2, r.Aliased, records[k] = like.L0, like.L2, f.empty.Aliased, r
	}
	return records
}

// search fills a fit's records. Folds are only scored, so the local search will do for them.
func (j *job) search(ctx context.Context, f *fit) error {
	o := subset.Options{Labels: j.penalties.labels, Most: j.MaxFeatures, Swaps: min(j.swaps(), 1), TreeBudget: cmp.Or(j.TreeBudget, defaultBudget), Rough: true, Progress: j.ticker(f)}
	if f.view.Folds == nil {
		o.Swaps, o.Exact, o.Rough, o.Adaptive, o.Ratio = j.swaps(), j.Exact, false, j.adaptive(), cmp.Or(j.PathRatio, adaptiveRatio)
		o.Shards = j.workerShards()
	}
	if j.Interactions {
		return subset.SolvePairs(ctx, f.catalog, f.empty, f.records[0], valueOf(j.L0Pairs), j.BigM, o)
	}
	err := subset.Solve(ctx, f.problem.At(f.records[0].Lambda), f.empty, f.records, o)
	if errors.Is(err, subset.ErrTooDense) {
		return fault.Inputf("%w; raise --l0, lower --max-features, or raise --budget", err)
	}
	return err
}

// workerShards returns the number of shards that workers hold.
func (j *job) workerShards() int {
	if j.Cluster == nil {
		return 0
	}
	return j.info.Shards
}

// ticker returns a function that reports a fit's progress between passes, once a second, if
// the model is that fit alone.
func (j *job) ticker(f *fit) func() {
	last := time.Now()
	return func() {
		if j.Progress != nil && len(j.whole) == 1 && f == j.whole[0] && time.Since(last) >= time.Second {
			last, j.reported = time.Now(), j.passes
			j.Progress(j.progress())
		}
	}
}

// trimPath drops the records beyond the end of an adaptive path.
func (j *job) trimPath() {
	if f := j.whole[0]; j.adaptive() {
		f.records = slices.DeleteFunc(f.records, func(r *problem.Record) bool { return !r.Begun })
		j.lambdas = j.lambdas[:len(f.records)]
	}
}

// confine puts a problem's coefficients in the box of --big-m.
func (j *job) confine(c *problem.Column) {
	if j.BigM > 0 && c.Factor > 0 {
		c.Lower, c.Upper = max(c.Lower, -j.BigM/c.Factor), min(c.Upper, j.BigM/c.Factor)
	}
}

// noteBox warns of coefficients at step k that touch the box.
func (j *job) noteBox(k int) {
	var touching []string
	for _, f := range j.whole {
		x := f.records[k].Best
		for at, feature := range x.Features {
			if j.BigM > 0 && math.Abs(x.Values[at])*f.factor(feature) >= j.BigM*(1-1e-6) {
				touching = append(touching, j.name(int(feature)))
			}
		}
	}
	touching = slices.Compact(touching)
	if len(touching) > 0 {
		j.Notice(fmt.Sprintf("warning: --big-m %g holds back %s, so a better model is likely to lie outside the box; raise --big-m, or leave it out",
			j.BigM, words.Names(touching)))
	}
}
