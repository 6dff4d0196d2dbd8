package train

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/solve/problem"
	"github.com/fewpass/fewpass/pkg/objective"
)

const (
	defaultTolerance = 1e-6
	defaultBudget    = 256 << 20
	defaultFolds     = 5
	longestPath      = 10_000
	mostFolds        = 1000
)

var methods = map[string]problem.Method{"auto": problem.Auto, "newton": problem.Newton, "colgen": problem.Colgen}

// Check returns the error with which Fit would refuse the options before it
// reads any data, if there is one.
func (o *Options) Check() error {
	completed := *o
	return completed.complete()
}

// A rule refuses the options if it is broken, with its message.
type rule struct {
	broken  bool
	message string
}

func firstBroken(rules ...rule) error {
	for _, r := range rules {
		if r.broken {
			return fault.Inputf("%s", r.message)
		}
	}
	return nil
}

// strength is the rule that a flag is unset, or finite and not negative.
func strength(flag string, value *float64) rule {
	v := valueOf(value)
	return rule{!(v >= 0) || math.IsInf(v, 1), flag + " must be a finite number that is 0 or more"}
}

// complete checks the options and fills in their defaults, before any data is read.
func (o *Options) complete() error {
	if err := o.completeInit(); err != nil {
		return err
	}
	o.Penalty, o.Solver = cmp.Or(o.Penalty, objective.DefaultPenalty().Name), cmp.Or(o.Solver, "auto")
	if err := o.completeSubset(); err != nil {
		return err
	}
	o.Tolerance, o.Budget = cmp.Or(o.Tolerance, defaultTolerance), cmp.Or(o.Budget, defaultBudget)
	if o.Notice == nil {
		o.Notice = func(string) {}
	}
	o.completeLoss()
	if (!o.hasStrength() || len(o.L2Grid) > 0) && o.Path == 0 && o.Validation == "" {
		o.Folds = cmp.Or(o.Folds, defaultFolds)
	}
	return cmp.Or(o.checkValues(), o.checkChoices(), o.checkPairs(), o.checkSubset(), o.checkSplines(), o.checkPath(), o.checkPenalty(), o.checkLoss(), o.checkData())
}

// hasStrength reports whether the strength that a path would vary is given.
func (o *Options) hasStrength() bool {
	if o.searches() {
		return o.L0 != nil || o.L0Pairs != nil || o.MaxFeatures > 0
	}
	return o.Lambda != nil || o.LambdaRatio != nil || o.L2 != nil || o.L0 != nil
}

// separable reports whether the convex penalty is a sum over single features.
func (o *Options) separable() bool { return o.penaltySpec().Separable() }

func (o *Options) checkData() error {
	data := input.OptionsOf(o.Data)
	data.Regression = o.Loss != "" && !o.loss().Classifies()
	return data.Check()
}

func (o *Options) checkChoices() error {
	return cmp.Or(
		fault.OneOf("--penalty", o.Penalty, objective.PenaltyNames()...),
		fault.OneOf("--solver", o.Solver, slices.Sorted(maps.Keys(methods))...),
		fault.OneOf("--multiclass", o.Multiclass, "multinomial", "ovr"),
		fault.OneOf("--metric", o.Metric, pass.MetricLoss, pass.MetricError, pass.MetricAUC, pass.MetricMSE, pass.MetricMAE),
		fault.OneOf("--choose", o.Choose, "best", "1se"),
	)
}

func (o *Options) checkValues() error {
	resident := new(input.OptionsOf(o.Data)).Resident()
	return firstBroken(
		rule{resident && o.Cluster != nil, "workers cannot read this process's memory; leave out the Cluster, or save the data to files that they can see"},
		rule{o.Data.Matrix != nil && o.Validation != "", "a file cannot validate a model of a Matrix; choose the strength with Folds, or give the data as Records"},
		rule{o.Data.Path == "" && !resident, "no data to train on; name a file, a directory or a glob with --data"},
		rule{o.Data.Path == "-" && o.Cluster != nil, "workers cannot read this process's standard input; save the data to a file that they can see"},
		rule{o.Validation == "-", "--validation is read twice, so it cannot be standard input; save it to a file"},
		strength("--lambda", o.Lambda), strength("--lambda-ratio", o.LambdaRatio), strength("--l2", o.L2),
		rule{!(o.Tolerance > 0 && o.Tolerance < 1), "--tol is a relative gap; give a number between 0 and 1, such as 1e-6"},
		rule{o.TimeLimit < 0, "--time-limit is negative; give a duration such as 90s or 10m"},
		rule{o.CheckpointEvery < 0, "--checkpoint-every is negative; give a duration such as 30s"},
		rule{o.Budget < 0, "--budget is negative; give a size such as 256MiB"},
		rule{o.HoldFeatures < 0, "--hold-features is negative; give a number of features"},
	)
}

