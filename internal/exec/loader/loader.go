// Package loader has the hosts of a session load a data set, and describes it
// to training and to the model file.
package loader

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/pkg/model"
)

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

	// Data is for [input.Options.Like].
	Data *input.Data

	finder func() func(string) (int, bool)
}

// Name returns the name of a feature, from 0 to Features − 1. No two are equal.
func (i *Info) Name(feature int) string { return i.Data.Encoding.Name(feature) }

// Feature returns the feature of a name, if there is one.
func (i *Info) Feature(name string) (int, bool) { return i.finder()(name) }

// Groups returns the features of each text column.
func (i *Info) Groups() [][]int {
	var groups [][]int
	for _, c := range i.Data.Encoding.Columns {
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
func Open(ctx context.Context, session task.Session, o input.Options) (*Info, error) {
	data, err := input.Load(ctx, session, o)
	if err != nil {
		return nil, err
	}
	return &Info{
		Rows: data.Rows, Features: data.Encoding.Features, Shards: len(data.Plan.Shards),
		Classes: data.Encoding.Classes, ClassRows: data.ClassRows, Offset: data.Offset != "",
		Notices: data.Notices, Schema: schema(data), Data: data, finder: sync.OnceValue(data.Encoding.Finder),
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
