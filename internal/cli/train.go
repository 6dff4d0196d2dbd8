package cli

import (
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/atomicfile"
	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/train"
)

type trainCommand struct {
	options                train.Options
	intercept, standardize bool
	cluster                clusterFlags
	out                    string
}

func newTrainCommand() *cobra.Command {
	t := &trainCommand{}
	command := &cobra.Command{
		Use:   "train --data PATH --out MODEL",
		Short: "Train a model and certify it",
		Example: `  coordinator train --data table.csv --label diagnosis --lambda-ratio 0.02 --out model.json
  coordinator train --data /data/parts --lambda 1e-4 --listen 127.0.0.1:4222 --min-workers 2 --out model.json`,
		Args: cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error { return t.run(c) },
	}
	f, o := command.Flags(), &t.options
	f.SortFlags = false
	addTableFlags(command, &o.Data)
	f.StringVar(&t.out, "out", "", "file to write the model to")

	f.StringVar(&o.Loss, "loss", "hinge", "loss function")
	f.StringVar(&o.Penalty, "penalty", "l1", "penalty that --lambda multiplies")
	f.Var(optionalFloat{&o.Lambda}, "lambda", "strength of the penalty")
	f.Var(optionalFloat{&o.LambdaRatio}, "lambda-ratio", "strength as a share of lambda max, from which on the model is empty (default 0.01 if no strength is given)")
	f.Var(optionalFloat{&o.L2}, "l2", "strength of the ridge term")
	f.BoolVar(&t.intercept, "intercept", true, "fit an intercept, which is never penalised")
	f.BoolVar(&t.standardize, "standardize", true, "penalise each coefficient times its column's standard deviation")

	f.StringVar(&o.Solver, "solver", "auto", "auto, newton or colgen")
	f.Float64Var(&o.Tolerance, "tol", 1e-6, "relative gap at which a model counts as optimal")
	f.DurationVar(&o.TimeLimit, "time-limit", 0, "stop after this long and write the best model so far")
	f.Var(byteSize{&o.Budget}, "budget", "memory for the rows and columns that the solver holds (default 256MiB)")
	t.cluster.add(command)
	return command
}

func (t *trainCommand) run(c *cobra.Command) (err error) {
	if err := require(c, "data", "out"); err != nil {
		return err
	}
	if err := checkOutput(t.out, t.options.Data.Path); err != nil {
		return err
	}
	o := t.options
	if o.Tolerance == 0 {
		return fault.Inputf("--tol 0 cannot be reached in floating point; give a number such as 1e-9")
	}
	o.NoIntercept, o.NoStandardize = !t.intercept, !t.standardize
	o.Notice = func(text string) { c.PrintErrln(printable(text)) }
	o.Progress = func(p train.Progress) { c.PrintErrln(progressLine(p)) }
	if o.Cluster, err = t.cluster.cluster(c, o.Notice); err != nil {
		return err
	}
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
