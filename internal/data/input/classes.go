package input

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/table"
)

// maxClasses is the most classes of a model. A label with more is nearly always
// a quantity or an identifier.
const maxClasses = 1000

// mostNumberedClasses is the most distinct whole numbers that are taken for classes.
const mostNumberedClasses = 20

// Quantities reports whether distinct labels stand for numbers rather than classes, where no
// loss settles it: all are numbers, and they are many, or more than two and not all whole.
func Quantities(labels []string) bool {
	whole := true
	for _, label := range labels {
		v, err := strconv.ParseFloat(label, 64)
		if err != nil {
			return false
		}
		whole = whole && v == math.Trunc(v)
	}
	return len(labels) > mostNumberedClasses || len(labels) > 2 && !whole
}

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

// labelSubject starts a message about the label.
func (d *rawDataset) labelSubject() string {
	if d.Plan.Format == LIBSVM {
		return d.Plan.Path + ": the label"
	}
	return d.Plan.Path + ": the label " + words.Quote(d.Plan.Fields[d.Label].Name)
}

// setClasses decides the classes, the class of each label and their weights.
func (e *Encoding) setClasses(d *rawDataset, label *columnSummary, o *Options) error {
	subject, cure := d.labelSubject(), ""
	if d.Plan.Format != LIBSVM {
		cure = "check --label, or "
	}
	e.Classes = sortedClasses(label.Levels)
	switch n := len(e.Classes); {
	case label.Overflow:
		return fault.Inputf("%s has over %d distinct values, but this loss needs classes; %schoose a --loss for regression", subject, maxLevels, cure)
	case n == 1:
		return fault.Inputf("%s has only one class, %s, but training needs two; %sadd rows of the other class", subject, words.Names(e.Classes), cure)
	case o.Positive != "":
		k, err := findClass("--positive", o.Positive, e.Classes)
		if err != nil {
			return err
		}
		negative := "not " + e.Classes[k]
		e.Rest = n > 2
		if !e.Rest {
			negative = e.Classes[1-k]
		}
		e.Classes = []string{negative, e.Classes[k]}
	case n > 2 && !o.Multiclass:
		return fault.Inputf("%s has %d classes (%s), but this loss needs two; %sname one to tell from the rest with --positive",
			subject, n, words.Names(e.Classes), cure)
	case n > maxClasses:
		return fault.Inputf("%s has %d classes (%s), over the limit of %d; %schoose a --loss for regression", subject, n, words.Names(e.Classes), maxClasses, cure)
	}
	e.ClassOf = make(map[string]int, len(label.Levels))
	for level := range label.Levels {
		class, _ := classOf(level)
		e.ClassOf[level] = max(0, slices.Index(e.Classes, class)) // the rest come first
	}
	return e.weighClasses(label, o)
}

func findClass(flag, name string, classes []string) (int, error) {
	if k, ok := NewMatcher(classes).Find(name); ok {
		return k, nil
	}
	if near, ok := Nearest(name, classes); ok && len(name) > 2 {
		return 0, fault.Inputf("%s: there is no class %q; did you mean %q?", flag, name, near)
	}
	return 0, fault.Inputf("%s: there is no class %q; the classes are %s", flag, name, words.Names(classes))
}

// weighClasses sets the class weights. Balanced ones give every class the same
// total, and keep the total of all. Rows count by their own weights there.
func (e *Encoding) weighClasses(label *columnSummary, o *Options) error {
	if !o.BalanceClasses && len(o.ClassWeights) == 0 {
		return nil
	}
	e.ClassWeights = slices.Repeat([]float64{1}, len(e.Classes))
	named := make([]bool, len(e.Classes))
	for _, name := range slices.Sorted(maps.Keys(o.ClassWeights)) {
		k, err := findClass("--class-weight", name, e.Classes)
		if err != nil {
			return err
		}
		if named[k] {
			return fault.Inputf("--class-weight names the class %s twice; give it one weight", words.Quote(e.Classes[k]))
		}
		e.ClassWeights[k], named[k] = o.ClassWeights[name], true
	}
	if !o.BalanceClasses {
		return nil
	}
	totals, total := make([]float64, len(e.Classes)), 0.0
	for _, level := range slices.Sorted(maps.Keys(label.Weights)) {
		totals[e.ClassOf[level]] += label.Weights[level]
		total += label.Weights[level]
	}
	for k := range totals {
		e.ClassWeights[k] = total / (float64(len(totals)) * totals[k])
	}
	return nil
}

// classRows counts the rows of each class.
func (e *Encoding) classRows(s *summary, label int) []int64 {
	if len(e.Classes) == 0 {
		return nil
	}
	rows := make([]int64, len(e.Classes))
	for level, n := range s.Columns[label].Levels {
		rows[e.ClassOf[level]] += n
	}
	return rows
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
