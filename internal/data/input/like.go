package input

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/table"
)

// A Matcher finds a value among the levels of training, also where another
// program spelled it differently: 3.0 for 3, True for true, a null for NA.
type Matcher struct {
	exact, key map[string]int
}

// NewMatcher returns a matcher for the levels.
func NewMatcher(levels []string) *Matcher {
	m := &Matcher{exact: make(map[string]int, len(levels)), key: map[string]int{}}
	for k, level := range levels {
		m.exact[level] = k
		if key, ok := meaning(level); ok {
			if _, taken := m.key[key]; taken {
				k = none // training told them apart, so a third spelling is neither
			}
			m.key[key] = k
		}
	}
	return m
}

// Find returns the position of the level that a value stands for.
func (m *Matcher) Find(value string) (int, bool) {
	if k, ok := m.exact[value]; ok {
		return k, true
	}
	key, spelled := meaning(value)
	k, ok := m.key[key]
	return k, spelled && ok && k != none
}

// meaning returns the one spelling of a number, a truth value or a gap.
func meaning(value string) (string, bool) {
	if class, v := classOf(value); !math.IsNaN(v) {
		return class, math.Abs(v) < 1<<53 // longer codes lose digits
	}
	if strings.EqualFold(value, "true") || strings.EqualFold(value, "false") {
		return strings.ToLower(value), true
	}
	return "", table.Missing(value)
}

// inherit returns the options for data that is to be read like o.Like.
func (o Options) inherit() Options {
	like := o.Like
	if len(o.Text.Missing) == 0 {
		o.Text.Missing = like.NAValues
	}
	return Options{
		Path: o.Path, Matrix: o.Matrix, Records: o.Records, Format: o.Format, Text: o.Text, ShardBytes: o.ShardBytes, Like: like,
		Label: cmp.Or(o.Label, like.Label), Weight: o.Weight, Offset: cmp.Or(o.Offset, like.Offset),
		Missing: like.Missing, Regression: len(like.Encoding.Classes) == 0,
	}
}

// follow reads the columns that made features in like, as they were read there.
func (d *rawDataset) follow(like *Data) error {
	plan := &d.Plan
	switch indexed := len(like.Encoding.Indices) > 0; {
	case indexed && !plan.Indexed():
		return fault.Inputf("%s is a table, but the training data has sparse indices; save both alike", plan.Path)
	case plan.Positional() && plan.Positions() != like.Plan.Positions():
		return fault.Inputf("%s has %s and no header, unlike the training data; give both the same columns", plan.Path, words.Count(plan.Positions(), "column"))
	}
	byName, err := positions(plan.Path, plan.Fields)
	if err != nil {
		return err
	}
	if _, ok := byName[like.Weight]; ok && like.Weight != "" && d.Weight == none {
		if d.Weight, err = d.findNumbers("--weight", like.Weight); err != nil {
			return err
		}
	}
	found := slices.Clone(plan.Fields)
	for k := range plan.Fields {
		if d.role(k) == "" && found[k].Kind != table.Indexed {
			plan.Fields[k].Kind = table.Skip
		}
	}
	var absent []string
	for _, c := range like.Encoding.Columns {
		k, ok := byName[c.Name]
		switch {
		case !ok || d.role(k) != "":
			absent = append(absent, c.Name)
			continue
		case len(c.Indices) > 0 && found[k].Kind == table.Vector:
			plan.Fields[k].Kind = table.Vector
		case len(c.Indices) > 0 || !Scalar(found[k].Kind):
			return fault.Inputf("%s: column %s is of another type than in the training data; save both alike", plan.Path, words.Quote(c.Name))
		case len(c.Levels) > 0:
			plan.Fields[k].Kind = table.Text
		default:
			plan.Fields[k].Kind = table.Number
		}
		d.Inputs, d.Marks[k] = append(d.Inputs, k), chosen
	}
	if len(absent) > 0 {
		return fault.Inputf("%s lacks %s of the training data: %s (%s); add or rename columns",
			plan.Path, words.Count(len(absent), "column"), words.Names(absent), plan.DescribeColumns())
	}
	return nil
}

