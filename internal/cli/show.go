package cli

import (
	"fmt"
	"io"
	"math"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/output/report"
	"github.com/fewpass/fewpass/internal/sys/flagmeta"
	"github.com/fewpass/fewpass/pkg/model"
)

func newShowCommand() *cobra.Command {
	var (
		chosen modelFlags
		top    int
	)
	command := &cobra.Command{
		Use:   "show MODEL",
		Short: "Print a model: its certificate, coefficients and path",
		Example: `  coordinator show model.json
  coordinator show model.json --step 12 --top 5`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(c *cobra.Command, args []string) error {
			if !c.Flags().Changed("top") {
				top = math.MaxInt
			} else if top < 0 {
				return fault.Inputf("--top is %d; give a count of 0 or more", top)
			}
			m, err := chosen.loadNamed(c, args)
			if err != nil {
				return err
			}
			_, err = io.WriteString(c.OutOrStdout(), show(m, top))
			return err
		},
	}
	command.Flags().SortFlags = false
	chosen.add(command)
	command.Flags().IntVar(&top, "top", 0, "print only the `N` largest coefficients, pairs and splines of each class (default: all)")
	return command
}

// loadNamed is load for a command whose argument may stand for --model.
func (f *modelFlags) loadNamed(c *cobra.Command, args []string) (*model.Model, error) {
	if len(args) > 0 {
		if f.path != "" && !flagmeta.Inherited(c.Flags(), "model") {
			return nil, fault.Inputf("both %s and --model name a model; give one of them", args[0])
		}
		f.path = args[0]
	}
	return f.load(c)
}

func show(m *model.Model, top int) string {
	var b strings.Builder
	summarizeTraining(&b, m)
	if m.Multiclass != "" {
		fmt.Fprintf(&b, "%d classes (%s); the highest score wins\n", len(m.PerClass), m.Multiclass)
	}
	for _, score := range m.Outputs() {
		if m.Multiclass != "" {
			fmt.Fprintf(&b, "\nclass %q\n", score.Class)
		}
		if proof := score.Certificate; proof != nil {
			summarizeCertificate(&b, *proof)
		}
		summarizeTerms(&b, score, m.Pairs || len(score.Interactions) > 0, top)
	}
	if len(m.Path) > 0 {
		b.WriteString("\nthe path, with * at the model above; --step N prints another:\n")
		w := tabwriter.NewWriter(&b, 0, 0, 2, ' ', tabwriter.AlignRight)
		for _, row := range report.PathTable(m) {
			fmt.Fprintln(w, strings.Join(row, "\t")+"\t")
		}
		_ = w.Flush() // a builder cannot fail
	}
	return b.String()
}
