package cli

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/exec/memory"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/train"
)

func newVerifyCommand() *cobra.Command {
	var (
		path    string
		asJSON  bool
		o       train.Options
		workers clusterFlags
	)
	command := &cobra.Command{
		Use:   "verify --model FILE --data PATH",
		Short: "Audit a model's certificate against its training data",
		Long: `Audit a model's certificate against its training data.

The objective is recomputed at the stored coefficients, and the stored lower bound
is proved anew. The exit status is 0 if both hold, 1 if the model is rejected, and
3 if a limit left a bound unproved.`,
		Example: "  coordinator verify --model model.json --data table.csv",
		Args:    noDataArguments,
		RunE: func(c *cobra.Command, _ []string) error {
			if err := require(c, "model", "data"); err != nil {
				return err
			}
			m, err := model.Load(path)
			if err != nil {
				return err
			}
			o.Notice = func(text string) { c.PrintErrln(printable(text)) }
			if o.Cluster, err = workers.cluster(c, o.Notice); err != nil {
				return err
			}
			memory.Pace(c.Context())
			display := showPhase(c, "auditing")
			audit, err := train.Verify(c.Context(), m, o)
			display.Stop()
			if err != nil {
				return err
			}
			return writeAudit(c, audit, m, asJSON)
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&path, "model", "", "model `file` to audit")
	addSourceFlags(command, &o.Data.Path, &o.Data.Format, &o.Data.Text)
	flags.BoolVar(&asJSON, "json", false, jsonUsage)
	flags.DurationVar(&o.TimeLimit, "time-limit", 0, "stop proving after this long")
	flags.Var(byteSize{&o.Budget}, "budget", "memory for the rows and columns that a solver holds (default 256MiB)")
	addMemoryFlags(command, &o.Memory)
	workers.add(command)
	return command
}

// writeAudit returns an error unless the model is verified.
func writeAudit(c *cobra.Command, audit *train.Audit, m *model.Model, asJSON bool) (err error) {
	if asJSON {
		err = printJSON(c, audit)
	} else {
		_, err = io.WriteString(c.OutOrStdout(), describeAudit(audit, m))
	}
	switch {
	case err != nil || audit.Verdict == train.Verified:
		return err
	case audit.Verdict == train.Unproved:
		return errStopped
	}
	return errors.New("the model is rejected; it was changed, or this is not the data that it was trained on")
}

func describeAudit(audit *train.Audit, m *model.Model) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %s on %d rows, in %d passes\n", audit.Verdict, words.Count(audit.Steps, "model"), m.Rows, audit.Passes)
	if audit.Objective != nil {
		fmt.Fprintf(&b, "objective    %-18.12g stored %.12g\n", *audit.Objective, m.Certificate.Objective)
	}
	if audit.LowerBound != nil && audit.Verdict != train.Rejected {
		fmt.Fprintf(&b, "lower bound  %-18.12g stored %.12g\n", *audit.LowerBound, m.Certificate.LowerBound)
	}
	for _, fault := range audit.Faults[:min(len(audit.Faults), 10)] {
		fmt.Fprintln(&b, printable(fault))
	}
	if more := len(audit.Faults) - 10; more > 0 {
		fmt.Fprintf(&b, "and %d more\n", more)
	}
	switch c := m.Certificate; {
	case audit.Verdict != train.Verified:
	case c.BigM > 0:
		fmt.Fprintf(&b, "no model within --big-m %g is better by more than %.1e of the objective\n", c.BigM, c.Gap)
	default:
		fmt.Fprintf(&b, "no model is better by more than %.1e of the objective\n", c.Gap)
	}
	return b.String()
}
