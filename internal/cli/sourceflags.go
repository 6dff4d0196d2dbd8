package cli

import (
	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/sys/flagmeta"
	"github.com/fewpass/fewpass/pkg/shard"
)

// addSourceFlags adds the flags that say where data is and how it is written.
func addSourceFlags(c *cobra.Command, path, format *string, text *shard.TextOptions) {
	f := c.Flags()
	f.StringVar(path, "data", "", "`path` of Parquet, Arrow, LIBSVM or CSV data: a file, a directory, a quoted glob, an s3:// URL, or - for standard input")
	defer flagmeta.Group(f, "How the data is written")()
	f.StringVar(format, "format", "", "parquet, arrow, libsvm or csv (default: told from the content)")
	f.StringVar(&text.Encoding, "encoding", "", "the `name` of the text's encoding, such as utf-8 or windows-1252 (default: detected)")
	f.StringVar(&text.LineEnds, "line-ends", "", "lf, which covers CRLF, or cr (default: detected)")
	f.IntVar(&text.StartLine, "start-line", 0, "the `line` of the header or first row, from 1 (default: below any title)")
	f.StringVar(&text.Separator, "separator", "", "comma, semicolon, tab, space or one character (default: detected)")
	f.StringVar(&text.Quote, "quote", "", "double, single, backslash or none (default: detected)")
	f.StringVar(&text.Header, "header", "", "whether the first row names the columns: yes or no (default: detected)")
	f.StringVar(&text.Decimal, "decimal", "", "the decimal mark: point or comma (default: detected)")
	f.StringSliceVar(&text.Missing, "na-values", nil, "more `values` that mean missing in CSV, such as -999,unknown")
	f.StringVar(&text.BlankRows, "blank-rows", "", "skip or keep rows of bare separators (default: skip those at the end)")
	flagmeta.Choices(f, "format", "parquet", "arrow", "libsvm", "csv")
	flagmeta.Choices(f, "encoding", "utf-8", "windows-1252")
	flagmeta.Choices(f, "line-ends", "lf", "cr")
	flagmeta.Choices(f, "separator", "comma", "semicolon", "tab", "space")
	flagmeta.Choices(f, "quote", "double", "single", "backslash", "none")
	flagmeta.Choices(f, "header", "yes", "no")
	flagmeta.Choices(f, "decimal", "point", "comma")
	flagmeta.Choices(f, "blank-rows", "skip", "keep")
}
