package text

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fewpass/fewpass/internal/data/table"
)

// isHeader reports whether the first row names the columns. Where the evidence
// is weak it also returns a notice, so that no guess is silent.
//
// A name is a word that does not come again in its column. One that the caller
// expects settles it, and so do names above numbers.
func isHeader(first []string, columns []profile, expected []string) (header bool, doubt string) {
	known := make(map[string]bool, len(expected))
	for _, name := range expected {
		known[strings.ToLower(name)] = true
	}
	var numbers []float64
	names, repeats := 0, false
	for k, value := range first {
		c := &columns[k]
		switch kind := classify(value); {
		case kind == number:
			v, _ := table.ParseNumber([]byte(value))
			numbers = append(numbers, v)
		case kind == gap:
		case c.repeatsFirst:
			repeats = true
		case known[strings.ToLower(value)]:
			return true, ""
		case c.numbers > c.words:
			names++
		}
	}
	const asHeader, asData = "the first row is read as the header", "the first row is read as data"
	switch {
	case names > 0 && names >= len(numbers):
		return true, ""
	case names > 0 && ascending(numbers): // years, pixels or wavelengths
		return true, asHeader + ", though most of it is numbers; if it is data, pass --header no"
	case counting(first) && (first[0] == "" || fractional(columns)):
		return true, asHeader + ", as it counts the columns; if it is data, pass --header no"
	case counting(first) && first[0] == "0" && len(first) > 3:
		return false, asData + ", though it counts the columns; if it is a header, pass --header yes"
	case len(numbers) > 0 || repeats:
		return false, ""
	}
	return true, asHeader + "; if it is data, pass --header no"
}

func ascending(numbers []float64) bool {
	return slices.IsSorted(numbers) && len(slices.Compact(slices.Clone(numbers))) == len(numbers)
}

// counting reports whether the row is 0, 1, 2, … as pandas names columns that
// have no names, perhaps after an empty name for the index.
func counting(row []string) bool {
	if row[0] == "" {
		row = row[1:]
	}
	for k, value := range row {
		if value != strconv.Itoa(k) {
			return false
		}
	}
	return len(row) > 2
}

// fractional reports whether most columns hold almost no whole numbers.
func fractional(columns []profile) bool {
	n := 0
	for _, c := range columns {
		if 4*c.fractions > 3*c.numbers {
			n++
		}
	}
	return 2*n > len(columns)
}

// isTitle reports whether a supposed header leaves most columns with values unnamed.
func isTitle(first []string, columns []profile) bool {
	named, unnamed := 0, 0
	for k, name := range first {
		if name != "" {
			named++
		} else if k > 0 && columns[k].numbers+columns[k].words > 0 {
			unnamed++
		}
	}
	return unnamed > named
}
