package cli

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/exec/memory"
	"github.com/fewpass/fewpass/pkg/shard"
	"github.com/fewpass/fewpass/pkg/train"
)

// What a report shows without --all.
const (
	shownColumns = 100
	shownClasses = 30
	shownLevels  = 3
	shownName    = 40 // characters
)

func newInspectCommand() *cobra.Command {
	var o shard.Options
	var all, asJSON bool
	command := &cobra.Command{
		Use:   "inspect --data PATH",
		Short: "Show how data would be read for training",
		Long: `Show how data would be read for training.

It reads every row, a few shards at a time, and needs no label.`,
		Example: "  coordinator inspect --data table.csv --label diagnosis",
		Args:    noDataArguments,
		RunE: func(c *cobra.Command, _ []string) error {
			if err := require(c, "data"); err != nil {
				return err
			}
			display := showPhase(c, "reading")
			r, err := input.Inspect(c.Context(), input.OptionsOf(o))
			display.Stop()
			if err != nil {
				return err
			} else if asJSON {
				return printJSON(c, newInspectResult(r))
			}
			_, err = io.WriteString(c.OutOrStdout(), inspection(r, all))
			return err
		},
	}
	command.Flags().SortFlags = false
	addTableFlags(command, &o)
	command.Flags().BoolVar(&all, "all", false, "list every column and class, however many")
	command.Flags().BoolVar(&asJSON, "json", false, jsonUsage)
	return command
}

// inspection lays out a report.
func inspection(r *input.Report, all bool) string {
	var b strings.Builder
	w := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	// Every cell is escaped here, so no text of the data reaches the terminal raw.
	line := func(cells ...string) {
		for k := range cells {
			cells[k] = printable(cells[k])
		}
		fmt.Fprintln(w, strings.TrimRight(strings.Join(cells, "\t"), "\t"))
	}
	writeOverview(line, r)
	if len(r.Classes) > 0 {
		line()
		writeClasses(line, r, all)
	}
	line()
	writeColumns(line, r.Columns, all)
	if len(r.Notices) > 0 {
		line()
	}
	for _, notice := range r.Notices {
		line("note: " + notice)
	}
	_ = w.Flush() // A strings.Builder does not fail.
	return b.String()
}

func writeOverview(line func(...string), r *input.Report) {
	var stored int64
	for _, file := range r.Plan.Files {
		stored += file.Size
	}
	line("data", fmt.Sprintf("%s (%s, %s)", r.Plan.Path, words.Count(len(r.Plan.Files), "file"), humanize.IBytes(uint64(stored))))
	for _, detected := range r.Plan.Describe() {
		what, value, _ := strings.Cut(detected, ": ")
		line(what, value)
	}
	rows := fmt.Sprint(r.Read)
	if r.Rows < r.Read {
		rows += fmt.Sprintf(", of which %d would be used", r.Rows)
	}
	line("rows", rows)
	if r.Plan.Format != input.LIBSVM {
		line("columns", fmt.Sprint(len(r.Columns)))
	}
	line("features", fmt.Sprint(r.Features))
	switch {
	case !slices.ContainsFunc(r.Columns, func(c input.ColumnReport) bool { return c.Use == "label" }):
		line("label", "none; name it with --label")
	case r.Quantity:
		line("label", shortName(r.Label)+", a quantity for regression")
	case len(r.Classes) == 1:
		line("label", shortName(r.Label)+", 1 class")
	case len(r.Classes) > 1:
		line("label", fmt.Sprintf("%s, %d classes", shortName(r.Label), len(r.Classes)))
	default:
		line("label", shortName(r.Label))
	}
	line("shards", fmt.Sprint(len(r.Plan.Shards)))
	line("memory", fmt.Sprintf("%s to hold all shards; --memory can be as low as %s",
		humanize.IBytes(uint64(r.Bytes)), humanize.IBytes(uint64(memory.Least(r.PeakBytes)))))
	heading := "plan"
	for _, method := range defaultPlan(r) {
		line(heading, fmt.Sprintf("%s, with about %s at the coordinator", method.Name, humanize.IBytes(uint64(method.Bytes))))
		heading = "  if need be"
	}
}

// defaultPlan returns the methods that train would use without flags, or nil if it could not train.
func defaultPlan(r *input.Report) []train.Method {
	if r.Rows == 0 || !r.Quantity && len(r.Classes) < 2 {
		return nil
	}
	return train.DefaultPlan(train.Size{Rows: r.Rows, Features: r.Features, Entries: r.Entries, Classes: len(r.Classes)})
}

func writeClasses(line func(...string), r *input.Report, all bool) {
	shown := r.Classes
	if !all && len(shown) > shownClasses {
		shown = commonest(shown, shownClasses)
	}
	line("class", "rows", "share")
	for _, class := range shown {
		line(shortName(class.Value), fmt.Sprint(class.Rows), fmt.Sprintf("%.1f%%", 100*float64(class.Rows)/float64(r.Rows)))
	}
	if more := len(r.Classes) - len(shown); more > 0 {
		line(fmt.Sprintf("and %d rarer; --all lists them", more))
	}
}

func writeColumns(line func(...string), columns []input.ColumnReport, all bool) {
	shown := slices.Repeat([]bool{true}, len(columns))
	if !all && len(columns) > shownColumns {
		shown = notable(columns)
	}
	line("#", "column", "type", "missing", "use", "values")
	hidden, gaps := map[string]int{}, int64(0)
	for k, c := range columns {
		if !shown[k] {
			hidden[c.Type]++
			gaps += max(c.Missing, 0)
			continue
		}
		missing, values := "-", c.Values
		if c.Missing >= 0 {
			missing = fmt.Sprint(c.Missing)
		}
		separator := ": "
		for _, level := range commonest(c.Levels, shownLevels) {
			values, separator = fmt.Sprintf("%s%s%s (%d)", values, separator, shortName(level.Value), level.Rows), ", "
		}
		if len(c.Levels) > shownLevels {
			values += ", ..."
		}
		line(fmt.Sprint(k+1), shortName(c.Name), c.Type, missing, c.Use, cmp.Or(values, "-"))
	}
	if len(hidden) > 0 {
		var counts []string
		for _, name := range slices.Sorted(maps.Keys(hidden)) {
			counts = append(counts, fmt.Sprintf("%d of type %s", hidden[name], name))
		}
		line(fmt.Sprintf("not shown: %s, with %s; --all lists them", strings.Join(counts, ", "), words.Count(gaps, "missing value")))
	}
}

// notable picks the columns of a wide table that are worth a line: those with a
// role, the first few, and some of each sort that needs attention.
func notable(columns []input.ColumnReport) []bool {
	const each = 10
	shown, seen := make([]bool, len(columns)), map[[3]string]int{}
	for k, c := range columns {
		sort := [3]string{c.Type, c.Use, strconv.FormatBool(c.Missing > 0)}
		seen[sort]++
		shown[k] = seen[sort] <= each
	}
	return shown
}

// commonest returns the n tallies with the most rows.
func commonest(tallies []input.Tally, n int) []input.Tally {
	sorted := slices.SortedStableFunc(slices.Values(tallies), func(a, b input.Tally) int { return cmp.Compare(b.Rows, a.Rows) })
	return sorted[:min(n, len(sorted))]
}

// shortName returns a name or a value for a cell, in quotes unless it is plain.
func shortName(name string) string {
	if runes := []rune(name); len(runes) > shownName {
		name = string(runes[:shownName]) + "..."
	}
	if quoted := strconv.Quote(name); name == "" || name != strings.TrimSpace(name) || len(quoted) > len(name)+2 {
		return quoted
	}
	return name
}