func (o *Options) checkPath() error {
	validates, single := o.Folds > 0 || o.Validation != "", o.Lambda != nil || o.LambdaRatio != nil
	return firstBroken(
		rule{o.Lambda != nil && o.LambdaRatio != nil, "--lambda and --lambda-ratio both set the same strength; give only one"},
		rule{o.Path < 0 || o.Path > longestPath, "--path is a number of strengths, from 1 to 10000"},
		rule{o.Path > 0 && single && !o.searches(), "--path chooses the strengths itself; leave out --lambda and --lambda-ratio, and end it with --path-ratio"},
		rule{!(o.PathRatio >= 0 && o.PathRatio < 1), "--path-ratio must lie between 0 and 1, such as 0.01"},
		rule{o.PathRatio > 0 && o.Path == 0 && o.hasStrength(), "--path-ratio needs a path; add --path N"},
		rule{o.Folds < 0 || o.Folds == 1 || o.Folds > mostFolds, "--cv is a number of folds, from 2 to 1000"},
		rule{o.Folds > 0 && o.Validation != "", "--cv and --validation are two ways to choose the strength; give only one"},
		rule{!validates && (o.Metric != "" || o.Choose != ""), "--metric and --choose judge models on held-out rows; add --cv K or --validation PATH"},
		rule{o.Choose == "1se" && o.Validation != "", "--choose 1se needs the spread between folds; use --cv instead of --validation"},
	)
}

func (o *Options) checkPenalty() error {
	bounded := len(o.Bounds) > 0 || o.AllBounds != nil
	rules := []rule{
		{o.Groups != nil && !o.penaltySpec().Grouped, "--groups needs a group penalty; add --penalty group, --penalty group-linf, --l0 X or --max-features K"},
		{o.SlopeWeights != nil && !o.penaltySpec().Sorted, "--slope-weights needs --penalty slope"},
		{!o.separable() && (bounded || len(o.PenaltyFactors) > 0), "penalty factors and bounds work with --penalty l1 only, or with l0; leave them out, or change the penalty"},
		{o.Solver == "colgen" && bounded, "--solver colgen takes no bounds on the coefficients; use --solver auto"},
		{o.Solver == "colgen" && valueOf(o.L2) > 0, "--solver colgen needs a linear program, which --l2 rules out; leave out --l2, or use --solver newton"},
	}
	for k, w := range o.SlopeWeights {
		rules = append(rules, strength("each of --slope-weights", &w),
			rule{k == 0 && w == 0 || k > 0 && w > o.SlopeWeights[k-1], "--slope-weights must start above 0 and never rise; sort them from the largest down"})
	}
	for _, name := range slices.Sorted(maps.Keys(o.PenaltyFactors)) {
		rules = append(rules, strength("the penalty factor of \""+name+"\"", new(o.PenaltyFactors[name])))
	}
	for _, name := range slices.Sorted(maps.Keys(o.Bounds)) {
		rules = append(rules, o.Bounds[name].rule("the bounds of \""+name+"\""))
	}
	if o.AllBounds != nil {
		rules = append(rules, o.AllBounds.rule("--lower and --upper"))
	}
	return firstBroken(rules...)
}

func (b Bounds) rule(what string) rule {
	return rule{!(b.Lower <= 0 && b.Upper >= 0), what + " must allow 0: give a lower bound of 0 or less, and an upper bound of 0 or more"}
}

func valueOf(x *float64) float64 {
	if x == nil {
		return 0
	}
	return *x
}
