package input

import (
	"fmt"
	"strings"

	"github.com/fewpass/fewpass/internal/table"
)

// Count returns a number with its noun, as in "1 row" and "2 rows".
func Count[T int | int64](n T, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// listed is the most items that a message lists.
const listed = 12

// List joins items for a message, and only counts those past the first few.
func List(items []string) string {
	if len(items) > listed {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:listed-2], ", "), len(items)-listed+2)
	}
	return strings.Join(items, ", ")
}

// Names quotes and lists names for a message.
func Names(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names[:min(len(names), listed)] {
		quoted[i] = table.Quote(name)
	}
	return List(quoted)
}

// Names returns the names of the plan's columns.
func (p *Plan) Names() []string {
	names := make([]string, len(p.Fields))
	for k, field := range p.Fields {
		names[k] = field.Name
	}
	return names
}

// DescribeColumns says what columns the data has, for a message.
func (p *Plan) DescribeColumns() string {
	if p.Positional() {
		return fmt.Sprintf("it has no header, so its columns are named 1 to %d", p.Positions())
	}
	return "its columns are " + Names(p.Names())
}