// Positions returns the number of columns if they are named 1, 2 and so on, as
// in text without a header and in what was converted from it, and else 0.
// Partitions and the slices of a matrix keep their names, and do not count.
func (p *Plan) Positions() int {
	if p.resident != nil && p.resident.unnamed > 0 {
		return p.resident.unnamed
	}
	stored := p.Fields[:len(p.Fields)-p.Partitions]
	for k, field := range stored {
		if field.Name != strconv.Itoa(k+1) {
			return 0
		}
	}
	return len(stored)
}

// borrowEncoding returns like's encoding in terms of the dataset's fields, and
// notices of the values that it does not cover.
func borrowEncoding(d *rawDataset, s *summary, like *Data) (*Encoding, []string, error) {
	e := *like.Encoding
	e.Borrowed, e.Columns = true, slices.Clone(e.Columns)
	var filled, levels, indices, notices []string
	if n := countUnknown(s.Indices, e.Indices); n > 0 {
		indices = append(indices, strconv.Itoa(n))
	}
	for i, k := range d.Inputs {
		c, seen, name := &e.Columns[i], &s.Columns[k], words.Quote(e.Columns[i].Name)
		c.Field = k
		if gaps := seen.gaps(s.Rows); gaps > 0 && len(c.Levels) == 0 {
			filled = append(filled, fmt.Sprintf("%d in %s", gaps, name))
		}
		if v := seen.Vector; v != nil {
			if err := v.check(c.Name, d.Plan.Path, max(len(v.Indices), len(c.Indices))); err != nil {
				return nil, nil, err
			}
			if v.Present > 0 && v.Longest != c.Size {
				return nil, nil, fault.Inputf("%s: column %s has vectors of %d elements, but the training data has %d; make both alike", d.Plan.Path, name, v.Longest, c.Size)
			}
			if n := countUnknown(v.Indices, c.Indices); n > 0 {
				indices = append(indices, fmt.Sprintf("%d in %s", n, name))
			}
		}
		if seen.Overflow {
			levels = append(levels, "many rows in "+name)
		} else if n := rowsUnknown(seen.Levels, c.Levels); n > 0 {
			levels = append(levels, fmt.Sprintf("%s in %s", words.Count(n, "row"), name))
		}
	}
	if like.Weight != "" && d.Weight == none {
		notices = append(notices, fmt.Sprintf("there is no column %s, so every row has the weight 1", words.Quote(like.Weight)))
	}
	respelled, err := e.matchClasses(d, &s.Columns[d.Label])
	return &e, append(notices, listNotices([]listNotice{
		{"missing numbers take their column's mean in training: ", filled},
		{"levels that training did not see are ignored: ", levels},
		{"indices that training did not see are ignored: ", indices},
		{"labels are matched to the classes of training: ", respelled},
	})...), err
}

func countUnknown(indices, known []uint64) int { return len(union(indices, known)) - len(known) }

func rowsUnknown(levels map[string]int64, known []string) (rows int64) {
	matcher := NewMatcher(known)
	for level, n := range levels {
		if _, ok := matcher.Find(level); !ok {
			rows += n
		}
	}
	return rows
}

// matchClasses replaces the labels of training with the dataset's own, and
// lists those that are spelled differently.
func (e *Encoding) matchClasses(d *rawDataset, label *columnSummary) (respelled []string, err error) {
	if len(e.Classes) == 0 {
		return nil, nil
	}
	if label.Overflow {
		return nil, fault.Inputf("%s has over %d distinct values, but training had %d classes; check the data", d.labelSubject(), maxLevels, len(e.Classes))
	}
	known, matcher := e.ClassOf, NewMatcher(e.Classes)
	e.ClassOf = make(map[string]int, len(label.Levels))
	for _, level := range slices.Sorted(maps.Keys(label.Levels)) {
		k, ok := known[level]
		if !ok {
			k, ok = matcher.FindLabel(level)
			if ok {
				respelled = append(respelled, words.Quote(level)+" is "+words.Quote(e.Classes[k]))
			}
		}
		if !ok && !e.Rest {
			return nil, fault.Inputf("%s has the class %s, which the training data lacks (it has %s); relabel or remove those rows",
				d.labelSubject(), words.Quote(level), words.Names(e.Classes))
		} else if !ok {
			k = 0
		}
		e.ClassOf[level] = k
	}
	return respelled, nil
}
