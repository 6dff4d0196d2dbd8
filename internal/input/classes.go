package input

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/table"
)

// classOf returns the class of a label, so that 1, +1 and 1.0 are one. It also
// returns the label's value, which is NaN for a word.
func classOf(label string) (string, float64) {
	if v, end := table.ScanNumber([]byte(label), 0); end > 0 && end == len(label) {
		return table.FormatNumber(v), v
	}
	return label, math.NaN()
}

// sortedClasses returns the classes of the labels in order: by number if all
// are numbers, else by their bytes.
func sortedClasses(labels map[string]int64) []string {
	values, numeric := map[string]float64{}, true
	for label := range labels {
		class, v := classOf(label)
		values[class], numeric = v, numeric && !math.IsNaN(v)
	}
	classes := slices.Sorted(maps.Keys(values))
	if numeric {
		slices.SortFunc(classes, func(a, b string) int { return cmp.Compare(values[a], values[b]) })
	}
	return classes
}

// twoClasses returns the negative and the positive class.
func (d *rawDataset) twoClasses(label *columnSummary) ([]string, error) {
	subject, cure := d.Plan.Path+": the label", ""
	if d.Plan.Format != LIBSVM {
		subject, cure = subject+" "+table.Quote(d.Plan.Fields[d.Label].Name), "check --label, or "
	}
	classes := sortedClasses(label.Levels)
	switch {
	case label.Overflow:
		return nil, fault.Inputf("%s has over %d distinct values, but this loss needs two classes; %srelabel the rows",
			subject, maxLevels, cure)
	case len(classes) == 1:
		return nil, fault.Inputf("%s has only one class, %s, but training needs two; %sadd rows of the other class",
			subject, Names(classes), cure)
	case len(classes) > 2:
		return nil, fault.Inputf("%s has %d classes (%s), but this loss needs two; %srelabel the rows",
			subject, len(classes), Names(classes), cure)
	}
	return classes, nil
}

// infiniteLabel reports whether a label is spelled as an infinite number.
func infiniteLabel(label *columnSummary) bool {
	for level := range label.Levels {
		if v, ok := table.ParseNumber([]byte(level)); ok && math.IsInf(v, 0) {
			return label.Words == 0
		}
	}
	return false
}
