// Package shard reads a data set into shards, on the hosts that will work them.
//
// It reads Parquet, Arrow IPC, LIBSVM and delimited text. The data alone decides
// where shards are cut and how features are numbered, so a job gives the same
// result on any number of hosts.
package shard

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/input"
	"github.com/fewpass/fewpass/internal/task"
	"github.com/fewpass/fewpass/pkg/model"
)

// Options say what to read.
type Options struct {
	// Path is a file, a directory or a glob, as the hosts see it.
	Path string
	// Format is parquet, arrow, libsvm or csv. If empty, the content tells.
	Format string
	// Text overrides what is detected about a text file.
	Text TextOptions
	// Label is the label's column, by name or by position from 1. If empty, it
	// is LIBSVM's first field, or the one column named label, target, y or class.
	Label string
	// Weight and Offset name columns with each row's weight, which is 0 or more,
	// and with a number that is added to its score. A row of weight 0 is left out.
	Weight, Offset string
	// Features lists the only columns, or sparse indices, that make features. If
	// empty, all do but row indices, identifiers, free text, dates and times.
	Features []string
	// Drop lists columns, or sparse indices, that make no features.
	Drop []string
	// Categorical lists columns that make one feature for each value, even of numbers.
	Categorical []string
	// Missing says what a missing value does: "mean", the default, fills in the
	// column's mean, "drop" leaves the row out, and "error" refuses the data.
	Missing string

	// Regression says that the label is a number, not a class.
	Regression bool
	// Multiclass allows more than two classes, up to 1,000.
	Multiclass bool
	// Positive names the positive class. Any others together are the negative one.
	Positive string
	// ClassWeights multiply the weights of the rows of some classes.
	ClassWeights map[string]float64
	// BalanceClasses sets class weights that give every class the same total.
	BalanceClasses bool

	// Like has the data read with the features, means, levels, classes and class
	// weights of another data set, as a validation set needs. Label, Weight and
	// Offset then default to that one's, and the fields from Features to
	// BalanceClasses are ignored.
	Like *Info

	// ShardBytes is the size of a shard. If 0, it follows from the data's size.
	ShardBytes int64
}

func (o *Options) input() input.Options {
	return input.Options{
		Path: o.Path, Format: o.Format, Text: o.Text, Label: o.Label, Weight: o.Weight, Offset: o.Offset,
		Features: o.Features, Drop: o.Drop, Categorical: o.Categorical, Missing: o.Missing,
		Regression: o.Regression, Multiclass: o.Multiclass, Positive: o.Positive,
		ClassWeights: o.ClassWeights, BalanceClasses: o.BalanceClasses, ShardBytes: o.ShardBytes,
	}
}

// Check returns the error with which Open would refuse the options before it reads
// any data, if there is one.
func (o *Options) Check() error { return new(o.input()).Check() }

// TextOptions override what is detected about a text file.
type TextOptions = input.TextOptions

// Info describes a data set that is loaded.
type Info struct {
	Rows     int64 // those that take part
	Features int
	Shards   int
	// Classes holds the negative and the positive class, or more classes in
	// sorted order. It is nil for regression.
	Classes []string
	// ClassRows counts the rows of each class.
	ClassRows []int64
	// Offset says whether the rows have offsets.
	Offset bool
	// Notices tell the user what was filled in, expanded or left out.
	Notices []string
	// Schema is what a model must store for prediction to repeat the encoding.
	Schema *model.Input

	data   *input.Data
	finder func() func(string) (int, bool)
}

// Name returns the name of a feature, from 0 to Features − 1. No two are equal.
func (i *Info) Name(feature int) string { return i.data.Encoding.Name(feature) }

// Feature returns the feature of a name, if there is one.
func (i *Info) Feature(name string) (int, bool) { return i.finder()(name) }

// Groups returns the features of each text column.
func (i *Info) Groups() [][]int {
	var groups [][]int
	for _, c := range i.data.Encoding.Columns {
		if len(c.Levels) == 0 {
			continue
		}
		group := make([]int, len(c.Levels))
		for k := range group {
			group[k] = c.First + k
		}
		groups = append(groups, group)
	}
	return groups
}

// Open loads the data on the session's hosts, and opens no file itself. When it
// returns, every shard is a block for the requests that follow. Its labels are
// −1 and +1 for two classes, positions in [Info.Classes] for more, and their own
// values for regression.
func Open(ctx context.Context, session task.Session, o Options) (*Info, error) {
	options := o.input()
	if o.Like != nil {
		if options.Like = o.Like.data; options.Like == nil {
			return nil, fault.Inputf("Options.Like is not an Info that Open returned")
		}
	}
	data, err := input.Load(ctx, session, options)
	if err != nil {
		return nil, err
	}
	return &Info{
		Rows: data.Rows, Features: data.Encoding.Features, Shards: len(data.Plan.Shards),
		Classes: data.Encoding.Classes, ClassRows: data.ClassRows, Offset: data.Offset != "",
		Notices: data.Notices, Schema: schema(data), data: data, finder: sync.OnceValue(data.Encoding.Finder),
	}, nil
}

func schema(data *input.Data) *model.Input {
	e := data.Encoding
	s := &model.Input{
		Format: data.Plan.Format, Weight: data.Weight, Offset: data.Offset, Sparse: data.Plan.Indexed(), Missing: data.Missing, NAValues: data.NAValues,
		Unlabelled: data.Unlabelled, Weightless: data.Weightless, Incomplete: data.Incomplete, Rest: e.Rest,
	}
	if len(data.LeftOut) > 0 {
		s.LeftOut = slices.Sorted(maps.Keys(data.LeftOut))
	}
	if len(e.ClassWeights) > 0 {
		s.ClassWeights = make(map[string]float64, len(e.Classes))
		for k, class := range e.Classes {
			s.ClassWeights[class] = e.ClassWeights[k]
		}
	}
	if s.Format != input.LIBSVM {
		s.Label, s.Positions = data.Label, data.Plan.Positions()
	}
	s.Columns = slices.Grow(s.Columns, len(e.Columns))
	for _, c := range e.Columns {
		s.Columns = append(s.Columns, model.Column{
			Name: c.Name, Missing: c.Missing, Mean: c.Mean, Levels: c.Levels, Size: c.Size, Indices: c.Indices, Means: c.Means,
		})
	}
	return s
}
