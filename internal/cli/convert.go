package cli

import (
	"fmt"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/convert"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/sys/flagmeta"
	"github.com/fewpass/fewpass/pkg/shard"
)

func newConvertCommand() *cobra.Command {
	var o convert.Options
	var asJSON bool
	command := &cobra.Command{
		Use:   "convert --data PATH --out DIR",
		Short: "Rewrite data as balanced Parquet or Arrow shards",
		Long: `Rewrite data as balanced Parquet or Arrow shards.

The files have equal numbers of rows, in the original order. Training on them gives
the same optimum and the same feature names. Existing data is never overwritten.`,
		Example: "  coordinator convert --data 'logs/*.csv.gz' --label clicked --out shards",
		Args:    noDataArguments,
		RunE: func(c *cobra.Command, _ []string) error {
			if err := require(c, "data", "out"); err != nil {
				return err
			}
			display := showPhase(c, "converting")
			r, err := convert.Run(c.Context(), o)
			display.Stop()
			if err != nil {
				return err
			}
			printNotices(c.ErrOrStderr(), r.Notices)
			if asJSON {
				return printJSON(c, map[string]any{"out": o.Out, "format": o.To, "rows": r.Rows, "files": r.Files, "bytes": r.Bytes})
			}
			_, err = fmt.Fprintf(c.OutOrStdout(), "wrote %s to %s: %s, %s\n",
				words.Count(r.Rows, "row"), printable(o.Out), words.Count(r.Files, o.To+" file"), humanize.IBytes(uint64(r.Bytes)))
			return err
		},
	}
	f := command.Flags()
	f.SortFlags = false
	addSourceFlags(command, &o.Data.Path, &o.Data.Format, (*shard.TextOptions)(&o.Data.Text))
	f.StringVar(&o.Out, "out", "", "`directory` to create, or an empty one")
	f.StringVar(&o.To, "to", input.Parquet, "parquet or arrow")
	f.StringVar(&o.Data.Label, "label", "", "label `column`, by name or by position from 1, whose classes keep their spelling")
	f.StringSliceVar(&o.Data.Drop, "drop", nil, "`columns` to leave out, separated by commas")
	f.StringSliceVar(&o.Data.Categorical, "categorical", nil, "`columns` whose numbers are codes, to be written as text")
	f.Var(byteSize{&o.FileBytes}, "shard-bytes", "size to aim at for each file (default 256MiB)")
	f.BoolVar(&asJSON, "json", false, jsonUsage)
	flagmeta.Choices(f, "to", input.Parquet, input.Arrow)
	return command
}

// noDataArguments refuses arguments, which mostly come from a glob that the shell expanded.
func noDataArguments(_ *cobra.Command, args []string) error {
	if len(args) > 0 {
		return fmt.Errorf("unexpected argument %q; give the data with --data, and put a glob in quotes", args[0])
	}
	return nil
}
