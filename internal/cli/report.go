package cli

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/output/report"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/train"
)

func newReportCommand() *cobra.Command {
	var (
		chosen modelFlags
		source model.EvaluateOptions
		out    string
	)
	command := &cobra.Command{
		Use:   "report --model FILE [--data PATH] --out FILE",
		Short: "Describe a model in one HTML file, with plots",
		Long: `Describe a model in one HTML file, with plots.

The page works offline. It explains the certificate, and shows the coefficients,
splines and pairs, the path, the validation curve and the gap by pass. Labelled
data adds the metrics, and the ROC curve or the residuals.`,
		Example: "  coordinator report --model model.json --data test.csv --out report.html",
		Args:    noDataArguments,
		RunE: func(c *cobra.Command, _ []string) error {
			if err := require(c, "out"); err != nil {
				return err
			}
			m, err := chosen.load(c)
			if err != nil {
				return err
			}
			if err := checkOutput(out, chosen.path, source.Path); err != nil {
				return err
			}
			r := report.Report{Name: chosen.path, Model: m}
			if source.Path != "" {
				display := showPhase(c, "evaluating")
				r.Data, err = report.Measure(c.Context(), m, source)
				display.Stop()
				if err != nil {
					return err
				}
				printNotices(c.ErrOrStderr(), r.Data.Notices)
			}
			if err = r.Save(out); err == nil {
				c.PrintErrln("report written to", printable(out))
			}
			return err
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	chosen.add(command)
	flags.StringVar(&out, "out", "", "HTML `file` to write, or - for standard output")
	flags.StringVar(&source.Label, "label", "", "label `column`, by name or by position from 1 (default: as in training)")
	addSourceFlags(command, &source.Path, &source.Format, &source.Text)
	flags.BoolVar(&source.AllowMissingColumns, "allow-missing-columns", false, allowMissingUsage)
	return command
}

// reportFlag is train's --report.
type reportFlag struct{ path string }

func (f *reportFlag) add(flags *pflag.FlagSet) {
	flags.StringVar(&f.path, "report", "", "also write an HTML report with plots to this `file`")
}

// check fails before training if the report could not be written, or would replace the model or an input.
func (f *reportFlag) check(out string, inputs []string) error {
	if f.path == "" {
		return nil
	}
	if f.path == "-" || f.path == "/dev/stdout" {
		return fault.Inputf("--report cannot share standard output with the summary; give a file, such as report.html")
	}
	if location(f.path) == location(out) {
		return fault.Inputf("--report and --out both name %s; choose another file, such as report.html", out)
	}
	if err := checkOutput(f.path, append(inputs, out)...); err != nil {
		return fmt.Errorf("--report: %w", err)
	}
	return nil
}

// location returns one spelling for a file that need not exist yet.
func location(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if dir, err := filepath.EvalSymlinks(filepath.Dir(path)); err == nil {
		return filepath.Join(dir, filepath.Base(path))
	}
	return path
}

// write reports on a model that has been saved to out. If this process cannot read
// the data, which only workers may see, the report does without.
func (f *reportFlag) write(ctx context.Context, m *model.Model, out string, o train.Options) error {
	if f.path == "" {
		return nil
	}
	r := report.Report{Name: out, Model: m, Role: report.Training}
	source := model.EvaluateOptions{Path: o.Data.Path, Format: o.Data.Format, Text: o.Data.Text}
	if o.Validation != "" {
		r.Role, source.Path = report.Validation, o.Validation
	}
	o.Notice(fmt.Sprintf("reading the %s data for the report", r.Role))
	r.Data, r.Unread = report.Measure(ctx, m, source)
	if r.Unread != nil {
		o.Notice(fmt.Sprintf("the report has no metrics, as the coordinator could not read that data: %v", r.Unread))
	}
	if err := r.Save(f.path); err != nil {
		// The cause is flattened, as the status for bad input promises that nothing was written.
		return fmt.Errorf("the model is in %s, but there is no report (%s); make one with the report command", out, err.Error())
	}
	o.Notice("report written to " + f.path)
	return nil
}
