package cli

import (
	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/pkg/shard"
)

// addSourceFlags adds the flags that say where data is and how it is written.
func addSourceFlags(c *cobra.Command, path, format *string, _ *shard.TextOptions) {
	f := c.Flags()
	f.StringVar(path, "data", "", "file, directory or quoted glob of Parquet, Arrow, LIBSVM or CSV data")
	f.StringVar(format, "format", "", "parquet, arrow, libsvm or csv (default: told from the content)")
}
