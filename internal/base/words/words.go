// Package words puts counts, names and values into messages.
package words

import (
	"fmt"
	"strconv"
	"strings"
)

// Count returns a number with its noun, as in "1 row" and "2 rows".
func Count[T int | int64](n T, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// Listed is the most items that a message lists.
const Listed = 12

// List joins items for a message, and only counts those past the first few.
func List(items []string) string {
	if len(items) > Listed {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:Listed-2], ", "), len(items)-Listed+2)
	}
	return strings.Join(items, ", ")
}

// Names quotes and lists names for a message.
func Names(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names[:min(len(names), Listed)] {
		quoted[i] = Quote(name)
	}
	return List(quoted)
}

// Quote returns a value from the data for a message: escaped, and cut if long.
func Quote[T string | []byte](value T) string {
	const longest = 60
	if len(value) > longest {
		return strconv.Quote(string(value[:longest])) + "..."
	}
	return strconv.Quote(string(value))
}
