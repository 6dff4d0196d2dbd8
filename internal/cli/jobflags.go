package cli

import (
	"cmp"
	"math"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/fewpass/fewpass/internal/sys/flagmeta"
	"github.com/fewpass/fewpass/pkg/train"
)

// jobFlags say what to train, and not where. Train and submit share them.
type jobFlags struct {
	options                        train.Options
	intercept, standardize, screen bool
	lower, upper                   *float64
	swaps                          int
	files                          sideFiles
}

func (t *jobFlags) add(c *cobra.Command) {
	f, o := c.Flags(), &t.options
	f.SortFlags = false
	addTableFlags(c, &o.Data)
	t.addObjectiveFlags(f)
	t.addPathFlags(f)
	t.addSubsetFlags(f)
	t.addPairFlags(f)
	t.addSolverFlags(f)
}

func (t *jobFlags) addPairFlags(f *pflag.FlagSet) {
	defer flagmeta.Group(f, "Interactions")()
	o := &t.options
	f.BoolVar(&o.Interactions, "interactions", false, "add the product of each two features, under strong hierarchy")
	f.Var(optionalFloat{&o.LambdaPairs}, "lambda-pairs", "strength of the L1 term on the pairs (default twice lambda)")
	f.Var(optionalFloat{&o.L0Pairs}, "l0-pairs", "cost of each pair in a best subset")
}

func (t *jobFlags) addPathFlags(f *pflag.FlagSet) {
	defer flagmeta.Group(f, "Choosing the strength")()
	o := &t.options
	f.IntVar(&o.Path, "path", 0, "fit this many strengths, from lambda max down")
	f.Float64Var(&o.PathRatio, "path-ratio", 0, "the last strength of the path as a share of lambda max (default 0.001, or 0.01 with fewer rows than features)")
	f.IntVar(&o.Folds, "cv", 0, "choose the strength by cross-validation with this many folds (default 5 if no strength is given)")
	f.Uint64Var(&o.Seed, "seed", 0, "decides the folds")
	f.StringVar(&o.Validation, "validation", "", "choose the strength on the data at this `path` instead")
	f.StringVar(&o.Metric, "metric", "", "loss, error, auc, mse or mae (default: error for the hinge, else loss)")
	f.StringVar(&o.Choose, "choose", "", "best, or 1se for the sparsest model within one standard error of it (default best)")
	flagmeta.Choices(f, "metric", "loss", "error", "auc", "mse", "mae")
	flagmeta.Choices(f, "choose", "best", "1se")
}

const solverHeading = "Solver and limits"

func (t *jobFlags) addSolverFlags(f *pflag.FlagSet) {
	defer flagmeta.Group(f, solverHeading)()
	o := &t.options
	f.StringVar(&o.Solver, "solver", "auto", "auto, newton or colgen")
	f.Float64Var(&o.Tolerance, "tol", 0, "relative gap at which a model counts as optimal (default 1e-6, or 1e-2 with --exact)")
	f.DurationVar(&o.TimeLimit, "time-limit", 0, "stop after this long and write the best model so far")
	f.BoolVar(&t.screen, "screen", true, "remove features and rows that safe tests rule out")
	f.Var(byteSize{&o.Budget}, "budget", "memory for the rows and columns that the solvers hold, for all folds and classes together (default 256MiB)")
	f.IntVar(&o.HoldFeatures, "hold-features", 0, "hold at most this many columns at a time")
	f.DurationVar(&o.CheckpointEvery, "checkpoint-every", time.Second, "the least time between two checkpoints")
	flagmeta.Choices(f, "solver", "auto", "newton", "colgen")
}

