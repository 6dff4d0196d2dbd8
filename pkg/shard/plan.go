package shard

import (
	"context"
	"slices"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/data/input"
)

// A LabelKind says how labels are read.
type LabelKind int

// The kinds of label.
const (
	Numbers LabelKind = iota // quantities, as for regression
	Classes                  // two or more classes, named by words or by numbers
)

// A Plan says which rows each shard has, and how their columns become features: a text column
// makes one for each level, and a missing value is treated as [Options.Missing] says.
//
// It holds no rows and no open file, and is safe for concurrent use. Only [NewPlan] makes one.
type Plan struct{ data *input.OnDemand }

// NewPlan goes through the data, a few shards at a time, to find its features and classes.
// The data needs a label. Errors that other options or other data would cure match model.ErrInput.
func NewPlan(ctx context.Context, o Options, labels LabelKind) (*Plan, error) {
	if labels != Numbers && labels != Classes {
		return nil, fault.Inputf("%d is no kind of label; give shard.Numbers or shard.Classes", labels)
	}
	options := input.OptionsOf(o)
	options.Regression, options.Multiclass = labels == Numbers, labels == Classes
	data, err := input.NewOnDemand(ctx, options)
	if err != nil {
		return nil, err
	}
	return &Plan{data}, nil
}

// Shards returns the number of shards, which is at least 1.
func (p *Plan) Shards() int { return len(p.data.Plan.Shards) }

// Rows returns the number of rows in all shards. Those that are left out do not count.
func (p *Plan) Rows() int64 { return p.data.Rows }

// Features returns a new slice with the features' names, as a model's coefficients have them.
func (p *Plan) Features() []string {
	names := make([]string, p.data.Encoding.Features)
	for j := range names {
		names[j] = p.data.Encoding.Name(j)
	}
	return names
}

// Classes returns the negative and the positive class, or more classes in sorted order.
// It is empty for [Numbers].
func (p *Plan) Classes() []string { return slices.Clone(p.data.Encoding.Classes) }

// Notices says what was filled in, expanded or left out, in sentences for a user.
func (p *Plan) Notices() []string { return slices.Clone(p.data.Notices) }
