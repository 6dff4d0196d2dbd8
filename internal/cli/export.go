package cli

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/output/export"
	"github.com/fewpass/fewpass/internal/sys/atomicfile"
	"github.com/fewpass/fewpass/internal/sys/flagmeta"
)

func newExportCommand() *cobra.Command {
	var e exporting
	command := &cobra.Command{
		Use:   "export --model FILE --out FILE",
		Short: "Write a model as ONNX, SQL, a LIBLINEAR model or a CSV of coefficients",
		Long: `Write a model as ONNX, SQL, a LIBLINEAR model or a CSV of coefficients.

ONNX and SQL take the columns of the training data, fill in missing values, and
give what predict gives. A model that the format cannot express is refused.`,
		Example: `  coordinator export --model model.json --out model.onnx
  coordinator export --model model.json --table leads --id user --out q.sql
  coordinator export --model model.json --step 12 --format csv --out -`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return e.run(command) },
	}
	flags := command.Flags()
	flags.SortFlags = false
	e.model.add(command)
	flags.StringVar(&e.out, "out", "", "the `file` to write, or - for standard output")
	flags.StringVar(&e.Format, "format", "", "onnx, sql, liblinear or csv (default: the extension of --out)")
	flagmeta.Choices(flags, "format", export.ONNX, export.SQL, export.LIBLINEAR, export.CSV)
	defer flagmeta.Group(flags, "SQL")()
	flags.StringVar(&e.Query.Table, "table", "", "the `name` of the table to score (default: data)")
	flags.StringSliceVar(&e.Query.IDs, "id", nil, "`columns` to copy to the result, separated by commas")
	flags.StringVar(&e.Query.Dialect, "dialect", "", "standard, as in SQLite and PostgreSQL (default), mysql or bigquery")
	flagmeta.Choices(flags, "dialect", "standard", "mysql", "bigquery")
	return command
}

// exporting holds the flags of the export command.
type exporting struct {
	export.Options
	model modelFlags
	out   string
}

var exportExtensions = map[string]string{
	".onnx": export.ONNX, ".sql": export.SQL, ".liblinear": export.LIBLINEAR, ".csv": export.CSV,
}

func (e *exporting) run(c *cobra.Command) error {
	m, err := e.model.load(c)
	if err != nil {
		return err
	}
	if err := cmp.Or(checkOutput(e.out, e.model.path), e.settleFormat()); err != nil {
		return err
	}
	var notices []string
	write := func(w io.Writer) (err error) {
		notices, err = export.Write(w, m, e.Options)
		return err
	}
	if e.out == "-" {
		err = write(c.OutOrStdout())
	} else if err = atomicfile.Write(e.out, write); err == nil {
		notices = append(notices, fmt.Sprintf("wrote the model to %s (%s)", e.out, e.Format))
	}
	printNotices(c.ErrOrStderr(), notices)
	return err
}

func (e *exporting) settleFormat() error {
	implied := exportExtensions[strings.ToLower(filepath.Ext(e.out))]
	e.Format = cmp.Or(e.Format, implied)
	switch {
	case e.Format == "":
		return fault.Inputf("--out %s does not tell the format; add --format onnx, sql, liblinear or csv", e.out)
	case implied != "" && implied != e.Format:
		return fault.Inputf("--format is %s, but --out %s promises %s; change one of them", e.Format, e.out, implied)
	case e.Format != export.SQL && (e.Query.Table != "" || e.Query.Dialect != "" || len(e.Query.IDs) > 0):
		return fault.Inputf("--table, --id and --dialect are for SQL, not %s; leave them out", e.Format)
	}
	return nil
}
