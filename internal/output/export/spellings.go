package export

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/data/table"
	"github.com/fewpass/fewpass/pkg/model"
)

// gaps spells a missing value as files do. A database keeps these as text if it is
// not told otherwise, and SQLite would then take them for 0.
var gaps = []string{"", "?", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "-nan", "NAN", "null", "NULL", `\N`}

// A textColumn has levels in the model. Any other value adds nothing to the scores.
type textColumn struct {
	name string
	used []*feature
	// refused holds the values that leave a row without a score.
	refused []string
}

// locateLevels describes the features of a column of text. They run beside its
// levels, with nil for those that are not used.
//
// Predict matches values to levels by their meaning, but a consumer can only compare
// text. So each level lists the likely spellings that predict would take for it.
func locateLevels(in *model.Input, c *model.Column, levels []*feature) {
	if !slices.ContainsFunc(levels, func(x *feature) bool { return x != nil }) {
		return
	}
	column, matcher := &textColumn{name: c.Name}, input.NewMatcher(c.Levels)
	candidates := slices.Concat(c.Levels, gaps, in.NAValues, []string{"true", "True", "TRUE", "false", "False", "FALSE"})
	for _, name := range c.Levels {
		if v, err := strconv.ParseFloat(name, 64); err == nil {
			plain := strconv.FormatFloat(v, 'f', -1, 64)
			candidates = append(candidates, plain)
			if !strings.Contains(plain, ".") {
				candidates = append(candidates, plain+".0")
			}
		}
	}
	seen := map[string]bool{}
	for _, spelling := range candidates {
		if seen[spelling] {
			continue
		}
		seen[spelling] = true
		value := spelling
		if slices.Contains(in.NAValues, value) {
			value = ""
		}
		switch k, known := matcher.Find(value); {
		case known && levels[k] != nil:
			levels[k].spellings = append(levels[k].spellings, spelling)
		case !known && in.Missing == input.MissingError && slices.Contains(gaps, value):
			column.refused = append(column.refused, spelling)
		}
	}
	for _, x := range levels {
		if x != nil {
			x.kind, x.text, column.used = level, column, append(column.used, x)
		}
	}
}

// missingNumbers returns the numbers, such as -999, that stand for a missing value.
func (f *formula) missingNumbers() (numbers []float64) {
	for _, word := range f.naValues {
		if v, end := table.ScanNumber([]byte(word), 0); end > 0 && end == len(word) && !math.IsInf(v, 0) {
			numbers = append(numbers, v)
		}
	}
	return numbers
}
