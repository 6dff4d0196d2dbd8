package input

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/table"
)

// LabelNames are the names that mark the label when none is given, in any case.
var LabelNames = []string{"label", "target", "y", "class"}

// assignRoles decides which column is the label and which make features. It
// returns the dataset that reads them, and notices of what it left out.
func assignRoles(plan *Plan, o *Options) (*rawDataset, []string, error) {
	d := &rawDataset{Plan: *plan}
	d.Plan.Fields = slices.Clone(plan.Fields)
	var notices []string
	var err error
	if plan.Format == LIBSVM {
		d.DropIndices, err = sparseRoles(plan, o)
	} else if d.Label, err = findLabel(plan, o.Label); err == nil {
		notices, err = d.leaveOut(o.Drop)
	}
	if err != nil {
		return nil, nil, err
	}
	d.Plan.Fields[d.Label].Kind = table.Text
	if o.Regression {
		d.Plan.Fields[d.Label].Kind = table.Number
	}
	return d, notices, nil
}

// sparseRoles returns the LIBSVM indices to drop, ascending.
func sparseRoles(plan *Plan, o *Options) ([]uint64, error) {
	if o.Label != "" && o.Label != "1" && o.Label != plan.Fields[0].Name {
		return nil, fault.Inputf("%s is LIBSVM, whose label is the first field of each line; leave out --label", plan.Path)
	}
	drop := make([]uint64, len(o.Drop))
	for i, name := range o.Drop {
		var err error
		if drop[i], err = strconv.ParseUint(strings.TrimSpace(name), 10, 64); err != nil {
			return nil, fault.Inputf("%s is LIBSVM, so --drop takes feature indices, not %q", plan.Path, name)
		}
	}
	slices.Sort(drop)
	return drop, nil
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
	if field := plan.Fields[label]; field.Kind == table.Time || field.Kind == table.Other {
		return 0, fault.Inputf("%s: column %s holds %s, so it cannot be the label; choose a column of numbers or text with --label",
			plan.Path, table.Quote(field.Name), field.Type)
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
	if position, err := strconv.Atoi(name); err == nil && position >= 1 && position <= len(plan.Fields) {
		return position - 1, nil
	}
	for _, field := range plan.Fields {
		if strings.EqualFold(strings.TrimSpace(field.Name), name) {
			return 0, fault.Inputf("%s: %s has no column %q; did you mean %q?", flag, plan.Path, name, field.Name)
		}
	}
	return 0, fault.Inputf("%s: %s has no column %q; %s", flag, plan.Path, name, plan.DescribeColumns())
}

// leaveOut skips the dropped columns and those that make no sense as features.
func (d *rawDataset) leaveOut(drop []string) (notices []string, err error) {
	fields := d.Plan.Fields
	for _, name := range drop {
		k, err := findColumn(&d.Plan, "--drop", name)
		if err != nil {
			return nil, err
		}
		if k == d.Label {
			return nil, fault.Inputf("column %q is the label; take it out of --drop", fields[k].Name)
		}
		fields[k].Kind = table.Skip
	}
	var times, indices []string
	for k := range fields {
		switch field := &fields[k]; {
		case k == d.Label || field.Kind == table.Skip:
		case field.Name == "" || field.Name == "Unnamed: 0" || strings.HasPrefix(field.Name, "__index_level_"):
			field.Kind, indices = table.Skip, append(indices, field.Name)
		case field.Kind == table.Time:
			field.Kind, times = table.Skip, append(times, field.Name)
		case field.Kind == table.Other:
			return nil, fault.Inputf("%s: column %s holds %s, which cannot be read; convert it to plain numbers or text, or leave it out with --drop",
				d.Plan.Path, table.Quote(field.Name), field.Type)
		}
	}
	if len(indices) > 0 {
		notices = append(notices, fmt.Sprintf("left out the row index that pandas or R wrote: column %s", Names(indices)))
	}
	if len(times) > 0 {
		notices = append(notices, fmt.Sprintf("left out %s of dates or times: %s", Count(len(times), "column"), Names(times)))
	}
	return notices, nil
}
