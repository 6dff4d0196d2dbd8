package cli

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/pkg/model"
)

func newEvaluateCommand() *cobra.Command {
	var (
		chosen  modelFlags
		options model.EvaluateOptions
		asJSON  bool
	)
	command := &cobra.Command{
		Use:   "evaluate --model FILE --data PATH",
		Short: "Measure how well a model predicts labelled data",
		Long: `Measure how well a model predicts labelled data.

A classifier gets its accuracy, AUC and confusion matrix, and its log loss if the
loss is logistic. A regression gets RMSE, MAE and R², and its mean deviance if
the loss has a log link. The label, the weight and the offset are the columns of
training.`,
		Example: "  coordinator evaluate --model model.json --data test.csv",
		Args:    noDataArguments,
		RunE: func(c *cobra.Command, _ []string) error {
			m, err := chosen.load(c)
			if err != nil {
				return err
			}
			display := showPhase(c, "evaluating")
			e, err := m.Evaluate(c.Context(), options)
			display.Stop()
			if err != nil {
				return err
			}
			printNotices(c.ErrOrStderr(), e.Notices)
			if !asJSON {
				return writeEvaluation(c.OutOrStdout(), e)
			}
			return printJSON(c, struct {
				strengths
				*model.Evaluation
			}{strengthsOf(m), e})
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	chosen.add(command)
	flags.StringVar(&options.Label, "label", "", "label `column`, by name or by position from 1 (default: as in training)")
	flags.BoolVar(&asJSON, "json", false, jsonUsage)
	addSourceFlags(command, &options.Path, &options.Format, &options.Text)
	flags.BoolVar(&options.AllowMissingColumns, "allow-missing-columns", false, allowMissingUsage)
	return command
}

func writeEvaluation(out io.Writer, e *model.Evaluation) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "rows\t%d\n", e.Rows)
	if e.Weight != float64(e.Rows) {
		fmt.Fprintf(w, "weight\t%s\n", formatWeight(e.Weight))
	}
	auc := "AUC"
	if len(e.Classes) > 2 {
		auc = "macro AUC"
	}
	for _, metric := range []struct {
		name  string
		value *float64
	}{{"accuracy", e.Accuracy}, {auc, e.AUC}, {"log loss", e.LogLoss}, {"RMSE", e.RMSE}, {"MAE", e.MAE}, {"R²", e.R2}, {"deviance", e.Deviance}} {
		if metric.value != nil {
			fmt.Fprintf(w, "%s\t%.6g\n", metric.name, *metric.value)
		}
	}
	if err := w.Flush(); err != nil || e.Confusion == nil {
		return err
	}
	return writeConfusion(out, e)
}

// printedClasses is the most classes whose confusion matrix is printed.
const printedClasses = 30

func writeConfusion(out io.Writer, e *model.Evaluation) error {
	if len(e.Classes) > printedClasses {
		_, err := fmt.Fprintf(out, "\nFor the confusion matrix of %d classes, pass --json.\n", len(e.Classes))
		return err
	}
	names := make([]string, len(e.Classes))
	for k, class := range e.Classes {
		names[k] = printable(class)
	}
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintf(w, "\ntrue \\ predicted\t%s\t\n", strings.Join(names, "\t"))
	for k, row := range e.Confusion {
		fmt.Fprint(w, names[k], "\t")
		for _, weight := range row {
			fmt.Fprint(w, formatWeight(weight), "\t")
		}
		fmt.Fprintln(w)
	}
	return w.Flush()
}

// formatWeight writes counts in full, and other weights to six digits.
func formatWeight(weight float64) string {
	if weight < 1e15 && weight == float64(int64(weight)) {
		return strconv.FormatInt(int64(weight), 10)
	}
	return strconv.FormatFloat(weight, 'g', 6, 64)
}
