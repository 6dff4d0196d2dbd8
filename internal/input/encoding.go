package input

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/table"
)

// An Encoding numbers the features. Those of a table follow its columns, with
// the levels of each in the order of their bytes; those of LIBSVM follow their
// indices. Neither depends on the order of the rows or on the cuts.
type Encoding struct {
	Classes  []string // negative, positive; empty for regression
	Features int
	Columns  []Column // of a table
	Indices  []uint64 // of LIBSVM, by feature
}

// A Column is a table's column that makes features: one if it holds numbers,
// else one for each level.
type Column struct {
	Name         string
	Field, First int // its field in the plan, and its first feature
	Missing      int64
	Mean         float64
	Levels       []string // ascending; "" stands for missing
}

// LevelName returns the name of the feature for a level of a text column.
func LevelName(column, level string) string { return column + "=" + level }

// Name returns the name of a feature.
func (e *Encoding) Name(feature int) string {
	if len(e.Indices) > 0 {
		return strconv.FormatUint(e.Indices[feature], 10)
	}
	c := &e.Columns[sort.Search(len(e.Columns), func(k int) bool { return e.Columns[k].First > feature })-1]
	if len(c.Levels) == 0 {
		return c.Name
	}
	return LevelName(c.Name, c.Levels[feature-c.First])
}

func newEncoding(d *rawDataset, s *summary) (*Encoding, error) {
	path := d.Plan.Path
	switch {
	case s.Rows == 0 && s.Unlabelled > 0:
		return nil, fault.Inputf("%s: none of its %s has a label; check --data and --label", path, Count(s.Unlabelled, "row"))
	case s.Rows == 0:
		return nil, fault.Inputf("%s has no rows; check --data", path)
	}
	e := &Encoding{Indices: s.Indices, Features: len(s.Indices)}
	for k, field := range d.Plan.Fields {
		c := &s.Columns[k]
		column := Column{Name: field.Name, Field: k, First: e.Features}
		switch {
		case k == d.Label && field.Kind == table.Text:
			var err error
			if e.Classes, err = d.twoClasses(c); err != nil {
				return nil, err
			}
			continue
		case k == d.Label || field.Kind == table.Skip:
			continue
		case c.Overflow:
			return nil, fault.Inputf("%s: the text column %s has over %d distinct values; leave it out with --drop",
				path, table.Quote(field.Name), maxLevels)
		case field.Kind == table.Text:
			column.Levels, column.Missing = slices.Sorted(maps.Keys(c.Levels)), c.Levels[""]
		default:
			column.Mean, column.Missing = c.mean(), s.Rows-c.Numbers
		}
		e.Columns = append(e.Columns, column)
		e.Features += max(1, len(column.Levels))
	}
	switch {
	case e.Features == 0:
		return nil, fault.Inputf("%s has no features beside the label; check --data and --drop", path)
	case e.Features > math.MaxInt32:
		return nil, fault.Inputf("%s has %d features, over the limit of %d; leave some out with --drop", path, e.Features, math.MaxInt32)
	}
	return e, e.checkNames(path)
}

// checkNames refuses two features of one name. Columns have distinct names, so
// that takes one with an equals sign in it.
func (e *Encoding) checkNames(path string) error {
	if !slices.ContainsFunc(e.Columns, func(c Column) bool { return strings.Contains(c.Name, "=") }) {
		return nil
	}
	owners := make(map[string]string, e.Features)
	for _, c := range e.Columns {
		for feature := range max(1, len(c.Levels)) {
			name := e.Name(c.First + feature)
			if other, ok := owners[name]; ok {
				return fault.Inputf("%s: columns %s and %s both make a feature named %s; rename one, or leave it out with --drop",
					path, table.Quote(other), table.Quote(c.Name), table.Quote(name))
			}
			owners[name] = c.Name
		}
	}
	return nil
}

// column returns the column of a field that makes features.
func (e *Encoding) column(field int) *Column {
	k, _ := slices.BinarySearchFunc(e.Columns, field, func(c Column, field int) int { return cmp.Compare(c.Field, field) })
	return &e.Columns[k]
}
