package cli

import (
	"cmp"
	"io"
	"math"
	"os"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/fewpass/fewpass/internal/atomicfile"
	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/memory"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/train"
)

type trainCommand struct {
	options                        train.Options
	intercept, standardize, screen bool
	lower, upper                   *float64
	files                          sideFiles
	cluster                        clusterFlags
	out                            string
}

func newTrainCommand() *cobra.Command {
	t := &trainCommand{}
	command := &cobra.Command{
		Use:   "train --data PATH --out MODEL",
		Short: "Train a model and certify it",
		Example: `  coordinator train --data table.csv --label diagnosis --out model.json
  coordinator train --data /data/parts --loss hinge --lambda 1e-4 --listen 127.0.0.1:4222 --min-workers 2 --out model.json`,
		Args: cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error { return t.run(c) },
	}
	f, o := command.Flags(), &t.options
	f.SortFlags = false
	addTableFlags(command, &o.Data)
	f.StringVar(&t.out, "out", "", "file to write the model to")
	t.addObjectiveFlags(f)

	f.IntVar(&o.Path, "path", 0, "fit this many strengths, from lambda max down")
	f.Float64Var(&o.PathRatio, "path-ratio", 0, "the last strength of the path as a share of lambda max (default 0.001, or 0.01 with fewer rows than features)")
	f.IntVar(&o.Folds, "cv", 0, "choose the strength by cross-validation with this many folds (default 5 if no strength is given)")
	f.Uint64Var(&o.Seed, "seed", 0, "decides the folds")
	f.StringVar(&o.Validation, "validation", "", "choose the strength on the data at this `path` instead")
	f.StringVar(&o.Metric, "metric", "", "loss, error, auc, mse or mae (default: error for the hinge, else loss)")
	f.StringVar(&o.Choose, "choose", "", "best, or 1se for the sparsest model within one standard error of it (default best)")

	f.StringVar(&o.Solver, "solver", "auto", "auto, newton or colgen")
	f.Float64Var(&o.Tolerance, "tol", 1e-6, "relative gap at which a model counts as optimal")
	f.DurationVar(&o.TimeLimit, "time-limit", 0, "stop after this long and write the best model so far")
	f.BoolVar(&t.screen, "screen", true, "remove features and rows that safe tests rule out")
	f.Var(byteSize{&o.Budget}, "budget", "memory for the rows and columns that a solver holds (default 256MiB)")
	f.IntVar(&o.HoldFeatures, "hold-features", 0, "hold at most this many columns at a time")
	f.StringVar(&o.Checkpoint, "checkpoint", "", "save the solver's state in this `directory`, and go on from it if it has one")
	f.DurationVar(&o.CheckpointEvery, "checkpoint-every", time.Second, "the least time between two checkpoints")
	addMemoryFlags(command, &o.Memory)
	t.cluster.add(command)
	return command
}

func (t *trainCommand) addObjectiveFlags(f *pflag.FlagSet) {
	o := &t.options
	f.StringVar(&o.Loss, "loss", "", "hinge, squared-hinge, logistic, squared, huber, quantile or poisson (default: logistic for classes, squared for numbers)")
	f.Float64Var(&o.HuberDelta, "huber-delta", 0, "the residual at which the Huber loss turns linear (default 1)")
	f.Float64Var(&o.Quantile, "quantile", 0, "the quantile that the quantile loss fits (default 0.5)")
	f.StringVar(&o.Multiclass, "multiclass", "", "multinomial, or ovr for one class against the rest (default: multinomial where it applies)")
	f.StringVar(&o.Penalty, "penalty", "l1", "l1, group, group-linf or slope")
	f.Var(optionalFloat{&o.Lambda}, "lambda", "strength of the penalty")
	f.Var(optionalFloat{&o.LambdaRatio}, "lambda-ratio", "strength as a share of lambda max, from which on the model is empty")
	f.Var(optionalFloat{&o.L2}, "l2", "strength of the ridge term")
	f.StringVar(&t.files.groups, "groups", "", "CSV `file` with the header feature,group")
	f.StringVar(&t.files.slopeWeights, "slope-weights", "", "`file` with one weight on each line, from the largest down")
	f.StringVar(&t.files.factors, "penalty-factors", "", "CSV `file` with the header feature,factor")
	f.StringVar(&t.files.bounds, "bounds", "", "CSV `file` with the header feature,lower,upper")
	f.Var(optionalFloat{&t.lower}, "lower", "lower bound of all other coefficients; 0 keeps them from being negative")
	f.Var(optionalFloat{&t.upper}, "upper", "upper bound of all other coefficients")
	f.BoolVar(&t.intercept, "intercept", true, "fit an intercept, which is never penalised")
	f.BoolVar(&t.standardize, "standardize", true, "penalise each coefficient times its column's standard deviation")
}

// complete returns the options that the flags stand for.
func (t *trainCommand) complete(c *cobra.Command) (o train.Options, err error) {
	// In the options, 0 stands for the default.
	for _, name := range []string{"tol", "huber-delta", "quantile", "path", "path-ratio", "cv"} {
		if flag := c.Flags().Lookup(name); flag.Changed && flag.Value.String() == "0" {
			return o, fault.Inputf("--%s cannot be 0; give a positive number, or leave it out", name)
		}
	}
	o = t.options
	o.NoIntercept, o.NoStandardize, o.NoScreen = !t.intercept, !t.standardize, !t.screen
	if t.lower != nil || t.upper != nil {
		o.AllBounds = &train.Bounds{Lower: *cmp.Or(t.lower, new(math.Inf(-1))), Upper: *cmp.Or(t.upper, new(math.Inf(1)))}
	}
	o.Notice = func(text string) { c.PrintErrln(printable(text)) }
	o.Progress = func(p train.Progress) { c.PrintErrln(progressLine(p)) }
	if o.Cluster, err = t.cluster.cluster(c, o.Notice); err != nil {
		return o, err
	}
	err = t.files.read(&o)
	return o, err
}

func (t *trainCommand) run(c *cobra.Command) error {
	if err := require(c, "data", "out"); err != nil {
		return err
	}
	if err := checkOutput(t.out, append(t.files.paths(), t.options.Data.Path, t.options.Validation)...); err != nil {
		return err
	}
	o, err := t.complete(c)
	if err != nil {
		return err
	}
	memory.Pace(c.Context())
	m, err := train.Fit(c.Context(), o)
	if err != nil {
		return err
	}
	if err := m.Save(t.out); err != nil {
		return err
	}
	if _, err := io.WriteString(c.OutOrStdout(), summary(m, t.out)); err != nil {
		return err
	}
	if m.Certificate.Status == model.Stopped {
		return errStopped
	}
	return nil
}

// require fails unless each of the flags has a value.
func require(c *cobra.Command, flags ...string) error {
	for _, name := range flags {
		if flag := c.Flags().Lookup(name); flag.Value.String() == "" {
			return fault.Inputf("--%s is required: the %s", name, flag.Usage)
		}
	}
	return nil
}

// checkOutput fails if out cannot be written, or is one of the inputs.
func checkOutput(out string, inputs ...string) error {
	if existing, err := os.Stat(out); err == nil && existing.Mode().IsRegular() {
		for _, path := range inputs {
			if input, err := os.Stat(path); err == nil && os.SameFile(input, existing) {
				return fault.Inputf("--out %s would overwrite an input; choose another file", out)
			}
		}
	}
	return atomicfile.Check(out)
}
