package input

import (
	"maps"
	"math"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/table"
)

// An Encoding numbers the features. Sparse indices come first, ascending. Then
// follow a table's columns, with the levels of each in the order of their bytes.
// None of this depends on the order of the rows or on the cuts.
type Encoding struct {
	// Classes are in sorted order, but of two the positive one is last. Regression has none.
	Classes      []string
	ClassOf      map[string]int // by each spelling of a label
	ClassWeights []float64      // by class; empty for all ones
	Rest         bool           // the negative class stands for several

	Features int
	Indices  []uint64 // of sparse rows, by feature
	Columns  []Column
	// Borrowed says that the encoding was made for other data, so values that it
	// does not know are to be expected.
	Borrowed bool
}

// A Column is a table's column that makes features: one for each level if it
// holds text, one for each index if it holds vectors, and else one.
type Column struct {
	Name         string
	Field, First int // its field in the plan, and its first feature
	Missing      int64
	Mean         float64
	Levels       []string // ascending; "" stands for missing

	Size    int64     // of each vector
	Indices []uint64  // those that any vector has, ascending
	Means   []float64 // beside Indices
}

// Width returns the number of the column's features.
func (c *Column) Width() int { return max(1, len(c.Levels), len(c.Indices)) }

// LevelName returns the name of the feature for a level of a text column.
func LevelName(column, level string) string { return column + "=" + level }

// Name returns the name of a feature.
func (e *Encoding) Name(feature int) string {
	if feature < len(e.Indices) {
		return strconv.FormatUint(e.Indices[feature], 10)
	}
	c := &e.Columns[sort.Search(len(e.Columns), func(k int) bool { return e.Columns[k].First > feature })-1]
	switch {
	case len(c.Levels) > 0:
		return LevelName(c.Name, c.Levels[feature-c.First])
	case len(c.Indices) > 0:
		return ElementName(c.Name, c.Indices[feature-c.First])
	}
	return c.Name
}

// Finder returns the inverse of [Encoding.Name]. It takes memory for the columns
// only, and searches their levels and indices.
func (e *Encoding) Finder() func(name string) (int, bool) {
	columns := make(map[string]*Column, len(e.Columns))
	for k := range e.Columns {
		columns[e.Columns[k].Name] = &e.Columns[k]
	}
	return func(name string) (int, bool) {
		if c := columns[name]; c != nil && len(c.Levels)+len(c.Indices) == 0 {
			return c.First, true
		}
		if index, ok := parseIndex(name); ok {
			return slices.BinarySearch(e.Indices, index)
		}
		if column, index, ok := SplitElement(name); ok && columns[column] != nil {
			if k, ok := slices.BinarySearch(columns[column].Indices, index); ok {
				return columns[column].First + k, true
			}
		}
		for i := range len(name) {
			if name[i] != '=' || columns[name[:i]] == nil {
				continue
			}
			if k, ok := slices.BinarySearch(columns[name[:i]].Levels, name[i+1:]); ok {
				return columns[name[:i]].First + k, true
			}
		}
		return 0, false
	}
}

func newEncoding(d *rawDataset, s *summary, o *Options) (*Encoding, error) {
	path := d.Plan.Path
	e := &Encoding{Indices: s.Indices, Features: len(s.Indices)}
	if !o.Regression && d.Label != none {
		if err := e.setClasses(d, &s.Columns[d.Label], o); err != nil {
			return nil, err
		}
	}
	if len(e.ClassWeights) > 0 && math.IsInf(max(s.Weight, float64(s.Rows))*slices.Max(e.ClassWeights), 0) {
		return nil, fault.Inputf("%s: the sum of the weights overflows; make --class-weight smaller", path)
	}
	e.Columns = make([]Column, 0, len(d.Inputs))
	for _, k := range d.Inputs {
		c, field := &s.Columns[k], d.Plan.Fields[k]
		column := Column{Name: field.Name, Field: k, First: e.Features}
		switch {
		case c.Overflow:
			return nil, fault.Inputf("%s: the text column %s has over %d distinct values; leave it out with --drop",
				path, words.Quote(field.Name), maxLevels)
		case field.Kind == table.Text:
			column.Levels, column.Missing = slices.Sorted(maps.Keys(c.Levels)), c.Levels[""]
		case field.Kind == table.Vector:
			if err := c.Vector.describe(&column, path); err != nil {
				return nil, err
			}
		default:
			column.Mean, column.Missing = boundedMean(c.Sum, c.Weight, c.Min, c.Max), s.Rows-c.Numbers
		}
		e.Columns = append(e.Columns, column)
		e.Features += column.Width()
	}
	switch {
	case e.Features == 0 && len(d.leftOut) > 0:
		return nil, fault.Inputf("%s has no features beside the label (%s); turn those columns into numbers",
			path, strings.Join(d.leftOutNotices(), "; "))
	case e.Features == 0:
		return nil, fault.Inputf("%s has no features beside the label; check --data, --features and --drop", path)
	case e.Features > math.MaxInt32:
		return nil, fault.Inputf("%s has %d features, over the limit of %d; leave some out with --drop", path, e.Features, math.MaxInt32)
	}
	return e, e.checkNames(path)
}

// checkNames refuses two features of one name. Columns have distinct names, so
// that takes one that looks like a level, an element or an index.
func (e *Encoding) checkNames(path string) error {
	for k := range e.Columns {
		c := &e.Columns[k]
		if index, ok := parseIndex(c.Name); ok && len(c.Levels)+len(c.Indices) == 0 {
			if _, taken := slices.BinarySearch(e.Indices, index); taken {
				return fault.Inputf("%s: column %s is named like a sparse index that the rows have; rename it", path, words.Quote(c.Name))
			}
		}
	}
	if !slices.ContainsFunc(e.Columns, func(c Column) bool { return strings.ContainsAny(c.Name, "=[") }) {
		return nil
	}
	owners := make(map[string]string, e.Features)
	for _, c := range e.Columns {
		for feature := range c.Width() {
			name := e.Name(c.First + feature)
			if other, ok := owners[name]; ok {
				return fault.Inputf("%s: columns %s and %s both make a feature named %s; rename one, or leave it out with --drop",
					path, words.Quote(other), words.Quote(c.Name), words.Quote(name))
			}
			owners[name] = c.Name
		}
	}
	return nil
}