func (t *jobFlags) addObjectiveFlags(f *pflag.FlagSet) {
	defer flagmeta.Group(f, "Loss and penalty")()
	o := &t.options
	addLossFlags(f, &o.Loss)
	f.StringVar(&o.Multiclass, "multiclass", "", "multinomial, or ovr for one class against the rest (default: multinomial where it applies)")
	addPenaltyFlag(f, &o.Penalty)
	f.Var(optionalFloat{&o.Lambda}, "lambda", "strength of the penalty")
	f.Var(optionalFloat{&o.LambdaRatio}, "lambda-ratio", "strength as a share of lambda max, from which on the model is empty")
	f.Var(floatList{&o.L2Grid}, "l2", "strength of the ridge term; a search for the best subset takes a list such as 0.001,0.1")
	f.StringVar(&t.files.groups, "groups", "", "CSV `file` with the header feature,group")
	f.StringVar(&t.files.slopeWeights, "slope-weights", "", "`file` with one weight on each line, from the largest down")
	f.StringVar(&t.files.factors, "penalty-factors", "", "CSV `file` with the header feature,factor")
	f.StringVar(&t.files.bounds, "bounds", "", "CSV `file` with the header feature,lower,upper")
	f.Var(optionalFloat{&t.lower}, "lower", "lower bound of all other coefficients; 0 keeps them from being negative")
	f.Var(optionalFloat{&t.upper}, "upper", "upper bound of all other coefficients")
	f.BoolVar(&t.intercept, "intercept", true, "fit an intercept, which is never penalised")
	f.BoolVar(&t.standardize, "standardize", true, "penalise each coefficient times its column's standard deviation")
	flagmeta.Choices(f, "multiclass", "multinomial", "ovr")
}

func (t *jobFlags) addSubsetFlags(f *pflag.FlagSet) {
	defer flagmeta.Group(f, "Best subsets and splines")()
	o := &t.options
	f.Var(optionalFloat{&o.L0}, "l0", "cost of each feature, or group, in the model")
	f.IntVar(&o.MaxFeatures, "max-features", 0, "find the best model with at most this many features, or groups")
	f.IntVar(&t.swaps, "swaps", 1, "how many features at a time the search for the best subset exchanges")
	f.BoolVar(&o.Exact, "exact", false, "prove the subset optimal by branch and bound")
	f.Float64Var(&o.BigM, "big-m", 0, "limit the size of each standardised coefficient; the proof then holds within that box")
	f.Var(byteSize{&o.TreeBudget}, "tree-budget", "memory for the open nodes of branch and bound (default 256MiB)")
	f.BoolVar(&o.Splines, "splines", false, "fit a cubic spline to each numeric feature, and choose the best subset of those")
	f.IntVar(&o.Knots, "knots", 0, "the number of knots of each spline (default 10)")
	f.Var(optionalFloat{&o.Roughness}, "roughness", "strength of the penalty on the splines' curvature (default 1e-6)")
}

// complete returns the options that the flags stand for.
func (t *jobFlags) complete(c *cobra.Command) (o train.Options, err error) {
	// In the options, 0 stands for the default.
	for _, name := range []string{"tol", "path", "path-ratio", "cv", "max-features", "big-m", "knots"} {
		if flag := c.Flags().Lookup(name); flag.Changed && flag.Value.String() == "0" {
			return o, zeroRefused(name)
		}
	}
	o = t.options
	if o.LossParameters, err = lossParameters(c.Flags()); err != nil {
		return o, err
	}
	o.NoIntercept, o.NoStandardize, o.NoScreen = !t.intercept, !t.standardize, !t.screen
	if c.Flags().Changed("swaps") {
		o.Swaps = &t.swaps
	}
	if len(o.L2Grid) == 1 {
		o.L2, o.L2Grid = &o.L2Grid[0], nil
	}
	if t.lower != nil || t.upper != nil {
		o.AllBounds = &train.Bounds{Lower: *cmp.Or(t.lower, new(math.Inf(-1))), Upper: *cmp.Or(t.upper, new(math.Inf(1)))}
	}
	err = t.files.read(&o)
	return o, err
}
