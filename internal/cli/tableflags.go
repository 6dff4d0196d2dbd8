package cli

import (
	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/pkg/shard"
)

// addTableFlags adds the source flags, and those that say what each column is for.
func addTableFlags(c *cobra.Command, o *shard.Options) {
	addSourceFlags(c, &o.Path, &o.Format, &o.Text)
	f := c.Flags()
	f.StringVar(&o.Label, "label", "", "label column, by name or by position from 1")
	f.StringSliceVar(&o.Drop, "drop", nil, "columns to leave out, separated by commas")
	f.Var(byteSize{&o.ShardBytes}, "shard-bytes", "size of a shard (default: by the size of the data)")
}
