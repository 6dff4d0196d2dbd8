package cli

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/cli/progress"
	"github.com/fewpass/fewpass/internal/data/sheet"
	"github.com/fewpass/fewpass/internal/sys/atomicfile"
	"github.com/fewpass/fewpass/pkg/model"
)

func newPredictCommand() *cobra.Command {
	var p prediction
	command := &cobra.Command{
		Use:   "predict --model FILE --data PATH [--out FILE]",
		Short: "Score data with a trained model",
		Long: `Score data with a trained model.

The output has one row for each row of the data, in order: the --id columns, the
predicted label, the score x·β + b + offset, and the probability if the loss is
logistic or the mean if it has a log link, as Poisson does. More than two classes
each get a score and a probability. Columns are matched by name, and the data
needs no label.`,
		Example: `  coordinator predict --model model.json --data test.csv --out scores.csv
  coordinator predict --model model.json --data events/ --id user,day --out scores.parquet`,
		Args: noDataArguments,
		RunE: func(command *cobra.Command, _ []string) error { return p.run(command) },
	}
	flags := command.Flags()
	flags.SortFlags = false
	p.model.add(command)
	flags.StringVar(&p.out, "out", "", "the `file` to write: Parquet if it ends in .parquet, else CSV (default: standard output)")
	flags.StringSliceVar(&p.data.IDs, "id", nil, "`columns` to copy to the output, separated by commas")
	addSourceFlags(command, &p.data.Path, &p.data.Format, &p.data.Text)
	flags.BoolVar(&p.data.AllowMissingColumns, "allow-missing-columns", false, allowMissingUsage)
	return command
}

const allowMissingUsage = "treat absent columns that the model uses as missing values"

// modelFlags say which model to use.
type modelFlags struct {
	path   string
	lambda *float64
	step   int
}

func (f *modelFlags) add(c *cobra.Command) {
	c.Flags().StringVar(&f.path, "model", "", "the model `file` that train wrote")
	c.Flags().Var(optionalFloat{&f.lambda}, "lambda", "use the nearest strength of the model's path (default: the one that train chose)")
	c.Flags().IntVar(&f.step, "step", 0, "use step `N` of the model's path, counted from 1")
}

func (f *modelFlags) load(c *cobra.Command) (*model.Model, error) {
	byStep := c.Flags().Changed("step")
	switch {
	case f.path == "":
		return nil, fault.Inputf("no model given; pass the file that train wrote with --model")
	case byStep && f.lambda != nil:
		return nil, fault.Inputf("--lambda and --step both choose a step of the path; give one of them")
	}
	m, err := model.Load(f.path)
	switch {
	case err != nil:
		return nil, err
	case byStep:
		return f.atStep(m, c.ErrOrStderr())
	case f.lambda != nil:
		return f.atLambda(m, c.ErrOrStderr())
	}
	return m, nil
}

func (f *modelFlags) atStep(m *model.Model, stderr io.Writer) (*model.Model, error) {
	at, err := m.AtStep(f.step)
	if err == nil {
		fmt.Fprintf(stderr, "using step %d of %d on the path: %v\n", f.step, len(m.Path), strengthsOf(at))
	}
	return at, err
}

func (f *modelFlags) atLambda(m *model.Model, stderr io.Writer) (*model.Model, error) {
	at, err := m.AtLambda(*f.lambda)
	if err != nil {
		return nil, err
	}
	if k := slices.IndexFunc(m.Path, func(s model.Step) bool { return s.Lambda == at.Lambda }); k >= 0 {
		fmt.Fprintf(stderr, "using lambda %.6g, step %d of %d on the path, the nearest to %g\n", at.Lambda, k+1, len(m.Path), *f.lambda)
	}
	return at, nil
}

func printNotices(stderr io.Writer, notices []string) {
	for _, notice := range notices {
		fmt.Fprintln(stderr, printable(notice))
	}
}

// A prediction holds the flags of the predict command.
type prediction struct {
	model modelFlags
	out   string
	data  model.PredictOptions
}

