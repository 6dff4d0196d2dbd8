// Package shard reads a data set into shards, on the hosts that will work them.
//
// It reads Parquet, Arrow IPC, LIBSVM and delimited text. The data alone decides
// where shards are cut and how features are numbered, so a job gives the same
// result on any number of hosts.
package shard

import (
	"context"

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
	// Drop lists columns, or LIBSVM indices, that make no features.
	Drop []string
	// Regression says that the label is a number, not a class.
	Regression bool
	// ShardBytes is the size of a shard. If 0, it follows from the data's size.
	ShardBytes int64
}

// TextOptions override what is detected about a text file.
type TextOptions = input.TextOptions

// Info describes a data set that is loaded.
type Info struct {
	Rows     int64 // those with a label
	Features int
	Shards   int
	// Classes holds the negative and the positive class; it is nil for regression.
	Classes []string
	// Notices tell the user what was filled in, expanded or left out.
	Notices []string
	// Schema is what a model must store for prediction to repeat the encoding.
	Schema *model.Input

	encoding *input.Encoding
}

// Name returns the name of a feature, from 0 to Features − 1. No two are equal.
func (i *Info) Name(feature int) string { return i.encoding.Name(feature) }

// Open loads the data on the session's hosts, and opens no file itself. When it
// returns, every shard is in memory as a block for the requests that follow,
// with labels of −1 and +1, or their values for regression.
func Open(ctx context.Context, session task.Session, o Options) (*Info, error) {
	data, err := input.Load(ctx, session, input.Options{
		Path: o.Path, Format: o.Format, Text: o.Text, Label: o.Label, Drop: o.Drop, Regression: o.Regression, ShardBytes: o.ShardBytes,
	})
	if err != nil {
		return nil, err
	}
	return &Info{
		Rows: data.Rows, Features: data.Encoding.Features, Shards: len(data.Plan.Shards),
		Classes: data.Encoding.Classes, Notices: data.Notices, Schema: schema(data), encoding: data.Encoding,
	}, nil
}

func schema(data *input.Data) *model.Input {
	s := &model.Input{Format: data.Plan.Format, Unlabelled: data.Unlabelled}
	if s.Format == input.LIBSVM {
		return s
	}
	s.Label = data.Label
	if data.Plan.Positional() {
		s.Positions = len(data.Plan.Fields)
	}
	s.Columns = make([]model.Column, len(data.Encoding.Columns))
	for k, c := range data.Encoding.Columns {
		s.Columns[k] = model.Column{Name: c.Name, Missing: c.Missing, Mean: c.Mean, Levels: c.Levels}
	}
	return s
}
