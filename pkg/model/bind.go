package model

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/data/table"
)

// columnNames returns names that mark the first row of a text file as a header.
func (m *Model) columnNames() []string {
	names := slices.AppendSeq(slices.Clone(input.LabelNames), maps.Keys(m.effects()))
	if m.Input != nil {
		names = append(names, m.Input.Label, m.Input.Weight, m.Input.Offset)
		for _, c := range m.Input.Columns {
			names = append(names, c.Name)
		}
	}
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

// newScorer matches the model's features to the data's columns. Only those with
// a share in the score are read, so the others may be absent or hold anything.
func newScorer(m *Model, plan *input.Plan, allowMissing bool) (*scorer, error) {
	s := &scorer{path: plan.Path, missingText: plan.MissingText, fields: slices.Clone(plan.Fields)}
	for _, output := range m.Outputs() {
		s.intercepts = append(s.intercepts, output.Intercept)
	}
	s.outputs, s.intercepts = len(s.intercepts), append(s.intercepts, make([]float64, len(m.probes()))...)
	for k := range s.fields {
		if s.fields[k].Kind != table.Indexed {
			s.fields[k].Kind = table.Skip
		}
	}
	s.refuseMissing = m.Input != nil && m.Input.Missing == input.MissingError
	fields, err := s.fieldsByName(m, plan)
	if err != nil {
		return nil, err
	}
	s.byName, s.pairs = fields, m.pairTerms()
	if s.curves, err = m.curveTerms(); err != nil {
		return nil, err
	}
	terms := m.terms(fields)
	if plan.Indexed() {
		if terms, err = s.bindIndices(m, terms, fields, plan); err != nil {
			return nil, err
		}
	}
	if terms, err = s.bindOffset(m, terms, fields, plan); err != nil {
		return nil, err
	}
	var absent []string
	for _, t := range groupElements(terms, fields, plan) {
		var ok bool
		t.field, ok = fields[t.name]
		if !ok {
			absent = append(absent, t.name)
			t.coefficient.addTo(s.intercepts, t.mean)
			t.levels[""].addTo(s.intercepts, 1)
			continue
		}
		switch field := plan.Fields[t.field]; {
		case t.elements != nil:
			s.fields[t.field].Kind = table.Vector
			t.summarize(len(s.intercepts))
		case !input.Scalar(field.Kind):
			return nil, fault.Inputf("%s: column %s holds %s, unlike in training; convert it to numbers or text", plan.Path, words.Quote(t.name), field.Type)
		case t.levels != nil:
			s.fields[t.field].Kind, t.known = table.Text, slices.Sorted(maps.Keys(t.levels))
			t.matcher = input.NewMatcher(t.known)
		default:
			s.fields[t.field].Kind = table.Number
		}
		s.terms = append(s.terms, t)
	}
	if len(absent) == 0 {
		return s, nil
	}
	lack := fmt.Sprintf("%s lacks %s that the model uses: %s", plan.Path, words.Count(len(absent), "column"), words.Names(absent))
	if near, ok := input.Nearest(absent[0], unusedNames(m, plan)); ok && !allowMissing {
		lack += fmt.Sprintf("; is %s meant to be %s?", words.Quote(near), words.Quote(absent[0]))
	}
	switch {
	case len(s.terms)+len(s.byIndex) == 0 || slices.ContainsFunc(s.intercepts, math.IsNaN):
		return nil, fault.Inputf("%s (%s); check --data and --model", lack, plan.DescribeColumns())
	case !allowMissing:
		return nil, fault.Inputf("%s (%s); add or rename columns, or pass --allow-missing-columns to treat those values as missing",
			lack, plan.DescribeColumns())
	}
	s.notices = append(s.notices, lack+"; those values count as missing")
	return s, nil
}

// unusedNames returns the data's columns that the model does not know.
func unusedNames(m *Model, plan *input.Plan) []string {
	known := map[string]bool{}
	for _, name := range m.columnNames() {
		known[name] = true
	}
	return slices.DeleteFunc(plan.Names(), func(name string) bool { return known[name] || plan.Positional() })
}

// bindIndices takes the names that are numbers for sparse indices, unless a
// column has that name, and returns the other terms.
func (s *scorer) bindIndices(m *Model, terms []term, fields map[string]int, plan *input.Plan) (rest []term, err error) {
	if m.Input != nil && m.Input.Positions > 0 {
		return nil, fault.Inputf("%s is LIBSVM or converted from it, but the model names its features by their positions in a table; score a table of the same layout", s.path)
	}
	s.byIndex = make(map[uint64]effects, len(terms))
	for _, t := range terms {
		_, isColumn := fields[t.name]
		switch index, err := strconv.ParseUint(t.name, 10, 64); {
		case err == nil && !isColumn && t.levels == nil:
			s.byIndex[index] = t.coefficient
		case plan.Format == input.LIBSVM && !isColumn:
			return nil, fault.Inputf("%s is LIBSVM, but the model has named features such as %s; score a table with those columns", s.path, words.Quote(t.name))
		default:
			rest = append(rest, t)
		}
	}
	return rest, nil
}

// bindOffset adds the term of the offset. No value could stand in for a missing one.
func (s *scorer) bindOffset(m *Model, terms []term, fields map[string]int, plan *input.Plan) ([]term, error) {
	if m.Input == nil || m.Input.Offset == "" {
		return terms, nil
	}
	if _, ok := fields[m.Input.Offset]; !ok {
		return nil, fault.Inputf("%s lacks the column %s, which is the model's offset (%s); add it, with zeros to score without an offset",
			s.path, words.Quote(m.Input.Offset), plan.DescribeColumns())
	}
	all := make(effects, s.outputs)
	for k := range all {
		all[k] = effect{k, 1}
	}
	return append(terms, term{name: m.Input.Offset, coefficient: all, mean: math.NaN()}), nil
}

// groupElements joins the terms such as v[0] and v[3] into one, where the data
// has a vector column v. They stay apart if it has a column for each.
func groupElements(terms []term, fields map[string]int, plan *input.Plan) (grouped []term) {
	vectors := map[string]map[uint64]element{}
	for _, t := range terms {
		_, isColumn := fields[t.name]
		column, index, ok := input.SplitElement(t.name)
		if k, found := fields[column]; isColumn || !ok || !found || plan.Fields[k].Kind != table.Vector {
			grouped = append(grouped, t)
			continue
		}
		if vectors[column] == nil {
			vectors[column] = map[uint64]element{}
			grouped = append(grouped, term{name: column, size: t.size, elements: vectors[column]})
		}
		vectors[column][index] = element{t.coefficient, t.mean}
	}
	return grouped
}

// fieldsByName indexes the data's columns by the names that they had in training.
// Without a header the position is the name, so one column more or less would
// shift the rest. The one difference that can be undone is an absent label.
func (s *scorer) fieldsByName(m *Model, plan *input.Plan) (map[string]int, error) {
	names := plan.Names()
	if in := m.Input; in != nil && plan.Positional() {
		label, _ := strconv.Atoi(in.Label)
		stored := plan.Positions()
		switch {
		case in.Positions == 0:
			return nil, fault.Inputf("%s has no header, so its columns cannot be matched to the model's features; add a header that names them", plan.Path)
		case stored == in.Positions-1 && label >= 1 && label <= in.Positions:
			names = slices.Delete(slices.Insert(names, stored, strconv.Itoa(in.Positions)), label-1, label)
			s.notices = append(s.notices, fmt.Sprintf("%s has one column fewer than the training data, which is taken to be the label, column %d", plan.Path, label))
		case stored != in.Positions:
			return nil, fault.Inputf("%s has %s and no header, but the training data had %d; give it the same columns, with or without the label",
				plan.Path, words.Count(stored, "column"), in.Positions)
		}
	}
	fields := make(map[string]int, len(names))
	for k, name := range names {
		fields[name] = k
	}
	return fields, nil
}

// terms groups the coefficients by column. A feature that the model's input
// does not describe is a column of numbers if the data has one of its name, and
// else a level if its name starts with a column's and an equals sign.
func (m *Model) terms(fields map[string]int) (terms []term) {
	rest := m.effects()
	if m.Input != nil {
		for _, c := range m.Input.Columns {
			if !c.usedBy(rest) {
				continue
			}
			if c.Size > 0 {
				terms = append(terms, c.elementTerms(rest)...)
				continue
			}
			t := term{name: c.Name}
			if len(c.Levels) == 0 {
				t.coefficient, t.mean = rest[c.Name], c.Mean
				delete(rest, c.Name)
			} else {
				t.levels, t.complete = make(map[string]effects, len(c.Levels)), true
			}
			for _, level := range c.Levels {
				name := input.LevelName(c.Name, level)
				t.levels[level] = rest[name]
				delete(rest, name)
			}
			terms = append(terms, t)
		}
	}
	mean := math.NaN()
	if m.Input.sparse() {
		mean = 0 // the value of an absent entry
	}
	levels := map[string]map[string]effects{}
	for _, name := range slices.Sorted(maps.Keys(rest)) {
		column, level, isLevel := splitLevel(name, fields)
		switch {
		case !isLevel:
			terms = append(terms, term{name: name, coefficient: rest[name], mean: mean})
		case levels[column] == nil:
			levels[column] = map[string]effects{level: rest[name]}
			terms = append(terms, term{name: column, levels: levels[column]})
		default:
			levels[column][level] = rest[name]
		}
	}
	return terms
}

// elementTerms takes the coefficients of a vector column out of rest.
func (c *Column) elementTerms(rest effectsByFeature) (terms []term) {
	for k, index := range c.Indices[:min(len(c.Indices), len(c.Means))] {
		if name := input.ElementName(c.Name, index); rest.has(name) {
			terms = append(terms, term{name: name, coefficient: rest[name], mean: c.Means[k], size: c.Size})
			delete(rest, name)
		}
	}
	return terms
}

func splitLevel(name string, fields map[string]int) (column, level string, ok bool) {
	if _, ok := fields[name]; ok {
		return "", "", false
	}
	for i := strings.LastIndex(name, "="); i >= 0; i = strings.LastIndex(name[:i], "=") {
		if _, ok := fields[name[:i]]; ok {
			return name[:i], name[i+1:], true
		}
	}
	return "", "", false
}
