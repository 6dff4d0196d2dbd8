package input

import (
	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/data/columnar"
	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/data/table"
)

// A resident is data in this process's memory. No host but this one can read it.
type resident struct {
	read func(span table.Span, b *table.Builder, columns []*table.Column) error
	// unnamed counts the first fields, if they have no names but their positions.
	unnamed int
}

// Resident reports whether the data is in memory, not in files.
func (o *Options) Resident() bool { return o.Matrix != nil || len(o.Records) > 0 }

// checkSource refuses data that is given twice.
func (o *Options) checkSource() error {
	if o.Resident() && o.Path != "" || o.Matrix != nil && len(o.Records) > 0 {
		return fault.Inputf("the data is given in more than one way; set only one of Path, Matrix and Records")
	}
	return nil
}

// PlanResident returns the plan of data in memory, which is that of an Arrow file of the
// same columns. It sets Label, Weight and Offset to those that a matrix's slices make.
func (o *Options) PlanResident() (*Plan, error) {
	if err := o.checkSource(); err != nil {
		return nil, err
	}
	plan := &Plan{Format: Arrow}
	var layout *table.Layout
	if o.Matrix != nil {
		m, err := newMatrix(o)
		if err != nil {
			return nil, err
		}
		plan.Path, plan.resident, layout = matrixName, &resident{read: m.read}, &m.layout
		if len(o.Matrix.Names) == 0 {
			_, plan.resident.unnamed = o.Matrix.X.Dims()
		}
	} else {
		plan.Path = "the Arrow data"
		records, err := columnar.NewRecords(plan.Path, o.Records)
		if err != nil {
			return nil, err
		}
		plan.resident, layout = &resident{read: records.Read}, &records.Layout
	}
	if err := plan.addFile(source.File{Path: plan.Path}, layout); err != nil {
		return nil, err
	}
	plan.Shards = (&Survey{ShardBytes: o.ShardBytes}).cutGroups(len(plan.Fields), []*table.Layout{layout})
	if len(plan.Shards[0]) == 0 {
		return nil, fault.Inputf("%s has no rows", plan.Path)
	}
	return plan, nil
}