func (p *prediction) run(c *cobra.Command) error {
	m, err := p.model.load(c)
	if err != nil {
		return err
	}
	asParquet, err := wantsParquet(p.out)
	if err != nil {
		return err
	}
	if err := checkOutput(cmp.Or(p.out, "-"), p.model.path, p.data.Path); err != nil {
		return err
	}
	var notices []string
	var rows atomic.Int64
	if isFile(p.out) {
		defer showStatus(c, func() progress.Status {
			return progress.Status{Phase: "scoring", Details: []string{"rows " + humanize.Comma(rows.Load())}}
		}).Stop()
	}
	write := func(w io.Writer) (err error) {
		text, columns := sheet.NewCSV(w), predictionColumns{classes: m.Classes}
		var out sheet.Writer = text
		if asParquet {
			out = sheet.NewParquet(w)
		}
		notices, err = m.Predict(c.Context(), p.data, func(run *model.Predictions) error {
			rows.Add(int64(run.Rows))
			return out.Write(columns.of(run))
		})
		if err != nil {
			return err
		}
		notices = append(notices, columns.notices...)
		if text.Guarded > 0 {
			notices = append(notices, fmt.Sprintf("put an apostrophe before %s that a spreadsheet would run as a formula; Parquet keeps text as it is", words.Count(text.Guarded, "cell")))
		}
		return out.Close()
	}
	if p.out == "" || p.out == "-" {
		err = write(c.OutOrStdout())
	} else if err = atomicfile.Write(p.out, write); err == nil {
		notices = append(notices, fmt.Sprintf("wrote the scores to %s (rows: %d)", p.out, rows.Load()))
	}
	printNotices(c.ErrOrStderr(), notices)
	return err
}

// wantsParquet tells the format by the file's name. One that promises a third
// format is refused, as its readers would choke on CSV.
func wantsParquet(path string) (bool, error) {
	switch extension := strings.ToLower(filepath.Ext(path)); extension {
	case ".parquet", ".parq", ".pq":
		return true, nil
	case ".arrow", ".feather", ".ipc", ".json", ".jsonl", ".tsv", ".xls", ".xlsx", ".gz", ".bz2", ".xz", ".zst", ".zip":
		return false, fault.Inputf("--out %s: predict writes CSV or Parquet, not %s; end the name in .csv or .parquet", path, extension)
	}
	return false, nil
}

// predictionColumns names the columns of the output.
type predictionColumns struct {
	classes []string
	idNames []string // settled by the first run
	notices []string
}

func (p *predictionColumns) of(run *model.Predictions) []sheet.Column {
	var own []sheet.Column
	add := func(name string, columns [][]float64) {
		for k, values := range columns {
			own = append(own, sheet.Column{Name: name, Numbers: values})
			if len(columns) > 1 {
				own[len(own)-1].Name += "_" + p.classes[k]
			}
		}
	}
	if run.Labels != nil {
		own = append(own, sheet.Column{Name: "label", Text: run.Labels})
	}
	add("score", run.Scores)
	if len(run.Probabilities) == 2 {
		add("probability", run.Probabilities[1:])
	} else {
		add("probability", run.Probabilities)
	}
	if run.Means != nil {
		add("mean", [][]float64{run.Means})
	}
	if p.idNames == nil {
		p.nameIDs(run.IDs, own)
	}
	ids := make([]sheet.Column, len(run.IDs))
	for k, id := range run.IDs {
		ids[k] = sheet.Column{Name: p.idNames[k], Text: id.Values, Integers: id.Integers}
	}
	return append(ids, own...)
}

// nameIDs renames the copied columns whose names the output needs. The true label
// is often wanted beside the predicted one, and is often called label.
func (p *predictionColumns) nameIDs(ids []model.IDColumn, own []sheet.Column) {
	for _, id := range ids {
		p.idNames = append(p.idNames, id.Name)
	}
	for k, name := range p.idNames {
		if !slices.ContainsFunc(own, func(c sheet.Column) bool { return c.Name == name }) {
			continue
		}
		for slices.Contains(p.idNames, name) {
			name = "data_" + name
		}
		p.idNames[k] = name
		p.notices = append(p.notices, fmt.Sprintf("the data's column %q is written as %q, since the output has one of that name", ids[k].Name, name))
	}
}
