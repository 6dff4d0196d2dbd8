package input

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/table"
)

// LabelNames are the names that mark the label when none is given, in any case.
var LabelNames = []string{"label", "target", "y", "class"}

// The policies for missing values.
const (
	MissingMean  = "mean"
	MissingDrop  = "drop"
	MissingError = "error"
)

// none stands for the field of a role that no column has.
const none = -1

// A mark says what is known of a column before it is read.
type mark uint8

const (
	chosen      mark = 1 << iota // the user asked for it, so it is never left out
	categorical                  // its numbers are codes
	keyName                      // it is named like an identifier or a row number
	idName                       // like id, user_id or PassengerId, and so not like a quantity
)

// Indexed reports whether rows have index:value entries, which fill [table.Builder.Sparse].
func (p *Plan) Indexed() bool {
	return p.Format == LIBSVM || slices.ContainsFunc(p.Fields, func(f table.Field) bool { return f.Kind == table.Indexed })
}

// check refuses options that no data could satisfy, before any is read.
func (o *Options) check() error {
	switch weighted := o.BalanceClasses || len(o.ClassWeights) > 0; {
	case !slices.Contains([]string{"", MissingMean, MissingDrop, MissingError}, o.Missing):
		return fault.Inputf("--missing takes mean, drop or error, not %q", o.Missing)
	case o.Regression && o.Positive != "":
		return fault.Inputf("--positive names a class, but this loss is for regression; leave it out, or choose another --loss")
	case o.Regression && weighted:
		return fault.Inputf("--class-weight needs classes, but this loss is for regression; weigh rows with --weight")
	case o.BalanceClasses && len(o.ClassWeights) > 0:
		return fault.Inputf("--class-weight is either balanced or a list of weights, not both")
	}
	for class, w := range o.ClassWeights {
		if !(w > 0) || math.IsInf(w, 0) {
			return fault.Inputf("--class-weight: the weight of %s is %v; give a finite number above 0", words.Quote(class), w)
		}
	}
	return nil
}

// assignRoles decides what each column is for, as far as names and types tell.
// It returns the dataset that reads them.
func assignRoles(plan *Plan, o *Options) (*rawDataset, error) {
	d := &rawDataset{Plan: *plan, Weight: none, Offset: none, Missing: cmp.Or(o.Missing, MissingMean), Marks: make([]mark, len(plan.Fields))}
	d.Plan.Fields, d.leftOut = slices.Clone(plan.Fields), map[string]string{}
	err := d.findTargets(o)
	switch {
	case err != nil:
	case o.Like != nil:
		err = d.follow(o.Like)
	default:
		if err = d.choose(o); err == nil {
			err = d.leaveOutByType()
		}
	}
	if err != nil {
		return nil, err
	}
	d.Plan.Fields[d.Label].Kind = table.Text
	if o.Regression {
		d.Plan.Fields[d.Label].Kind = table.Number
	}
	return d, nil
}

// findTargets finds the label, the weight and the offset.
func (d *rawDataset) findTargets(o *Options) (err error) {
	plan := &d.Plan
	if plan.Format == LIBSVM {
		if o.Like == nil && o.Label != "" && o.Label != "1" && o.Label != plan.Fields[0].Name {
			return fault.Inputf("%s is LIBSVM, whose label is the first field of each line; leave out --label", plan.Path)
		}
		if len(plan.Fields) == 1 && (o.Weight != "" || o.Offset != "" || len(o.Categorical) > 0) {
			return fault.Inputf("%s is LIBSVM, which has no columns for --weight, --offset or --categorical; use CSV, Parquet or Arrow", plan.Path)
		}
	} else if d.Label, err = findLabel(plan, o.Label); err != nil {
		return err
	}
	if d.Weight, err = d.findNumbers("--weight", o.Weight); err == nil {
		d.Offset, err = d.findNumbers("--offset", o.Offset)
	}
	return err
}

// role returns what a field is for, or "" if it may make features.
func (d *rawDataset) role(field int) string {
	switch field {
	case d.Label:
		return "label"
	case d.Weight:
		return "weight"
	case d.Offset:
		return "offset"
	}
	return ""
}

// findNumbers finds the column of the weight or the offset, if it is named.
func (d *rawDataset) findNumbers(flag, name string) (int, error) {
	if name == "" {
		return none, nil
	}
	k, err := findColumn(&d.Plan, flag, name)
	if err != nil {
		return none, err
	}
	field := &d.Plan.Fields[k]
	switch {
	case d.role(k) != "":
		return none, fault.Inputf("%s: column %s is the %s; choose another", flag, words.Quote(field.Name), d.role(k))
	case !Scalar(field.Kind):
		return none, fault.Inputf("%s: column %s of %s holds %s; choose a column of numbers", flag, words.Quote(field.Name), d.Plan.Path, field.Type)
	}
	field.Kind = table.Number
	return k, nil
}

// Scalar reports whether a kind has one number or word in a row.
func Scalar(kind table.Kind) bool {
	return kind == table.Number || kind == table.Guess || kind == table.Text
}

func findLabel(plan *Plan, name string) (label int, err error) {
	if name != "" {
		label, err = findColumn(plan, "--label", name)
	} else {
		label, err = defaultLabel(plan)
	}
	if err != nil {
		return 0, err
	}
	if field := plan.Fields[label]; !Scalar(field.Kind) {
		return 0, fault.Inputf("%s: column %s holds %s, so it cannot be the label; choose a column of numbers or text with --label",
			plan.Path, words.Quote(field.Name), field.Type)
	}
	return label, nil
}

