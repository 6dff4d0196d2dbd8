package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/atomicfile"
	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/table"
	"github.com/fewpass/fewpass/pkg/model"
)

func newPredictCommand() *cobra.Command {
	var p prediction
	command := &cobra.Command{
		Use:   "predict --model FILE --data PATH [--out FILE]",
		Short: "Score data with a trained model",
		Long: `Score data with a trained model.

The output is CSV with one line for each row of the data, in order: the predicted
label and the score x·β + b + offset, or for regression the score alone. Columns
are matched by name, and the data needs no label.`,
		Example: "  coordinator predict --model model.json --data test.csv --out scores.csv",
		RunE: func(command *cobra.Command, args []string) error {
			if len(args) > 0 {
				return fault.Inputf("unexpected argument %q; if --data is a glob, put it in quotes", args[0])
			}
			return p.run(command.Context(), command.OutOrStdout(), command.ErrOrStderr())
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&p.model, "model", "", "the model `file` that train wrote")
	addSourceFlags(command, &p.data.Path, &p.data.Format, &p.data.Text)
	flags.StringVar(&p.out, "out", "", "the CSV `file` to write (default: standard output)")
	flags.BoolVar(&p.data.AllowMissingColumns, "allow-missing-columns", false, "treat absent columns that the model uses as missing values")
	return command
}

// A prediction holds the flags of the predict command.
type prediction struct {
	model, out string
	data       model.PredictOptions
}

func (p *prediction) run(ctx context.Context, stdout, stderr io.Writer) error {
	if p.model == "" {
		return fault.Inputf("no model given; pass the file that train wrote with --model")
	}
	m, err := model.Load(p.model)
	if err != nil {
		return err
	}
	if err := checkOutput(cmp.Or(p.out, "-"), p.model, p.data.Path); err != nil {
		return err
	}
	scores := newScoreWriter(m)
	var notices []string
	write := func(w io.Writer) (err error) {
		notices, err = m.Predict(ctx, p.data, func(run []float64) error { return scores.write(w, run) })
		return err
	}
	if p.out == "" || p.out == "-" {
		err = write(stdout)
	} else if err = atomicfile.Write(p.out, write); err == nil {
		notices = append(notices, fmt.Sprintf("wrote the scores to %s (rows: %d)", p.out, scores.rows))
	}
	for _, notice := range notices {
		fmt.Fprintln(stderr, notice)
	}
	return err
}

// A scoreWriter writes scores as CSV.
type scoreWriter struct {
	model  *model.Model
	labels map[string]string // by class, its field and a comma
	rows   int64
	// pending starts as the header, so that data that is refused leaves no output.
	pending []byte
}

func newScoreWriter(m *model.Model) *scoreWriter {
	s := &scoreWriter{model: m, labels: map[string]string{}, pending: []byte("score\n")}
	for _, class := range m.Classes {
		s.labels[class], s.pending = labelField(class)+",", []byte("label,score\n")
	}
	return s
}

func (s *scoreWriter) write(w io.Writer, scores []float64) error {
	for i, score := range scores {
		s.pending = append(s.pending, s.labels[s.model.Class(score)]...)
		s.pending = append(strconv.AppendFloat(s.pending, score, 'g', -1, 64), '\n')
		if len(s.pending) >= 64<<10 || i == len(scores)-1 {
			if _, err := w.Write(s.pending); err != nil {
				return err
			}
			s.pending = s.pending[:0]
		}
	}
	s.rows += int64(len(scores))
	return nil
}

// labelField returns a class as a CSV field. One that a spreadsheet would run
// as a formula gets an apostrophe in front; numbers and bare signs are safe.
func labelField(class string) string {
	_, end := table.ScanNumber([]byte(class), 0)
	trimmed := strings.TrimLeft(class, " \t\r\n")
	if end < len(class) && len(trimmed) > 1 && strings.ContainsAny(trimmed[:1], "=+-@") {
		class = "'" + class
	}
	if strings.ContainsAny(class, ",;\t\"\r\n") || class != strings.TrimSpace(class) {
		return `"` + strings.ReplaceAll(class, `"`, `""`) + `"`
	}
	return class
}
