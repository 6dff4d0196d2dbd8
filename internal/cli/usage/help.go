package usage

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/fewpass/fewpass/internal/cli/terminal"
	"github.com/fewpass/fewpass/internal/sys/flagmeta"
)

// helpWidth follows the terminal, up to a length of line that is still easy to read.
func helpWidth(w io.Writer) int { return min(max(cmp.Or(terminal.Width(w), 80), 40), 110) - 1 }

// help describes a command within width columns. Examples come before the flags, which are many.
func help(c *cobra.Command, width int) string {
	var b strings.Builder
	b.WriteString(wrapProse(cmp.Or(c.Long, c.Short+"."), width))
	b.WriteString("\nUsage:\n")
	use := c.Use
	if c.HasParent() {
		use = c.Parent().CommandPath() + " " + use
	}
	b.WriteString(wrap(splitBeforeFlags(use), "  ", "      ", "", width))
	if c.Example != "" {
		b.WriteString("\nExamples:\n" + wrapExamples(c.Example, width))
	}
	commandList(c).write(&b, width)
	flagList(c).write(&b, width)
	if c.HasAvailableSubCommands() && !c.Runnable() {
		b.WriteString("\n" + wrapProse(fmt.Sprintf("See '%s COMMAND --help' for a command's flags and examples.", c.CommandPath()), width))
	}
	return b.String()
}

func newHelpCommand(root *cobra.Command) *cobra.Command {
	var names []string
	for _, c := range root.Commands() {
		names = append(names, c.Name())
	}
	return &cobra.Command{
		Use: "help [COMMAND]", Short: "Describe a command", Example: "  " + root.Name() + " help " + names[0],
		ValidArgs: append(names, "help"), Args: cobra.OnlyValidArgs,
		RunE: func(_ *cobra.Command, args []string) error {
			c, _, err := root.Find(args)
			if err != nil {
				return err
			}
			return c.Help()
		},
	}
}

// A list holds terms and their meanings, under headings in the order of their first entries.
type list []entry

type entry struct{ heading, term, meaning string }

func commandList(c *cobra.Command) (commands list) {
	for _, sub := range c.Commands() {
		heading := "Commands"
		if k := slices.IndexFunc(c.Groups(), func(g *cobra.Group) bool { return g.ID == sub.GroupID }); k >= 0 {
			heading = c.Groups()[k].Title
		}
		if sub.IsAvailableCommand() {
			commands = append(commands, entry{heading, sub.Name(), sub.Short})
		}
	}
	return commands
}

// flagList has the flags that are in no group first.
func flagList(c *cobra.Command) list {
	var main, grouped list
	c.InitDefaultHelpFlag()
	c.Flags().SortFlags = false
	c.Flags().VisitAll(func(flag *pflag.Flag) {
		term := strings.TrimSpace("--" + flag.Name + " " + placeholder(flag))
		if flag.Shorthand != "" {
			term = "-" + flag.Shorthand + ", " + term
		}
		switch heading := flagmeta.GroupOf(flag); {
		case flag.Hidden:
		case heading == "":
			main = append(main, entry{"Flags", term, meaning(flag)})
		default:
			grouped = append(grouped, entry{heading, term, meaning(flag)})
		}
	})
	return append(main, grouped...)
}

// placeholders shorten the names of pflag's types, and of what descriptions quote.
var placeholders = map[string]string{"int": "N", "uint": "N", "float": "X", "strings": "LIST", "directory": "DIR"}

const placeholderKey = "placeholder"

// unquote moves a flag's placeholder out of its description, which shells show as it is.
func unquote(flags *pflag.FlagSet, flag *pflag.Flag) {
	_ = flags.SetAnnotation(flag.Name, placeholderKey, []string{placeholder(flag)}) // The flag exists.
	_, flag.Usage = pflag.UnquoteUsage(flag)
}

// placeholder stands for a flag's value: the word in backquotes in its description, or its type.
func placeholder(flag *pflag.Flag) string {
	if kept := flag.Annotations[placeholderKey]; kept != nil {
		return kept[0]
	}
	name, _ := pflag.UnquoteUsage(flag)
	if flagmeta.ChoicesOf(flag) != nil && name == "string" {
		return "WORD"
	}
	return cmp.Or(placeholders[name], strings.ToUpper(name))
}

func meaning(flag *pflag.Flag) string {
	switch text := flag.Usage; flag.DefValue {
	case "", "0", "0s", "false", "[]":
		return text
	case "true":
		return text + " (turn off with --" + flag.Name + "=false)"
	default:
		return text + " (default " + flag.DefValue + ")"
	}
}

func (l list) write(b *strings.Builder, width int) {
	var headings []string
	column := 0 // of the meanings; a longer term has a line to itself
	for _, e := range l {
		if !slices.Contains(headings, e.heading) {
			headings = append(headings, e.heading)
		}
		column = min(max(column, len(e.term)+4), width/3)
	}
	indent := strings.Repeat(" ", column)
	for _, heading := range headings {
		fmt.Fprintf(b, "\n%s:\n", heading)
		for _, e := range l {
			if e.heading != heading {
				continue
			}
			first := fmt.Sprintf("  %-*s  ", column-4, e.term)
			if len(first) > column {
				fmt.Fprintf(b, "  %s\n", e.term)
				first = indent
			}
			b.WriteString(wrap(strings.Fields(e.meaning), first, indent, "", width))
		}
	}
}