func defaultLabel(plan *Plan) (int, error) {
	label, found := 0, 0
	for k, field := range plan.Fields {
		if slices.Contains(LabelNames, strings.ToLower(field.Name)) {
			label, found = k, found+1
		}
	}
	if found != 1 {
		return 0, fault.Inputf("cannot tell which column of %s is the label; give its name or position with --label (%s)",
			plan.Path, plan.DescribeColumns())
	}
	return label, nil
}

// findColumn finds a column by its name, or else by its position from 1.
func findColumn(plan *Plan, flag, name string) (int, error) {
	for _, spelling := range []string{name, strings.TrimSpace(name)} {
		if k := slices.IndexFunc(plan.Fields, func(f table.Field) bool { return f.Name == spelling }); k >= 0 {
			return k, nil
		}
	}
	position, err := strconv.Atoi(name)
	if err == nil && position >= 1 && position <= len(plan.Fields) {
		return position - 1, nil
	}
	if near, ok := Nearest(name, plan.Names()); ok && err != nil {
		return 0, fault.Inputf("%s: %s has no column %q; did you mean %q?", flag, plan.Path, name, near)
	}
	return 0, fault.Inputf("%s: %s has no column %q; %s", flag, plan.Path, name, plan.DescribeColumns())
}

// Nearest returns the candidate that a mistyped name most likely meant. Case
// and outer blanks are free, and two edits in five letters are the most.
func Nearest(name string, candidates []string) (nearest string, ok bool) {
	const longest = 200 // the distance takes the product of the lengths
	fold := func(s string) string { return strings.ToLower(strings.TrimSpace(s[:min(len(s), longest)])) }
	name = fold(name)
	best := (2*utf8.RuneCountInString(name)+2)/5 + 1
	for _, candidate := range candidates {
		if distance := levenshtein.ComputeDistance(name, fold(candidate)); distance < best {
			nearest, ok, best = candidate, true, distance
		}
	}
	return nearest, ok
}

// choose applies --features, --drop and --categorical.
func (d *rawDataset) choose(o *Options) error {
	fields := d.Plan.Fields
	features, only, err := d.resolve("--features", o.Features)
	if err != nil {
		return err
	}
	codes, indices, err := d.resolve("--categorical", o.Categorical)
	if err != nil {
		return err
	}
	if len(indices) > 0 {
		return fault.Inputf("--categorical: %d is a sparse index of %s, not a column; leave it out", indices[0], d.Plan.Path)
	}
	dropped, indices, err := d.resolve("--drop", o.Drop)
	if err != nil {
		return err
	}
	d.DropIndices, d.OnlyIndices = indices, only
	for _, k := range features {
		d.Marks[k] |= chosen
	}
	for k := range fields {
		if len(o.Features) > 0 && d.Marks[k] == 0 && d.role(k) == "" && (fields[k].Kind != table.Indexed || len(only) == 0) {
			fields[k].Kind = table.Skip
		}
	}
	for _, k := range dropped {
		fields[k].Kind = table.Skip
	}
	for _, k := range codes {
		switch field := &fields[k]; {
		case field.Kind == table.Skip:
		case !Scalar(field.Kind):
			return fault.Inputf("--categorical: column %s of %s holds %s; convert it to numbers or text", words.Quote(field.Name), d.Plan.Path, field.Type)
		default:
			field.Kind, d.Marks[k] = table.Text, chosen|categorical
		}
	}
	return nil
}

// resolve returns the fields that a flag lists, and its sparse indices,
// ascending. Where rows have indices, a number is one, and never a position.
func (d *rawDataset) resolve(flag string, names []string) (fields []int, indices []uint64, err error) {
	if len(names) == 0 {
		return nil, nil, nil
	}
	indexed := d.Plan.Indexed()
	byName, err := positions(d.Plan.Path, d.Plan.Fields)
	if err != nil {
		return nil, nil, err
	}
	for _, name := range names {
		if index, err := strconv.ParseUint(strings.TrimSpace(name), 10, 64); indexed && err == nil {
			indices = append(indices, index)
			continue
		}
		k, ok := byName[name]
		if !ok && d.Plan.Format == LIBSVM {
			return nil, nil, fault.Inputf("%s is LIBSVM, so %s takes feature indices, not %q", d.Plan.Path, flag, name)
		} else if !ok {
			if k, err = findColumn(&d.Plan, flag, name); err != nil {
				return nil, nil, err
			}
		}
		if role := d.role(k); role != "" {
			return nil, nil, fault.Inputf("column %q is the %s; take it out of %s", d.Plan.Fields[k].Name, role, flag)
		}
		fields = append(fields, k)
	}
	slices.Sort(indices)
	return fields, indices, nil
}

// leaveOutByType skips the columns whose name or type shows that they make no
// sense as features, and lists the rest as the inputs.
func (d *rawDataset) leaveOutByType() error {
	for k := range d.Plan.Fields {
		field, free := &d.Plan.Fields[k], d.Marks[k]&chosen == 0
		switch {
		case d.role(k) != "" || field.Kind == table.Skip || field.Kind == table.Indexed:
		case free && rowIndexName(field.Name):
			field.Kind, d.leftOut[field.Name] = table.Skip, rowIndex
		case free && field.Kind == table.Time:
			field.Kind, d.leftOut[field.Name] = table.Skip, timestamps
		case free && field.Type == table.UUIDs:
			field.Kind, d.leftOut[field.Name] = table.Skip, identifiers
		case field.Kind == table.Other || field.Kind == table.Time:
			return fault.Inputf("%s: column %s holds %s, which cannot be read; convert it to plain numbers or text, or leave it out with --drop",
				d.Plan.Path, words.Quote(field.Name), field.Type)
		default:
			if free {
				d.Marks[k] |= nameMarks(field.Name)
			}
			d.Inputs = append(d.Inputs, k)
		}
	}
	return nil
}
