package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/exec/memory"
	"github.com/fewpass/fewpass/internal/sys/atomicfile"
	"github.com/fewpass/fewpass/internal/sys/flagmeta"
	"github.com/fewpass/fewpass/internal/sys/observe"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/train"
)

type trainCommand struct {
	jobFlags
	cluster clusterFlags
	observe observe.Flags
	out     string
	init    string
	report  reportFlag
	json    bool
}

func newTrainCommand() *cobra.Command {
	t := &trainCommand{}
	command := &cobra.Command{
		Use:   "train --data PATH --out MODEL",
		Short: "Train a model and certify it",
		Long: `Train a model and certify it.

Without --loss, the label decides between logistic and squared. Without a strength,
cross-validation chooses one. Ctrl-C writes the best model so far, and exits with status 3.`,
		Example: `  # Let cross-validation choose the strength.
  coordinator train --data table.csv --label diagnosis --out model.json

  # An L1-SVM at one strength, for a script.
  coordinator train --data table.csv --label diagnosis --loss hinge --lambda-ratio 0.02 --out model.json --quiet --json

  # The best five features, with a proof.
  coordinator train --data table.csv --label diagnosis --max-features 5 --l2 0.01 --exact --out model.json

  # On two workers.
  coordinator train --data /data/parts --loss hinge --lambda 1e-4 --listen 127.0.0.1:4222 --min-workers 2 --out model.json`,
		Args: noDataArguments,
		RunE: func(c *cobra.Command, _ []string) error { return t.run(c) },
	}
	f := command.Flags()
	t.add(command)
	f.StringVar(&t.out, "out", "", "`file` to write the model to")
	t.report.add(f)
	f.BoolVar(&t.json, "json", false, jsonUsage)
	end := flagmeta.Group(f, solverHeading)
	f.StringVar(&t.init, "init", "", "start from the model in this `file`, and take its objective if no strength is given")
	f.StringVar(&t.options.Checkpoint, "checkpoint", "", "save the solver's state in this `directory`, and go on from it if it has one")
	end()
	addMemoryFlags(command, &t.options.Memory)
	t.cluster.add(command)
	t.observe.Add(f)
	return command
}

func (t *trainCommand) run(c *cobra.Command) error {
	if err := require(c, "data", "out"); err != nil {
		return err
	}
	inputs := append(t.files.paths(), t.options.Data.Path, t.options.Validation)
	if err := cmp.Or(checkOutput(t.out, inputs...), t.report.check(t.out, inputs)); err != nil {
		return err
	}
	o, err := t.complete(c)
	if err != nil {
		return err
	}
	if t.init != "" {
		if o.Init, err = model.Load(t.init); err != nil {
			return err
		}
	}
	watcher, err := t.watch(c, &o)
	if err != nil {
		return err
	}
	defer watcher.close()
	if o.Cluster, err = t.cluster.cluster(c, watcher.notice); err != nil {
		return err
	}
	memory.Pace(c.Context())
	m, err := train.Fit(c.Context(), o)
	watcher.hide()
	if err := t.save(m, err); err != nil {
		return err
	}
	if err := t.describe(c, m); err != nil {
		return err
	}
	if isFile(t.report.path) {
		watcher.show("writing the report")
	}
	if err := t.report.write(c.Context(), m, t.out, o); err != nil {
		return err
	}
	if m.Certificate.Status == model.Stopped {
		return errStopped
	}
	return nil
}

// save writes the model that Fit returned, if any, and returns the failure of either.
func (t *trainCommand) save(m *model.Model, failure error) error {
	if m == nil {
		return failure
	}
	if err := m.Save(t.out); err != nil || failure == nil {
		return errors.Join(failure, err)
	}
	return fmt.Errorf("%w; the best model so far was written to %s", failure, t.out)
}

// describe prints the result, unless the model itself has gone to stdout as that JSON.
func (t *trainCommand) describe(c *cobra.Command, m *model.Model) (err error) {
	if !t.json {
		_, err = io.WriteString(c.OutOrStdout(), summary(m, t.out))
	} else if t.out != "-" && t.out != "/dev/stdout" {
		err = printJSON(c, trainResult(m, t.out))
	}
	return err
}

// require fails unless each of the flags has a value.
func require(c *cobra.Command, flags ...string) error {
	for _, name := range flags {
		if flag := c.Flags().Lookup(name); flag.Value.String() == "" {
			_, meaning := pflag.UnquoteUsage(flag)
			return fault.Inputf("--%s is required: the %s", name, meaning)
		}
	}
	return nil
}

// checkOutput fails if out cannot be written, or is one of the inputs.
func checkOutput(out string, inputs ...string) error {
	if existing, err := os.Stat(out); err == nil && existing.Mode().IsRegular() {
		for _, path := range inputs {
			if input, err := os.Stat(path); err == nil && os.SameFile(input, existing) {
				return fault.Inputf("writing %s would overwrite an input; choose another file", out)
			}
		}
	}
	return atomicfile.Check(out)
}
